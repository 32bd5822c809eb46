"""What a method finds about one replica."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sojourn.model.solution import Caveat
from sojourn.probability.laws import Floats
from sojourn.queues.durations import Duration, OutOfReach

CONGESTION = (
    *("probability_empty", "probability_wait", "service_level", "completion_level"),
    *("response_time", "waiting_time", "number_in_system", "number_in_queue"),
)
FLOWS = ("throughput", "busy_servers", "utilization", "probability_loss", "probability_abandon")


def unknown_pmf(length: int) -> Floats:
    raise OutOfReach


class Number(NamedTuple):
    """The time average of a number of customers. What is infinite is `inf`, and what is not known is None."""

    mean: float
    variance: float | None = None
    log_zero: float | None = None
    """The logarithm of P(0), which keeps its digits when it is raised to the number of replicas."""
    pmf: Callable[[int], Floats] = unknown_pmf
    """The first so many probabilities. It may raise `OutOfReach`."""


NOBODY = Number(0.0, 0.0, 0.0, lambda length: np.eye(1, length)[0])


class SteadyState(NamedTuple):
    """One replica in the long run, or one class at it."""

    arrival_rate: float
    throughput: float
    busy_servers: float
    completed: float
    """This and the next three are shares of all arrivals."""
    lost: float
    delayed: float | None
    abandoned: float
    waiting_time: Duration
    response_time: Duration
    service_mean: float
    service_variance: float | None
    in_system: Number
    in_queue: Number
    time_to_start: Duration | None = None
    """Where service can be interrupted, so that this is not the whole of `waiting_time`."""
    classes: Sequence["SteadyState"] = ()
    """One for each class, where there are several."""
    approximated: Sequence[str] = ()
    """Paths below `metrics`, such as "waiting_time/mean", of what is not exact."""
    caveats: Sequence[Caveat] = ()

    def inexact(self) -> "SteadyState":
        """The same, with everything that depends on the congestion marked as approximate."""
        paths = [*CONGESTION, *(FLOWS if self.completed < 1 or self.lost or self.abandoned else ())]
        classes = [each._replace(approximated=paths) for each in self.classes]
        mix_varies = len({each.completed for each in classes}) > 1
        return self._replace(approximated=[*paths, "service_time"] if mix_varies else paths, classes=classes)
