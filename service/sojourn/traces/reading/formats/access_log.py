"""The common and combined logs of nginx and Apache, with whatever fields have been added after the byte count.

Neither server logs a request time by default, so nothing but its spelling shows which wrote it. nginx writes seconds
with three decimals, and stamps the end of a request. Apache's %D is whole microseconds, and it stamps the arrival.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import Skips, quoted, unreadable
from sojourn.traces.reading.formats.text import Text
from sojourn.traces.reading.names import meaning_of, unit_of
from sojourn.traces.reading.source import Reader, Source, assumed

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_TIME = r"\[([0-9][^\]]{9,40})\]"
_ENTRY = rf'{_TIME}[^"]*{_QUOTED}[ \t]+(?:[0-9]{{3}}|-)[ \t]+(?:[0-9]+|-)'
_FIELD = rf'(?:(?:[^ \t"]+=)?{_QUOTED}|\[[^\]]*\]|[^ \t]+)'
_KEY = r"([A-Za-z_][\w.-]*)[=:]"
_VALUE = r'"?([^ \t"]*)'
_STANDARD = {
    "client": r"^[ \t]*([^ \t]+)",
    "time": _TIME,
    "method": r'\][^"]*"([^ "]*)',
    "path": r'\][^"]*"[^ "]* ([^ ?"]*)',
    "status": rf'\][^"]*{_QUOTED}[ \t]+([^ \t]+)',
    "bytes": rf'\][^"]*{_QUOTED}[ \t]+[^ \t]+[ \t]+([^ \t]+)',
}
_REQUEST_TIME_KEYS = ("request_time", "rt", "req_time", "reqtime", "d")
# From the plainest sign of a request time to the weakest. The first is Apache's %T/%D.
_SPELLINGS = {
    "both": r"^[0-9]+/[0-9]+$",
    "with_unit": r"^[0-9.]+(?:ms|[uµ]s|s)$",
    "decimal": r"^[0-9]{1,6}\.[0-9]+$",
    "whole": r"^[0-9]{1,11}$",
}
_SAMPLE_ROWS = 500
_MOST_FIELDS = 40
# No web server answers most requests faster.
_FEWEST_MICROSECONDS = 100


def is_access_log(text: Text) -> bool:
    lines = [line for line in text.opening.split("\n")[:20] if line.strip()]
    return bool(2 * pl.Series(lines, dtype=pl.String).str.contains(_ENTRY).sum() > len(lines))


def open_access_log(text: Text, options: TraceOptions) -> Source:
    entries = next(_entries(text, Skips()))["text"]
    sample = entries.gather_every(len(entries) // _SAMPLE_ROWS + 1)
    added = _added_fields(sample)
    patterns, cells = _STANDARD | added, {name: _cells(sample, pattern) for name, pattern in added.items()}
    source = Source("access_log", list(patterns), partial(_read, text, list(patterns.values())))
    name = source.names[source.index_of(options.duration, "duration")] if options.duration else None
    candidates = [name] if name else _candidates(cells)
    spelling = _spelling(cells[candidates[0]]) if candidates and candidates[0] in cells else None
    if spelling == "whole" and len(candidates) > 1:
        if not (options.arrival or options.start):
            detail = (
                f"Any of {', '.join(map(quoted, candidates))} could be the request time. "
                "Name it with 'duration', or give arrival=time if the log has none."
            )
            raise unreadable(detail, line=1, parameter="duration")
        spelling = None
    if spelling is None:
        return replace(source, roles={"arrival": source.names.index("time")})
    # Where nginx logs its upstream's times as well, they are parts of the request's.
    name = max(candidates, key=lambda each: cells[each].cast(pl.Float64, strict=False).sum())
    return _with_request_time(source, name, cells[name], spelling, len(candidates) == 1, options)


def _with_request_time(
    source: Source, name: str, cells: pl.Series, spelling: str, is_alone: bool, options: TraceOptions
) -> Source:
    index, is_nginx = source.names.index(name), spelling == "decimal"
    unit = unit_of(name) or ("s" if is_nginx else None if spelling == "with_unit" else "us")
    is_unit_given = bool(unit_of(name) or options.duration_unit or options.duration_scale)
    is_tiny = (cells.cast(pl.Int64, strict=False) < _FEWEST_MICROSECONDS).sum() > len(cells) / 2
    if spelling == "whole" and not is_unit_given and is_tiny:
        detail = f"The numbers in {quoted(name)} are too small for Apache's microseconds. Give 'duration_unit'."
        raise unreadable(detail, line=1, parameter="duration_unit")
    doubts = []
    if not (is_alone or options.duration):
        doubts.append(f"{quoted(name)} is read as the request time: if it is not, name that with 'duration'.")
    is_plain = spelling in ("both", "with_unit") or (is_nginx and cells.str.contains(r"\.[0-9]{3}$").all())
    if not (is_plain or is_unit_given):
        meaning = "seconds, as nginx's $request_time is" if is_nginx else "microseconds, as Apache's %D is"
        doubts.append(f"{quoted(name)} is read as a time in {meaning}: if it is not, give 'duration_unit'.")
    if (doubts or spelling == "with_unit" or is_unit_given) and not (options.arrival or options.start or options.end):
        event, other = ("end", "arrival") if is_nginx else ("arrival", "end")
        doubts.append(f"Each timestamp is read as the request's {event}: if it is the {other}, give {other}=time.")
    return replace(
        source,
        format="nginx" if is_nginx else "access_log" if spelling == "with_unit" else "apache",
        read=partial(_after_slash, source.read, index) if spelling == "both" else source.read,
        roles={"end" if is_nginx else "arrival": source.names.index("time"), "duration": index},
        units={index: unit} if unit else {},
        warnings=assumed(" ".join(doubts)) if doubts else [],
    )


def _added_fields(sample: pl.Series) -> dict[str, str]:
    """A pattern for each field after the byte count: by its key where it has one, and otherwise by its place."""
    patterns: dict[str, str] = {}
    for fields in sample.str.extract(rf"{_ENTRY}(.*)", 2).str.extract_all(_FIELD).to_list():
        for place, field in enumerate(fields[:_MOST_FIELDS]):
            if key := re.match(_KEY + "(?!//)", field[:100]):
                patterns.setdefault(key[1], rf"(?:[ \t]+{_FIELD})*?[ \t]+{re.escape(key[0])}{_VALUE}")
            else:
                patterns.setdefault(f"field_{place + 1}", rf"(?:[ \t]+{_FIELD}){{{place}}}[ \t]+{_VALUE}")
    entry = _ENTRY.replace(_TIME, _TIME.replace("(", "(?:"))
    return {name: entry + pattern for name, pattern in list(patterns.items())[:_MOST_FIELDS] if name not in _STANDARD}


def _cells(entries: pl.Series, pattern: str) -> pl.Series:
    return entries.str.extract(pattern).fill_null("")


def _spelling(cells: pl.Series) -> str | None:
    """A column of decimals may hold whole numbers too, where zeros are trimmed."""
    counts = {spelling: int(cells.str.contains(pattern).sum()) for spelling, pattern in _SPELLINGS.items()}
    if counts["decimal"] > counts["whole"] / 10:
        counts["decimal"] += counts["whole"]
    return next((spelling for spelling, count in counts.items() if count > len(cells) / 2), None)


def _candidates(cells: dict[str, pl.Series]) -> list[str]:
    spellings = {name: spelling for name, values in cells.items() if (spelling := _spelling(values))}
    groups = [
        [name for name in spellings if name.lower() in _REQUEST_TIME_KEYS][:1],
        [name for name in spellings if meaning_of(name) in ("duration", "latency")],
        *([name for name in spellings if name.startswith("field_") and spellings[name] == each] for each in _SPELLINGS),
    ]
    return next(filter(None, groups), [])


def _entries(text: Text, skips: Skips) -> Iterator[pl.DataFrame]:
    for block in text.blocks():
        lines = block.lines()
        is_entry = lines["text"].str.contains(_ENTRY)
        others = lines.filter(~is_entry).filter(pl.col("text").str.contains(r"\S"))
        skips.add_lines(others["line"], "The line is not an entry of an access log.")
        yield lines.filter(is_entry)


def _read(text: Text, patterns: list[str], wanted: Sequence[int], skips: Skips) -> Iterator[pl.DataFrame]:
    cells = {str(index): pl.col("text").str.extract(patterns[index]) for index in wanted}
    return (entries.select("line", **cells) for entries in _entries(text, skips))


def _after_slash(read: Reader, index: int, wanted: Sequence[int], skips: Skips) -> Iterator[pl.DataFrame]:
    return (rows.with_columns(pl.col(str(index)).str.replace("^.*/", "")) for rows in read(wanted, skips))
