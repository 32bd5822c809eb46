"""The steps from a file to its visits."""

from collections.abc import Iterator

import polars as pl

from sojourn.model.errors import UnreadableTrace
from sojourn.model.solution import Caveat
from sojourn.model.traces import Skipped, TraceColumns, TraceOptions
from sojourn.traces.reading import events, formats
from sojourn.traces.reading.durations import read_durations
from sojourn.traces.reading.faults import Column, Skips, quoted, unreadable
from sojourn.traces.reading.header import Header, find_header
from sojourn.traces.reading.names import meaning_of
from sojourn.traces.reading.roles import EVENTS, assign_roles, named_columns
from sojourn.traces.reading.table import read_table
from sojourn.traces.reading.text import decode
from sojourn.traces.reading.times import Times, read_times
from sojourn.traces.visits import Visits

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
    times = read_times({role: columns[role] for role in EVENTS if role in columns}, columns.get("date"), options, skips)
    durations, duration_unit = _durations(columns.get("duration"), options, skips)

    rows = events.complete(times.instants, durations, columns, options, skips)
    kept = ~table.rows["line"].is_in(skips.lines.implode())
    rows, skipped = rows.filter(kept).sort("arrival", maintain_order=True), skips.summary()
    _require_enough(rows.height, skipped, header)
    first_event = next(iter(times.instants))
    if rows["arrival"][0] == rows["arrival"][-1]:
        problem = "gives the same arrival as every other row, so there is no rate to measure."
        raise columns[first_event].refusal(kept, problem, first_event)

    lengths = {name: rows[name].to_numpy() for name in rows.columns if name != "arrival"}
    return Visits(
        instants=rows["arrival"].to_numpy(),
        durations=lengths.get("duration"),
        waits=lengths.get("wait"),
        responses=lengths.get("response"),
        clock=times.clock,
        tick=events.resolution(times.instants[first_event].filter(kept)),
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
        warnings=list(_assumptions(columns, times)),
    )


def _durations(column: Column | None, options: TraceOptions, skips: Skips) -> tuple[pl.Series | None, str | None]:
    if column is not None:
        return read_durations(column, options, skips)
    if options.duration_unit or options.duration_scale:
        given = "duration_unit" if options.duration_unit else "duration_scale"
        raise unreadable(f"'{given}' needs a column of durations. Name it with 'duration'.", parameter="duration")
    return None, None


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
