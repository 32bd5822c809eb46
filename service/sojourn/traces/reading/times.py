"""Reads a log's columns of timestamps onto one clock."""

from dataclasses import dataclass

import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading import midnight
from sojourn.traces.reading.dates import read_dates
from sojourn.traces.reading.faults import Column, Skips, quoted, unreadable
from sojourn.traces.reading.numbers import NUMBER
from sojourn.traces.reading.numeric_times import read_numeric_times
from sojourn.traces.reading.stamps import distinct, split_stamps
from sojourn.traces.visits import DAY, Clock

_SAMPLE_ROWS = 1_000
# 25.03.2024 and 20240325090000. No epoch time has 14 digits.
_DATE_IN_DIGITS = r"^[0-9]{1,4}\. ?[0-9]{1,2}\. ?[0-9]{2}|^20[0-9]{2}[01][0-9][0-3][0-9] ?[0-2][0-9](?:[0-5][0-9]){2}$"
_NOT_A_TIME = "is not a time such as 2024-03-25 09:00:00."


@dataclass(frozen=True, eq=False)
class Times:
    instants: dict[str, pl.Series]
    """For each event, nanoseconds. Null where a row is skipped."""
    clock: Clock
    unit: str | None = None
    day_first: bool | None = None
    date: str | None = None
    """The column of dates, if it was needed."""


def read_times(events: dict[str, Column], date: Column | None, options: TraceOptions, skips: Skips) -> Times:
    """`events` are in the order in which they happen to a request."""
    first, *later = events.values()
    numeric = _is_numeric(first)
    for column in later:
        if _is_numeric(column) != numeric and (filled := column.cells != "").any():
            raise column.refusal(filled, f"is not the same kind of time as those in {quoted(first.name)}.")
    times = (_read_numeric if numeric else _read_written)(events, date, options, skips)

    unused = {
        "date": options.date and times.date is None,
        "time_unit": options.time_unit and times.unit is None,
        "timezone": options.timezone and times.clock != "utc",
    }
    for parameter in (parameter for parameter, is_unused in unused.items() if is_unused):
        raise first.refusal(first.cells != "", f"is not a time that '{parameter}' applies to. Leave it out.", parameter)
    return times


