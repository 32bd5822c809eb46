"""The steps from a file to its visits."""

import io
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from sojourn.model.errors import UnreadableTrace
from sojourn.model.solution import Caveat
from sojourn.model.traces import TraceColumns, TraceOptions
from sojourn.traces.reading import events, ties
from sojourn.traces.reading.classes import read_classes
from sojourn.traces.reading.durations import read_lengths
from sojourn.traces.reading.faults import Skips, quoted, unreadable
from sojourn.traces.reading.formats import open_source
from sojourn.traces.reading.names import meaning_of
from sojourn.traces.reading.roles import EVENTS, assign_roles
from sojourn.traces.reading.source import Source
from sojourn.traces.reading.table import load
from sojourn.traces.reading.times import read_times
from sojourn.traces.visits import Clock, Visits

_MOST_NAMES_IN_DETAIL = 30
_MOST_NAMES = 500


def read(upload: bytes | Path, options: TraceOptions) -> Visits:
    """A gzipped file is unpacked beside itself."""
    file, scratch = (upload.open("rb"), upload.parent) if isinstance(upload, Path) else (io.BytesIO(upload), None)
    try:
        with file, open_source(file, options, scratch) as source:
            try:
                return _visits(source, options)
            except UnreadableTrace as error:
                raise _with_columns(error, source) from None
    except BaseException as error:
        # Each library in Rust has its own class for a panic, and none is an Exception. Its message may quote the log.
        if type(error).__name__ != "PanicException":
            raise
        logging.getLogger(__name__).warning("A parser panicked on an uploaded log.")
        raise unreadable("The file is damaged in a way that its parser cannot describe. Export it again.") from None


class _Requests(NamedTuple):
    rows: pl.DataFrame
    """In the file's order: the columns of `events.complete`, the first `stamp`, and any `abandoned` and `classes`."""
    columns: TraceColumns
    clock: Clock
    warnings: list[Caveat]


def _requests(source: Source, options: TraceOptions, skips: Skips) -> _Requests:
    """The text of the cells takes most of the memory, and is let go on return."""
    table = load(source, assign_roles(source, options), options, skips)
    columns = table.columns
    times = read_times({role: columns[role] for role in EVENTS if role in columns}, columns.get("date"), options, skips)
    lengths, units = read_lengths(columns, options, skips)
    rows = events.complete(times.instants, lengths, columns, options, skips)
    if table.abandoned is not None:
        rows = events.with_abandonment(rows, table.abandoned, lengths.get("waiting_time"))
    first_event = next(iter(times.instants))
    rows = rows.with_columns(stamp=times.instants[first_event])
    rows = rows.with_columns(classes=columns["class_column"].cells) if "class_column" in columns else rows

    arrivals = rows["arrival"] if skips.rows is None else rows["arrival"].filter(~skips.rows)
    # When most rows fail, the file has been misunderstood, and the rest are no sample of it.
    if len(arrivals) < 2 or skips.faults > len(arrivals):
        raise skips.too_few(len(arrivals), source.line)
    if arrivals.min() == arrivals.max():
        problem = "gives the same arrival as every other row, so there is no rate to measure."
        raise columns[first_event].refusal(0 if skips.rows is None else ~skips.rows, problem, first_event)
    read_columns = TraceColumns(
        **{role: column.name for role, column in columns.items() if role != "date"},
        date=times.date,
        duration_unit=units.get("duration"),
        duration_scale=options.duration_scale,
        waiting_time_unit=units.get("waiting_time"),
        time_unit=times.unit,
        day_first=times.day_first,
        timezone=options.timezone,
    )
    return _Requests(rows, read_columns, times.clock, source.warnings + table.warnings)


def _visits(source: Source, options: TraceOptions) -> Visits:
    skips = Skips()
    rows, columns, clock, warnings = _requests(source, options, skips)
    rows = rows if skips.rows is None else rows.filter(~skips.rows)
    warnings += _assumptions(source, columns, clock, rows)
    tick, class_names = events.resolution(rows["stamp"]), tuple[str, ...]()
    if columns.class_column is not None:
        numbers, class_names = read_classes(columns.class_column, rows["classes"])
        rows = rows.with_columns(classes=numbers)
    if options.spread_ties and (spread := ties.spread(rows["stamp"].to_numpy(), tick)):
        rows, tick = rows.with_columns(pl.col("arrival") + pl.Series(spread.shifts)), 1
        warnings.append(spread.warning)
    rows = rows.drop("stamp")
    rows = rows if rows["arrival"].is_sorted() else rows.sort("arrival", maintain_order=True)
    # Where everyone gave up, the log says nothing about service.
    series = {each.name: each.to_numpy() for each in rows if each.count()}
    return Visits(
        instants=series["arrival"],
        durations=series.get("duration"),
        waits=series.get("waiting_time"),
        responses=series.get("response"),
        clock=clock,
        tick=tick,
        columns=columns,
        skipped=skips.summary(),
        warnings=warnings,
        abandoned=series.get("abandoned"),
        classes=series.get("classes"),
        class_names=class_names,
        format=source.format,
        skipped_totals=skips.totals,
    )


def _assumptions(source: Source, columns: TraceColumns, clock: Clock, rows: pl.DataFrame) -> Iterator[Caveat]:
    if columns.arrival is None:
        detail = (
            "The log has no arrival times, so each request is taken to arrive as its service starts. "
            "If requests queued before that, the real traffic was burstier than the log shows."
        )
        yield Caveat(code="arrivals_inferred", detail=detail)
    name = columns.duration
    is_whole_stay = (
        columns.end
        and not (columns.start or columns.waiting_time)
        and "waiting_time" in rows.columns
        and _never_waits(rows)
    )
    if name and (
        is_whole_stay or meaning_of(name) == "latency" or source.names.index(name) == source.roles.get("duration")
    ):
        detail = (
            f"{quoted(name)} is read as time in service. If it includes time spent waiting, "
            "both 'fitted' and 'replay' overstate the work, and sizing gives too many servers."
        )
        if columns.arrival and meaning_of(columns.arrival) == "time" and not source.roles:
            detail += f" If {quoted(columns.arrival)} marks the end, as in most servers' logs, name it with 'end'."
        yield Caveat(code="duration_may_include_waiting", detail=detail)
    if clock == "time_of_day":
        detail = (
            "The times have no dates, so the rows are taken to follow each other with no day missing or repeated. "
            "If that is not so, the arrival rate is wrong: add a column of dates, and name it with 'date'."
        )
        yield Caveat(code="no_dates", detail=detail)


def _never_waits(rows: pl.DataFrame) -> bool:
    return (rows["waiting_time"] <= 0.01 * rows["duration"]).all()


def _with_columns(error: UnreadableTrace, source: Source) -> UnreadableTrace:
    names = [name for name in source.names if name]
    listed = ", ".join(map(quoted, names[:_MOST_NAMES_IN_DETAIL])) + (", …" * (len(names) > _MOST_NAMES_IN_DETAIL))
    pointer = error.faults[0][0] if error.faults else None
    return UnreadableTrace(
        f"{error.detail} Columns found: {listed}.", pointer, columns=names[:_MOST_NAMES], **error.facts
    )
