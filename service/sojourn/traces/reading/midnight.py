"""Puts clock times that have no date on their days."""

import numpy as np
import polars as pl

from sojourn.traces.reading.faults import Column
from sojourn.traces.visits import DAY, Nanoseconds

_HALF_DAY = DAY // 2
# Rows that are written as requests end are out of order by up to a request's length.
_SLACK = DAY // 24
_ADVICE = "Add a column of dates, and name it with 'date'."


def follow(times: pl.Series, earlier: pl.Series) -> pl.Series:
    """Clock times that come after other instants in their rows: on the same day, or just past its midnight."""
    same_day = earlier // DAY * DAY + times
    return same_day + (earlier - same_day > _HALF_DAY).cast(pl.Int64) * DAY


def unwrap(column: Column, times: pl.Series) -> pl.Series:
    """Nanoseconds from the first midnight, where only one reading of the rows is plausible."""
    rows = times.is_not_null().arg_true()
    if len(rows) < 2:
        return times
    clock = times.drop_nulls().to_numpy()
    steps = (np.diff(clock) + _HALF_DAY) % DAY - _HALF_DAY
    newest_first = np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0)
    order = slice(None, None, -1 if newest_first else 1)
    instants, doubtful = _unwrap(clock[order])
    if doubtful is not None:
        row = int(rows.to_numpy()[order][doubtful])
        problem = f"has no date, and the order of the rows does not show which day it is on. {_ADVICE}"
        raise column.refusal(row, problem, "date")
    return times.clone().scatter(rows, instants[order].copy())


def _unwrap(clock: Nanoseconds) -> tuple[Nanoseconds, int | None]:
    """The instants, and the first row whose day is in doubt."""
    ordered = np.sort(clock)
    pauses = np.diff(ordered, append=ordered[0] + DAY)
    if pauses.max() <= _HALF_DAY:
        # The log goes round most of the clock, so only the order of its rows can show where a day ends.
        steps = np.diff(clock, prepend=clock[0])
        new_day = steps < -_HALF_DAY
        old_day = steps > DAY - _SLACK
        days = np.cumsum(new_day.astype(np.int64) - old_day)
        return clock + days * DAY, _first(((steps < -_SLACK) & ~new_day) | (days > 36_500))

    opening = ordered[(pauses.argmax() + 1) % len(ordered)]
    instants = clock + (clock < opening) * DAY
    if np.array_equal(clock, ordered):
        # 08:00 and then 21:00 is one long day, or a night whose rows were sorted by the clock.
        return instants, _first(np.diff(instants, prepend=instants[0]) < 0)
    # Rows that climb steadily and then start again are several days' opening hours, or one day's in groups.
    steps = np.diff(instants, prepend=instants[0])
    restarts = steps < -max(_SLACK, np.ptp(instants) // 2)
    return instants, _first(restarts) if np.mean(steps < 0) < 0.25 else None


def _first(rows: np.ndarray[tuple[int, ...], np.dtype[np.bool]]) -> int | None:
    return int(rows.argmax()) if rows.any() else None