def _is_numeric(column: Column) -> bool:
    cells = column.cells if (filled := column.cells != "").all() else column.cells.filter(filled)
    sample = cells.gather_every(len(cells) // _SAMPLE_ROWS + 1)
    is_date = sample.str.contains(_DATE_IN_DIGITS)
    numbers = sample.str.contains(f"^{NUMBER}$") & ~is_date
    return numbers.sum() > (sample.str.contains("[0-9]") & ~numbers).sum()


def _read_numeric(events: dict[str, Column], date: Column | None, options: TraceOptions, skips: Skips) -> Times:
    readings = {event: read_numeric_times(column, options, skips) for event, column in events.items()}
    (_, unit, clock), first = next(iter(readings.values())), next(iter(events.values()))
    for event, (instants, other_unit, _) in readings.items():
        if other_unit != unit and instants.count():
            problem = f"seems to be in {other_unit}, but {quoted(first.name)} in {unit}. Give one 'time_unit' for both."
            raise events[event].refusal(instants.is_not_null(), problem, "time_unit")
    if date is not None and clock == "elapsed" and not options.time_unit and date.cells.n_unique() > 1:
        problem = (
            f"is a number, so the dates in {quoted(date.name)} would be ignored. "
            "Write clock times as 09:30:00, or give 'time_unit' if the numbers run on from day to day."
        )
        raise first.refusal(first.cells != "", problem, "time_unit")
    return Times({event: reading[0] for event, reading in readings.items()}, clock, unit)


def _read_written(events: dict[str, Column], date: Column | None, options: TraceOptions, skips: Skips) -> Times:
    stamps = {event: split_stamps(column.cells) for event, column in events.items()}
    dated = [event for event in events if _has_dates(stamps[event])]
    first = next(iter(events))
    sources = {event: (events[event], stamps[event]["date"]) for event in dated}
    if first in dated:
        date = None
    elif date is not None:
        sources[first] = date, split_stamps(date.cells)["date"]
    elif dated:
        problem = f"has no date, though {quoted(events[dated[0]].name)} has. Name a column of dates with 'date'."
        raise events[first].refusal(stamps[first]["time"].is_not_null(), problem, "date")
    days_read, day_first = read_dates(list(sources.values()), options.day_first) if sources else ([], None)
    days = dict(zip(sources, days_read, strict=True))
    if date is not None:
        skips.add_cells(date, days[first].is_null(), "is not a date such as 2024-03-25.")

    local: dict[str, pl.Series] = {}
    for event, column in events.items():
        time = _times_of_day(stamps[event], event in dated)
        if event in days:
            instants = days[event] * DAY + time
        else:
            instants = midnight.follow(time, _latest(local)) if local else midnight.unwrap(column, time)
        skips.add_cells(column, instants.is_null(), _NOT_A_TIME)
        local[event] = instants

    has_offsets = any((stamps[event]["offset"].is_not_null() & local[event].is_not_null()).any() for event in events)
    in_utc = options.timezone is not None or has_offsets
    if options.timezone is None:
        _require_one_zone(events, stamps, local, has_offsets)
    timezone = options.timezone if sources else None
    utc = {event: _to_utc(events[event], local[event], stamps[event]["offset"], timezone, skips) for event in events}
    clock: Clock = "time_of_day" if not sources else "utc" if in_utc else "local"
    return Times(utc, clock, day_first=day_first, date=date.name if date else None)


def _latest(instants: dict[str, pl.Series]) -> pl.Series:
    return pl.select(pl.coalesce(reversed(instants.values()))).to_series()


def _has_dates(stamps: pl.DataFrame) -> bool:
    dates = stamps["date"]
    with_digits = distinct(dates).str.contains("[0-9]").gather(dates.to_physical())
    return with_digits.sum() >= dates.null_count()


def _times_of_day(stamps: pl.DataFrame, dated: bool) -> pl.Series:
    if not dated:
        return stamps.select(pl.when(pl.col("date").is_null()).then("time")).to_series()
    # Among full timestamps, a date alone has more likely been cut short than happened at midnight.
    return stamps["time"] if stamps["time"].count() else stamps["time"].fill_null(0)


def _require_one_zone(
    events: dict[str, Column], stamps: dict[str, pl.DataFrame], local: dict[str, pl.Series], has_offsets: bool
) -> None:
    """Times without an offset can be compared only with each other, and only under one name, such as CET."""
    named = (stamps[event]["zone_name"].filter(local[event].is_not_null()).drop_nulls() for event in events)
    if not has_offsets and len({name for names in named for name in names.unique()}) <= 1:
        return
    for event, column in events.items():
        if (unknown := stamps[event]["offset"].is_null() & local[event].is_not_null()).any():
            problem = "has no offset from UTC, and the log's times are not all in one zone. Give 'timezone'."
            raise column.refusal(unknown, problem, "timezone")


def _to_utc(column: Column, local: pl.Series, offsets: pl.Series, timezone: str | None, skips: Skips) -> pl.Series:
    if timezone is None:
        return local - offsets.fill_null(0)
    try:
        zoned = local.cast(pl.Datetime("ns")).dt.replace_time_zone(timezone, ambiguous="null", non_existent="null")
    except pl.exceptions.ComputeError:
        raise unreadable(f"The rules of {timezone!r} are not known. Name a city.", parameter="timezone") from None
    instants = (local - offsets).fill_null(zoned.cast(pl.Int64))
    problem = f"happens twice or never in {timezone}, as the clocks change. Write its offset from UTC."
    skips.add_cells(column, instants.is_null() & local.is_not_null(), problem)
    return instants
