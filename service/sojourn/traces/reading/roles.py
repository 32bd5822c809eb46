"""Decides which column holds what, from the parameters and then from the header."""

from collections import defaultdict

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import quoted, unreadable
from sojourn.traces.reading.names import folded, is_value, meaning_of
from sojourn.traces.reading.source import Source

EVENTS = ("arrival", "start", "end")
ROLES = (*EVENTS, "duration", "waiting_time", "date", "class_column")


def named_columns(options: TraceOptions) -> dict[str, str]:
    return {role: name for role in ROLES if (name := getattr(options, role)) is not None}


def assign_roles(source: Source, options: TraceOptions) -> dict[str, int]:
    """The column for each role that the log has. Together they always tell when a request arrived."""
    named = {role: source.index_of(name, role) for role, name in named_columns(options).items()}
    _require_distinct(source, {role: index for role, index in named.items() if role != "class_column"})
    plain: dict[str | None, list[int]] = defaultdict(list)
    for index, name in enumerate(source.names):
        if index not in named.values() and not _holds_words(source, index):
            plain[meaning_of(name)].append(index)
    if source.roles:
        plain = _known(source, named, plain["date"])

    chosen = dict(named)

    def choose(role: str, candidates: list[int]) -> None:
        if role not in chosen and candidates:
            chosen[role] = _only(source, role, candidates)

    for event in EVENTS:
        choose(event, plain[event])
    if not {"start", "end"} <= named.keys():
        choose("duration", plain["duration"])
    if not {"start", "end"} <= chosen.keys():
        choose("duration", plain["latency"])
    if not _tells_arrival(chosen):
        choose("arrival", plain["time"] or plain["date"])
    elif "arrival" not in chosen and plain["time"] and not named.keys() & EVENTS:
        raise _unclear_time(source, plain["time"][0], chosen)
    if "arrival" in chosen and (options.abandoned or not {"start", "end"} & chosen.keys()):
        choose("waiting_time", plain["waiting_time"] if len(plain["waiting_time"]) == 1 else [])
    if "waiting_time" in chosen and "arrival" not in chosen:
        raise unreadable(
            "'waiting_time' counts from the arrival. Name that column with 'arrival'.", parameter="arrival"
        )
    dates = [index for index in plain["date"] if index not in chosen.values()]
    choose("date", [index for index in dates if folded(source.names[index]) == "date"] or dates)

    if not _tells_arrival(chosen):
        detail = "No column plainly holds the arrival times. Name it with 'arrival', or give 'end' and 'duration'."
        if any(map(is_value, source.names)):
            detail = "The first row holds values. Add a header above it, such as 'arrival,duration'."
        raise unreadable(detail, line=source.line, parameter="arrival")
    return {role: chosen[role] for role in ROLES if role in chosen}


def _known(source: Source, named: dict[str, int], dates: list[int]) -> dict[str | None, list[int]]:
    """What the format says, as far as the parameters leave it open."""
    overruled = EVENTS if named.keys() & EVENTS else ()
    known: dict[str | None, list[int]] = {
        role: [index] for role, index in source.roles.items() if role not in overruled and index not in named.values()
    }
    return defaultdict(list, known | {"date": dates})


def _tells_arrival(chosen: dict[str, int]) -> bool:
    return "arrival" in chosen or "start" in chosen or {"end", "duration"} <= chosen.keys()


def _holds_words(source: Source, index: int) -> bool:
    """A column called "service" or "waiting" holds a time in a textbook, and a name or a yes in many logs."""
    if folded(source.names[index]) != "service" and meaning_of(source.names[index]) != "waiting_time":
        return False
    return not source.sample(index).head(100).str.contains(r"^\s*\.?\d").any()


def _require_distinct(source: Source, named: dict[str, int]) -> None:
    roles: dict[int, str] = {}
    for role, index in named.items():
        if (other := roles.setdefault(index, role)) != role and (other, role) != ("arrival", "start"):
            detail = f"'{other}' and '{role}' both name {quoted(source.names[index])}. Leave one out."
            raise unreadable(detail, line=source.line, parameter=role)


def _only(source: Source, role: str, candidates: list[int]) -> int:
    if len(candidates) > 1:
        first, second = (quoted(source.names[index]) for index in candidates[:2])
        detail = f"Both {first} and {second} could hold the {role}. Name the right one with '{role}'."
        raise unreadable(detail, line=source.line, parameter=role)
    return candidates[0]


def _unclear_time(source: Source, index: int, chosen: dict[str, int]) -> Exception:
    name, event = source.names[index], "start" if "start" in chosen else "end"
    detail = (
        f"{quoted(name)} may or may not be when requests arrived. If it is, give arrival={name}. "
        f"If not, give {event}={source.names[chosen[event]]}."
    )
    return unreadable(detail, line=source.line, parameter="arrival")
