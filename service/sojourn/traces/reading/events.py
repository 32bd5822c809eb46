"""Works out each request's arrival, wait and service from whichever of them the log has."""

from itertools import pairwise

import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import Column, Skips, quoted
from sojourn.traces.visits import DAY, SECOND, common_step

_TICKS = (DAY, 3600 * SECOND, 60 * SECOND, *(10**power for power in range(9, -1, -1)))


def resolution(instants: pl.Series) -> int:
    """The coarsest unit, in nanoseconds, in which these timestamps are whole steps apart."""
    step = common_step(instants.drop_nulls().to_numpy())
    return next(tick for tick in _TICKS if step % tick == 0)


def complete(
    instants: dict[str, pl.Series],
    lengths: dict[str, pl.Series],
    columns: dict[str, Column],
    options: TraceOptions,
    skips: Skips,
) -> pl.DataFrame:
    """`arrival` in nanoseconds, and those of `duration`, `waiting_time` and `response` that follow, in seconds.

    `lengths` are the `duration` and the `waiting_time`, where the log states them.
    """
    for earlier, later in pairwise(instants):
        problem = f"is before the time in {quoted(columns[earlier].name)}."
        skips.add_cells(columns[later], instants[later] < instants[earlier], problem)
    arrival, start, end = (instants.get(event) for event in ("arrival", "start", "end"))
    durations, wait = lengths.get("duration"), lengths.get("waiting_time")

    if start is not None and end is not None:
        if durations is None:
            durations = _seconds(end - start)
        elif not (options.duration or options.duration_unit or options.duration_scale):
            _require_same_service(durations, _seconds(end - start), _rounding(instants), columns)
    if arrival is None:
        first = start if start is not None else instants["end"] - _nanoseconds(lengths["duration"].fill_null(0))
        return _frame(arrival=first, duration=durations)

    if start is not None:
        wait = _seconds(start - arrival)
    elif end is not None and durations is not None and wait is None:
        wait = _rest(end - arrival, durations, columns["duration"], _rounding(instants), skips)
    elif end is not None and durations is None and wait is not None:
        durations = _rest(end - arrival, wait, columns["waiting_time"], _rounding(instants), skips)
    if end is not None:
        return _frame(arrival=arrival, duration=durations, waiting_time=wait, response=_seconds(end - arrival))
    response = None if wait is None or durations is None else wait + durations
    return _frame(arrival=arrival, duration=durations, waiting_time=wait, response=response)


def with_abandonment(rows: pl.DataFrame, abandoned: pl.Series, stated_wait: pl.Series | None) -> pl.DataFrame:
    """One who gave up has no service. It waited as long as the log says, or else until its end or its start."""
    sources = [pl.col(name) for name in ("response", "waiting_time") if name in rows.columns]
    sources = sources if stated_wait is None else [pl.lit(stated_wait), *sources]
    changes: dict[str, pl.Expr] = {
        name: pl.when(~abandoned).then(name) for name in ("duration", "response") if name in rows.columns
    }
    if "waiting_time" in rows.columns:
        waited = pl.coalesce(pl.when(source >= 0).then(source) for source in sources)
        changes["waiting_time"] = pl.when(abandoned).then(waited).otherwise("waiting_time")
    return rows.with_columns(**changes, abandoned=abandoned)


def _frame(**columns: pl.Series | None) -> pl.DataFrame:
    return pl.DataFrame({name: values for name, values in columns.items() if values is not None})


def _rounding(instants: dict[str, pl.Series]) -> float:
    """Two rounded timestamps can be up to a tick nearer or further apart than the events were."""
    return min(max(map(resolution, instants.values())) / SECOND, 60)


def _rest(stay: pl.Series, part: pl.Series, column: Column, rounding: float, skips: Skips) -> pl.Series:
    """What is left of the nanoseconds from arrival to end, without the seconds of the wait or of the service."""
    rest = _seconds(stay - _nanoseconds(part))
    problem = "is longer than the time from arrival to end. Check 'duration_unit'."
    skips.add_cells(column, rest < -rounding - 0.01 * part, problem)
    return rest.clip(lower_bound=0)


def _seconds(nanoseconds: pl.Series) -> pl.Series:
    return pl.Series(nanoseconds.to_numpy() / SECOND, nan_to_null=True)


def _nanoseconds(seconds: pl.Series) -> pl.Series:
    return (seconds * SECOND).round().cast(pl.Int64)


def _require_same_service(stated: pl.Series, measured: pl.Series, rounding: float, columns: dict[str, Column]) -> None:
    """A duration that contradicts the start and the end is in another unit, or includes the wait."""
    differs = (stated - measured).abs() > rounding + 0.05 * measured
    if differs.sum() > differs.count() / 10:
        duration, start, end = (columns[role].name for role in ("duration", "start", "end"))
        problem = (
            f"is not the {measured[differs.arg_max() or 0]:g} s from {quoted(start)} to {quoted(end)}. "
            f"Give duration={duration} and its 'duration_unit' to use it, or start={start} and end={end} to use those."
        )
        raise columns["duration"].refusal(differs, problem, "duration")
