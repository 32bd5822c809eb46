"""Columns that hold a part of another's value: an event's own date, its AM or PM, and a duration's unit."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.names import UNITS, folded, unit_of
from sojourn.traces.reading.roles import EVENTS
from sojourn.traces.reading.source import Source


class Companion(NamedTuple):
    role: str
    column: int
    join: Callable[[pl.Expr, pl.Expr], pl.Expr]
    """Makes whole cells of the role's cells and this column's."""


def companions(source: Source, roles: dict[str, int], options: TraceOptions) -> Iterator[Companion]:
    spare = {index: folded(name) for index, name in enumerate(source.names) if index not in roles.values()}
    for order, event in enumerate(event for event in EVENTS if event in roles):
        column = roles[event]
        if spare.get(column + 1, "").endswith("ampm"):
            yield Companion(event, column + 1, _with_half_of_day)
        # The first event's date has a role and a parameter of its own.
        if order:
            own_date = folded(source.names[column]).removesuffix("time") + "date"
            yield from (Companion(event, index, _with_date) for index, name in spare.items() if name == own_date)
    if "duration" in roles and not (options.duration_unit or options.duration_scale):
        column = roles["duration"]
        names = ("unit", "units", folded(source.names[column]) + "unit")
        has_unit = column in source.units or unit_of(source.names[column])
        found = [index for index, name in spare.items() if name in names and _holds_units(source, index)]
        if found and not has_unit:
            yield Companion("duration", found[0], _with_unit)


def _holds_units(source: Source, index: int) -> bool:
    """A "unit" may as well be a ward or a team."""
    values = set(source.sample(index).unique().str.strip_chars().str.to_lowercase()) - {""}
    return bool(values) and {folded(value) for value in values} <= UNITS.keys()


def _with_half_of_day(times: pl.Expr, halves: pl.Expr) -> pl.Expr:
    is_half = halves.str.contains(r"(?i)^[ap]\.? ?m\.?$")
    return pl.when(times.str.contains(":[0-9.,]+$"), is_half).then(times + " " + halves).otherwise(times)


def _with_date(times: pl.Expr, dates: pl.Expr) -> pl.Expr:
    days = dates.str.replace("[ T][0-9]{1,2}:[0-9]{2}.*$", "")
    return pl.when(times.str.contains("^[0-9]{1,2}:"), days != "").then(days + " " + times).otherwise(times)


def _with_unit(numbers: pl.Expr, units: pl.Expr) -> pl.Expr:
    return pl.when(numbers.str.contains("^[^:]*[0-9]$")).then(numbers + units).otherwise(numbers)
