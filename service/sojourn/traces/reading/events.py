"""Works out each request's arrival, wait and service from whichever of them the log has."""

from itertools import pairwise

import numpy as np
import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import Column, Skips, quoted
from sojourn.traces.visits import DAY, SECOND

_TICKS = (DAY, 3600 * SECOND, 60 * SECOND, *(10**power for power in range(9, -1, -1)))


def resolution(instants: pl.Series) -> int:
    """The coarsest unit, in nanoseconds, in which these timestamps are whole steps apart."""
    step = int(np.gcd.reduce(np.diff(instants.drop_nulls().to_numpy())))
    return next(tick for tick in _TICKS if step % tick == 0)


def complete(
    instants: dict[str, pl.Series],
    durations: pl.Series | None,
    columns: dict[str, Column],
    options: TraceOptions,
    skips: Skips,
) -> pl.DataFrame:
    """`arrival` in nanoseconds, and those of `duration`, `wait` and `response` that follow, in seconds."""
    events = list(instants)
    for earlier, later in pairwise(events):
        problem = f"is before the time in {quoted(columns[earlier].name)}."
        skips.add_cells(columns[later], instants[later] < instants[earlier], problem)
    arrival, start, end = (instants.get(event) for event in ("arrival", "start", "end"))
    # Two rounded timestamps can be up to a tick nearer or further apart than the events were.
    rounding = min(max(resolution(instants[event]) for event in events) / SECOND, 60)
    known: dict[str, pl.Series] = {}

    if start is not None and end is not None:
        if durations is None:
            durations = _seconds(end - start)
        elif not (options.duration or options.duration_unit or options.duration_scale):
            _require_same_service(durations, _seconds(end - start), rounding, columns)
    if durations is not None:
        known["duration"] = durations

    if arrival is None:
        arrival = start if start is not None else instants["end"] - _nanoseconds(known["duration"])
    elif start is not None:
        known["wait"] = _seconds(start - arrival)
        if end is not None or durations is not None:
            known["response"] = known["wait"] + known["duration"] if end is None else _seconds(end - arrival)
    elif end is not None:
        known["response"] = _seconds(end - arrival)
        if durations is not None:
            wait = _seconds(end - arrival - _nanoseconds(durations))
            problem = "is longer than the time from arrival to end. Check 'duration_unit'."
            skips.add_cells(columns["duration"], wait < -rounding - 0.01 * durations, problem)
            known["wait"] = wait.clip(lower_bound=0)
    return pl.DataFrame({"arrival": arrival, **known})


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
