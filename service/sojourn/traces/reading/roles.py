"""Decides which column holds what, from the parameters and then from the header."""

from collections import defaultdict

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import Column, quoted, unreadable
from sojourn.traces.reading.header import is_value
from sojourn.traces.reading.names import folded, meaning_of
from sojourn.traces.reading.table import Table

EVENTS = ("arrival", "start", "end")
ROLES = (*EVENTS, "duration", "wait", "date", "class_column")


def named_columns(options: TraceOptions) -> dict[str, str]:
    return {role: name for role in ROLES if (name := getattr(options, role)) is not None}


def assign_roles(table: Table, options: TraceOptions) -> dict[str, Column]:
    """The column for each role that the log has. Together they always tell when a request arrived."""
    named = {role: table.index_of(name, role) for role, name in named_columns(options).items()}
    _require_distinct(table, {role: index for role, index in named.items() if role != "class_column"})
    plain: dict[str | None, list[int]] = defaultdict(list)
    for index, name in enumerate(table.header.names):
        if index not in named.values() and not _names_a_service(table, index):
            plain[meaning_of(name)].append(index)

    chosen = dict(named)

    def choose(role: str, candidates: list[int]) -> None:
        if role not in chosen and candidates:
            chosen[role] = _only(table, role, candidates)

    for event in EVENTS:
        choose(event, plain[event])
    if not {"start", "end"} <= named.keys():
        choose("duration", plain["duration"])
    if not {"start", "end"} <= chosen.keys():
        choose("duration", plain["latency"])
    if not _tells_arrival(chosen):
        choose("arrival", plain["time"] or plain["date"])
    elif "arrival" not in chosen and plain["time"] and not named.keys() & EVENTS:
        raise _unclear_time(table, plain["time"][0], chosen)
    if "arrival" in chosen and (options.abandoned or not {"start", "end"} & chosen.keys()):
        choose("wait", plain["wait"] if len(plain["wait"]) == 1 else [])
    if "wait" in chosen and "arrival" not in chosen:
        raise unreadable("'wait' counts from the arrival. Name that column with 'arrival'.", parameter="arrival")
    dates = [index for index in plain["date"] if index not in chosen.values()]
    choose("date", [index for index in dates if folded(table.header.names[index]) == "date"] or dates)

    if not _tells_arrival(chosen):
        detail = "No column plainly holds the arrival times. Name it with 'arrival', or give 'end' and 'duration'."
        if any(map(is_value, table.header.names)):
            detail = "The first row holds values. Add a header above it, such as 'arrival,duration'."
        raise unreadable(detail, line=table.header.line, parameter="arrival")
    return {role: table.column(chosen[role]) for role in ROLES if role in chosen}


def _tells_arrival(chosen: dict[str, int]) -> bool:
    return "arrival" in chosen or "start" in chosen or {"end", "duration"} <= chosen.keys()


def _names_a_service(table: Table, index: int) -> bool:
    """A column called "service" holds a time in a textbook, and a name in most logs."""
    if folded(table.header.names[index]) != "service":
        return False
    return not table.rows["cells"].head(100).list.get(index, null_on_oob=True).str.contains(r"^\s*\.?\d").any()


def _require_distinct(table: Table, named: dict[str, int]) -> None:
    roles: dict[int, str] = {}
    for role, index in named.items():
        if (other := roles.setdefault(index, role)) != role and (other, role) != ("arrival", "start"):
            detail = f"'{other}' and '{role}' both name {quoted(table.header.names[index])}. Leave one out."
            raise unreadable(detail, line=table.header.line, parameter=role)


def _only(table: Table, role: str, candidates: list[int]) -> int:
    if len(candidates) > 1:
        first, second = (quoted(table.header.names[index]) for index in candidates[:2])
        detail = f"Both {first} and {second} could hold the {role}. Name the right one with '{role}'."
        raise unreadable(detail, line=table.header.line, parameter=role)
    return candidates[0]


def _unclear_time(table: Table, index: int, chosen: dict[str, int]) -> Exception:
    name, event = table.header.names[index], "start" if "start" in chosen else "end"
    detail = (
        f"{quoted(name)} may or may not be when requests arrived. If it is, give arrival={name}. "
        f"If not, give {event}={table.header.names[chosen[event]]}."
    )
    return unreadable(detail, line=table.header.line, parameter="arrival")
