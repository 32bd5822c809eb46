"""The steps from a file to its visits."""

from collections.abc import Iterator

import polars as pl

from sojourn.model.errors import UnreadableTrace
from sojourn.model.solution import Caveat
from sojourn.model.traces import Skipped, TraceColumns, TraceOptions
from sojourn.traces.reading import events, formats, ties
from sojourn.traces.reading.classes import read_classes
from sojourn.traces.reading.durations import read_durations
from sojourn.traces.reading.faults import Column, Skips, quoted, unreadable
from sojourn.traces.reading.header import Header, find_header
from sojourn.traces.reading.names import meaning_of
from sojourn.traces.reading.roles import EVENTS, assign_roles, named_columns
from sojourn.traces.reading.table import read_table
from sojourn.traces.reading.text import decode
from sojourn.traces.reading.times import Times, read_times
from sojourn.traces.visits import SECOND, Visits

_MOST_NAMES_IN_DETAIL = 30
_MOST_NAMES = 500


def read(data: bytes, options: TraceOptions) -> Visits:
    formats.refuse_binary(data)
    named = list(named_columns(options).values())
    text = decode(data, named + [word for condition in options.where for word in condition.split(":")])
    if not text or text.isspace():
        raise unreadable("The file is empty. Send the log itself as the body, as curl's --data-binary @FILE does.")
    formats.refuse_other_text(text)
    header = find_header(text, named)
    try:
        formats.refuse_tool_results(header.names, header.line)
        return _read_rows(text, header, options)
    except UnreadableTrace as error:
        raise _with_columns(error, header) from None


def _read_rows(text: str, header: Header, options: TraceOptions) -> Visits:
    skips = Skips()
    table = read_table(text, header, skips)
    _require_enough(table.rows.height, skips.summary(), header)
    table = table.where(options.where)
    columns = assign_roles(table, options)
    abandoned = table.matches(options.abandoned, "abandoned") if options.abandoned else None
    if abandoned is not None:
        columns = events.excuse(columns, abandoned)
    times = read_times({role: columns[role] for role in EVENTS if role in columns}, columns.get("date"), options, skips)
    lengths, duration_unit = _lengths(columns, options, skips)

    rows = events.complete(times.instants, lengths, columns, options, skips)
    if abandoned is not None:
        rows = events.with_abandonment(rows, abandoned, lengths.get("wait"))
    kept = ~table.rows["line"].is_in(skips.lines.implode())
    rows, skipped = rows.filter(kept), skips.summary()
    _require_enough(rows.height, skipped, header)
    first_event = next(iter(times.instants))
    if rows["arrival"].min() == rows["arrival"].max():
        problem = "gives the same arrival as every other row, so there is no rate to measure."
        raise columns[first_event].refusal(kept, problem, first_event)

    stamps, warnings = times.instants[first_event].filter(kept), list(_assumptions(columns, times))
    tick = events.resolution(stamps)
    if options.spread_ties and (spread := ties.spread(stamps.to_numpy(), tick)):
        rows, tick = rows.with_columns(pl.col("arrival") + pl.Series(spread[0])), 1
        detail = (
            f"Each request was moved to a random instant within its timestamp's step of {spread[1] / SECOND:g} s. "
            "Bursts shorter than that are unseen, so the real waits may be longer than the replay's."
        )
        warnings.append(Caveat(code="ties_spread", detail=detail))
    class_names: tuple[str, ...] = ()
    if column := columns.get("class_column"):
        numbers, class_names = read_classes(column.name, column.cells.filter(kept))
        rows = rows.with_columns(classes=numbers)
    rows = rows.sort("arrival", maintain_order=True)

    # Where everyone gave up, the log says nothing about service.
    series = {each.name: each.to_numpy() for each in rows if each.count()}
    return Visits(
        instants=series["arrival"],
        durations=series.get("duration"),
        waits=series.get("wait"),
        responses=series.get("response"),
        clock=times.clock,
        tick=tick,
        columns=TraceColumns(
            **{role: column.name for role, column in columns.items() if role != "date"},
            date=times.date,
            duration_unit=duration_unit,
            duration_scale=options.duration_scale,
            time_unit=times.unit,
            day_first=times.day_first,
            timezone=options.timezone,
        ),
        skipped=skipped,
        warnings=warnings,
        abandoned=series.get("abandoned"),
        classes=series.get("classes"),
        class_names=class_names,
    )


def _lengths(
    columns: dict[str, Column], options: TraceOptions, skips: Skips
) -> tuple[dict[str, pl.Series], str | None]:
    """The `duration` and the `wait` in seconds, where the log has them, and the unit of the first."""
    lengths, unit = {}, None
    if "duration" in columns:
        lengths["duration"], unit = read_durations(columns["duration"], options, skips)
    elif options.duration_scale or (options.duration_unit and "wait" not in columns):
        given = "duration_unit" if options.duration_unit else "duration_scale"
        raise unreadable(f"'{given}' needs a column of durations. Name it with 'duration'.", parameter="duration")
    if wait := columns.get("wait"):
        own = {"duration_scale": None, "duration_unit": None if wait.unit else options.duration_unit}
        lengths["wait"], _ = read_durations(wait, options.model_copy(update=own), skips)
    return lengths, unit


def _require_enough(used: int, skipped: Skipped, header: Header) -> None:
    """When most rows fail, the file has been misunderstood, and the rest are no sample of it."""
    if skipped.count and (used < 2 or skipped.count > used):
        first = skipped.examples[0]
        detail = f"{first.reason} Only {used:,} of {used + skipped.count:,} rows can be read, which is too few."
        raise unreadable(detail, line=first.line)
    if used < 2:
        raise unreadable(f"An arrival rate needs at least 2 rows, and there are {used}.", line=header.line)


def _assumptions(columns: dict[str, Column], times: Times) -> Iterator[Caveat]:
    if "arrival" not in columns:
        detail = (
            "The log has no arrival times, so each request is taken to arrive as its service starts. "
            "If requests queued before that, the real traffic was burstier than the log shows."
        )
        yield Caveat(code="arrivals_inferred", detail=detail)
    if "duration" in columns and meaning_of(columns["duration"].name) == "latency":
        detail = (
            f"{quoted(columns['duration'].name)} is read as time in service. If it includes time spent waiting, "
            "both 'fitted' and 'replay' overstate the work, and sizing gives too many servers."
        )
        yield Caveat(code="duration_may_include_waiting", detail=detail)
    if times.clock == "time_of_day":
        detail = (
            "The times have no dates, so the rows are taken to follow each other with no day missing or repeated. "
            "If that is not so, the arrival rate is wrong: add a column of dates, and name it with 'date'."
        )
        yield Caveat(code="no_dates", detail=detail)


def _with_columns(error: UnreadableTrace, header: Header) -> UnreadableTrace:
    names = [name for name in header.names if name]
    listed = ", ".join(map(quoted, names[:_MOST_NAMES_IN_DETAIL])) + (", …" * (len(names) > _MOST_NAMES_IN_DETAIL))
    pointer = error.faults[0][0] if error.faults else None
    return UnreadableTrace(
        f"{error.detail} Columns found: {listed}.", pointer, columns=names[:_MOST_NAMES], **error.facts
    )
