"""An answer by formula beside the simulator's, and tables of the differences."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy import reference
from benchmarks.common import Fields
from sojourn import queues
from sojourn.model.metrics import Metrics, Report
from sojourn.model.queue import Queue
from sojourn.model.solution import Solution
from sojourn.model.validation import parse

HEADER = ("queues", "median", "95th percentile", "worst", "within 8%", "worst without a warning")
Reading = Callable[[Metrics], float | None]


class Trial(NamedTuple):
    queue: Fields
    solution: Solution
    simulated: Solution

    @property
    def warns(self) -> bool:
        return any(warning.code == "rough_approximation" for warning in self.solution.warnings)

    @property
    def enough_wait(self) -> bool:
        return (self.simulated.metrics.probability_wait or 0) >= reference.LEAST_WAITING

    def error(self, read: Reading) -> float:
        return relative(read(self.solution.metrics), read(self.simulated.metrics))


def trial(queue: Fields, longest: int = reference.LONGEST) -> Trial | None:
    """None where an exact method covers the queue."""
    solution = queues.solve(parse(Queue, queue), Report())
    if solution.method not in ("phase_fit", "lindley"):
        return None
    return Trial(queue, solution, reference.precise(queue, longest))


def mean_wait(metrics: Metrics) -> float | None:
    return metrics.waiting_time.mean


def p99_wait(metrics: Metrics) -> float | None:
    return metrics.waiting_time.percentiles["p99"]


def p99_response(metrics: Metrics) -> float | None:
    return metrics.response_time.percentiles["p99"]


def relative(value: float | None, truth: float | None) -> float:
    assert value is not None
    assert truth
    return abs(value / truth - 1)


def summary(errors: Sequence[float], warned: Sequence[bool] | None = None) -> list[object]:
    shares = [*np.percentile(errors, [50, 95, 100]), np.mean(np.array(errors) <= 0.08)]
    quiet = "" if warned is None else f"{np.max(errors, where=~np.array(warned), initial=0):.1%}"
    return [len(errors), *(f"{share:.1%}" for share in shares), quiet]


def row(name: str, trials: Sequence[Trial], read: Reading) -> list[object]:
    return [name, *summary([each.error(read) for each in trials], [each.warns for each in trials])]
