"""A log once it has been read: where the reading of files ends and the statistics begin."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from sojourn.model.solution import Caveat
from sojourn.model.traces import Skipped, TraceColumns
from sojourn.traces.log import ClassNumbers, Floats

Nanoseconds = NDArray[np.int64]
Flags = NDArray[np.bool]
SECOND = 10**9
DAY = 86_400 * SECOND
# With this many timestamps, a step that divides all their gaps is the clock's, and no accident.
_FEWEST_FOR_STEP = 10

# Instants count from 1970 in UTC, from 1970 on a local clock, from the first midnight, or from the log's own zero.
Clock = Literal["utc", "local", "time_of_day", "elapsed"]


def common_step(instants: Nanoseconds) -> int:
    """The greatest divisor of all the gaps."""
    gaps = np.diff(instants)
    step = int(np.gcd.reduce(gaps[:1_000]))
    # Checking that a step divides the other gaps is much quicker than finding their divisors.
    return int(np.gcd.reduce(gaps[gaps // step * step != gaps] if step else gaps, initial=step))


def step_of_ties(ordered: Nanoseconds, tick: int) -> int:
    """What shared timestamps were rounded to. It may be many ticks, as on a dashboard that counts every 15 s."""
    changes = np.count_nonzero(ordered[1:] != ordered[:-1])
    return max(common_step(ordered), tick) if _FEWEST_FOR_STEP <= changes < len(ordered) - 1 else tick


@dataclass(frozen=True, eq=False)
class Visits:
    """Rows in order of arrival, those who gave up among them. Lengths of time are in seconds.

    A whole log has at least two rows, and not all at one instant. One of its classes may have a single row.
    """

    instants: Nanoseconds
    """Of the arrivals. Whole numbers, because a float holds today's date only to a quarter of a microsecond."""
    durations: Floats | None
    """NaN for one who gave up. `services` leaves those out."""
    waits: Floats | None
    """Until service began, or until giving up. NaN only for one who gave up at a time that the log does not show."""
    responses: Floats | None
    """NaN for one who gave up."""
    clock: Clock
    tick: int
    """The timestamps' resolution, in nanoseconds."""
    columns: TraceColumns
    skipped: Skipped
    warnings: list[Caveat]
    """What had to be assumed in reading."""
    abandoned: Flags | None = None
    """Who gave up. None where the log was not read for that."""
    classes: ClassNumbers | None = None
    """Each row's place in `class_names`."""
    class_names: tuple[str, ...] = ()
    format: str = "csv"
    skipped_totals: int = 0
    """How many of the skipped rows are known to sum up others, and so are no missing demand."""
    rate_of_class: float | None = None
    """Set in `by_class`: the rows' share of the whole log's rate, so that the classes' rates add up to it."""

    @property
    def count(self) -> int:
        return len(self.instants)

    @cached_property
    def offsets(self) -> Nanoseconds:
        """From the first arrival."""
        return self.instants - int(self.instants[0])

    @cached_property
    def arrivals(self) -> Floats:
        return self.offsets / SECOND

    @property
    def span(self) -> float:
        return float(self.arrivals[-1])

    @property
    def arrival_rate(self) -> float:
        return self.rate_of_class or (self.count - 1) / self.span

    @cached_property
    def services(self) -> Floats | None:
        """The durations of those who were served, of whom there is at least one."""
        return self.of_served(self.durations)

    @cached_property
    def mean_duration(self) -> float | None:
        """None also where every duration is 0, since no model takes that as a mean."""
        return None if self.services is None else float(self.services.mean()) or None

    @cached_property
    def times_to_abandon(self) -> Floats | None:
        """The waits of those who gave up, where the log shows any."""
        if self.abandoned is None or self.waits is None:
            return None
        known = self.waits[self.abandoned & ~np.isnan(self.waits)]
        return known if len(known) else None

    @cached_property
    def mean_patience(self) -> float | None:
        """All the time waited, over the number who gave up: the likeliest mean of an exponential patience.

        Those who were served count, since each was patient for at least its wait.
        """
        if self.abandoned is None or self.waits is None or self.times_to_abandon is None:
            return None
        waited = self.waits[~self.abandoned].sum()
        return float(self.times_to_abandon.mean() + waited / self.abandoned.sum()) or None

    def of_served(self, values: Floats | None) -> Floats | None:
        if values is None or self.abandoned is None:
            return values
        return None if self.abandoned.all() else values[~self.abandoned]

    def by_class(self) -> Iterator[tuple[str, Self]]:
        """Each class's name and rows. Their `offsets`, `arrivals` and `span` count from the class's first arrival."""
        for number, name in enumerate(self.class_names):
            rows = np.flatnonzero(self.classes == number)
            series = {field: getattr(self, field) for field in ("durations", "waits", "responses", "abandoned")}
            own = {field: values[rows] for field, values in series.items() if values is not None}
            rate = self.arrival_rate * len(rows) / self.count
            yield (
                name,
                replace(self, instants=self.instants[rows], classes=None, class_names=(), rate_of_class=rate, **own),
            )
