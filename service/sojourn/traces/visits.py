"""A log once it has been read: where the reading of files ends and the statistics begin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sojourn.model.solution import Caveat
from sojourn.model.traces import Skipped, TraceColumns
from sojourn.traces.log import Floats

Nanoseconds = NDArray[np.int64]
SECOND = 10**9
DAY = 86_400 * SECOND

# Instants count from 1970 in UTC, from 1970 on a local clock, from the first midnight, or from the log's own zero.
Clock = Literal["utc", "local", "time_of_day", "elapsed"]


@dataclass(frozen=True, eq=False)
class Visits:
    """At least two rows, in order of arrival, and not all at one instant. Lengths of time are in seconds."""

    instants: Nanoseconds
    """Of the arrivals. Whole numbers, because a float holds today's date only to a quarter of a microsecond."""
    durations: Floats | None
    waits: Floats | None
    responses: Floats | None
    clock: Clock
    tick: int
    """The timestamps' resolution, in nanoseconds."""
    columns: TraceColumns
    skipped: Skipped
    warnings: list[Caveat]
    """What had to be assumed in reading."""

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
        return (self.count - 1) / self.span

    @cached_property
    def mean_duration(self) -> float | None:
        """None also where every duration is 0, since no model takes that as a mean."""
        return None if self.durations is None else float(self.durations.mean()) or None
