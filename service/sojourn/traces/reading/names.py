"""What the name of a column says about its meaning and its unit."""

import re
import unicodedata
from functools import lru_cache

from sojourn.traces.visits import DAY, SECOND

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": SECOND, "min": 60 * SECOND, "h": 3600 * SECOND, "d": DAY}
_SPELLINGS = {
    "ns": "ns nsec nano nanos nanosec nanosecs nanosecond nanoseconds",
    "us": "us μs usec usecs micro micros microsec microsecs microsecond microseconds",
    "ms": "ms msec msecs milli millis millisec millisecs millisecond milliseconds millisekunden millisecondes",
    "s": "s sec secs second seconds sek sekunden secondes segundos",
    "min": "m min mins minute minutes minuten minutos",
    "h": "h hr hrs hour hours std stunden heures horas",
    "d": "d day days",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Inside a name these are more often something else, as in "min_latency" or "us_east_time".
_UNITS_ONLY_AT_THE_END = {"us", "s", "m", "min", "h", "hr", "std", "d", "day", "second", "micro", "nano"}

# A "time" column may be any event's, and a "latency" may include waiting, so both yield to plainer names.
_NAMES = {
    "arrival": "arrival arrivals arrive arrived received enqueue enqueued queued submit submitted",
    "start": "start started begin began servicestart servstart startservice answered",
    "end": "end ended finish finished completed completion departure departed serviceend servend endservice",
    "duration": "duration service serviceduration servicetime handletime handlingtime processingtime executiontime "
    "runtime callduration",
    "latency": "latency elapsed elapsedtime responsetime requesttime requestduration timetaken took",
    "waiting_time": "wait waittime waiting waitingtime waited queuetime queuewait qtime timeinqueue",
    "time": "time timestamp datetime ts epoch unixtime eventtime created createdat",
    "date": "date day arrivaldate startdate calldate",
}
_MEANINGS = {
    name + ending: meaning
    for meaning, names in _NAMES.items()
    for name in names.split()
    for ending in (
        ("", "at", "time", "timestamp", "datetime", "ts") if meaning in ("arrival", "start", "end") else [""]
    )
}
_REMARKS = r"\b(utc|in|h{1,2}:mm:ss|h{1,2}:mm|m{1,2}:ss)\b"


def is_value(cell: str) -> bool:
    """Whether it is a number or a time, and so no name."""
    return re.fullmatch(r"[-+.]?\d[-+\d.,:/ TZE]*([AP]M)?", cell, re.IGNORECASE) is not None


def folded(name: str) -> str:
    """The same for names that differ only in letter case, spacing and punctuation."""
    return "".join(_words(name)) or name


def meaning_of(name: str) -> str | None:
    return _parse(name)[0]


def unit_of(name: str) -> str | None:
    """Of the numbers in a column. Under "mm:ss" or "h:mm", that of the first number."""
    if clock := re.search(r"\b(h{1,2}:mm|m{1,2}:ss)\b", name.casefold()):
        return UNITS[clock[1][0]]
    return _parse(name)[1]


@lru_cache(1_024)
def _parse(name: str) -> tuple[str | None, str | None]:
    words = _words(re.sub(_REMARKS, " ", name.replace("_", " "), flags=re.IGNORECASE))
    joined = "".join(words)
    if joined in _MEANINGS:
        return _MEANINGS[joined], None
    for spelling, unit in UNITS.items():
        # Capitals hide where words end, as in "DURATIONMS". One letter is more likely a plural.
        is_unit = words[-1:] == [spelling] or (len(spelling) > 1 and joined.endswith(spelling))
        if is_unit and (meaning := _MEANINGS.get(joined.removesuffix(spelling))):
            return meaning, unit
    words = re.sub(r"\b(milli|micro|nano) (?=sec)", r"\1", " ".join(words)).split()
    last = [] if words[-2:-1] == ["per"] else words[-1:]
    candidates = last + [word for word in words if word not in _UNITS_ONLY_AT_THE_END]
    return None, next((UNITS[word] for word in candidates if word in UNITS), None)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())
