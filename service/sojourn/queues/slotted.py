"""The slotted queue, Geo/Geo/1: in each slot a customer arrives with chance p, and one in service leaves with chance s.

Departures come first, so an arrival finds n present with probability (1 − σ) σⁿ, where σ = p (1 − s) / (s (1 − p)).
A geometric number of geometric services is geometric, which gives both times.
"""

import math

import numpy as np

from sojourn.model.arrivals import RenewalArrivals
from sojourn.model.distributions import Distribution
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of
from sojourn.queues.durations import Duration, Split, Tails, Wait
from sojourn.queues.steady_state import Number, SteadyState

# A percentile that falls on a step but for rounding, such as the 99th of a tail of 0.1ᵗ, belongs to that step.
ON_A_STEP = 1e-11


class Geometric(Duration):
    """Trials up to the first success. Both chances are given, because either may be tiny."""

    variance: float

    def __init__(self, success: float, failure: float) -> None:
        self.success, self.failure = success, failure
        self.mean, self.variance = 1 / success, failure / success / success
        self.decay = -math.log1p(-success) if success < 0.5 else -math.log(failure) if failure else math.inf

    def tails(self, time: float) -> Tails:
        exponent = self.decay * math.floor(time) if time >= 1 else 0.0
        return -math.expm1(-exponent), math.exp(-exponent), 0.0

    def quantile(self, below: float, above: float) -> float:
        trials = -(math.log(above) if above <= below else math.log1p(-below)) / self.decay
        return max(float(math.ceil(trials * (1 - ON_A_STEP))), 1.0)


def covers(queue: Queue) -> bool:
    return (
        _chances(queue) is not None
        and queue.discipline == "fcfs"
        and queue.servers == queue.replicas == 1
        and queue.speed * queue.speed_factor(1) == 1
        and queue.shifts is None
        and queue.room is None
        and queue.patience is None
    )


def is_quick(queue: Queue, report: Report) -> bool:
    return len(report.percentiles) + len(report.times) + report.pmf_length / 20 <= 300


def solve(queue: Queue) -> SteadyState:
    chances = _chances(queue)
    assert chances is not None
    arrival, service = chances
    gap = service - arrival
    load, idle = arrival / service, gap / service
    finds_busy, finds_idle = load * (1 - service) / (1 - arrival), idle / (1 - arrival)
    response = Geometric(gap / (1 - arrival), (1 - service) / (1 - arrival))
    present = Geometric(finds_idle, finds_busy)
    return SteadyState(
        arrival_rate=arrival,
        throughput=arrival,
        busy_servers=load,
        completed=1.0,
        lost=0.0,
        delayed=finds_busy,
        abandoned=0.0,
        waiting_time=Wait(Split(finds_idle, finds_busy), response),
        response_time=response,
        service_mean=1 / service,
        service_variance=(1 - service) / service / service,
        in_system=_number(idle, load, present),
        in_queue=_number(idle + load * finds_idle, load * finds_busy, present),
    )


def _number(zero: float, positive: float, count: Geometric) -> Number:
    """0 with probability `zero`, and otherwise `count`."""

    def pmf(length: int) -> Floats:
        return np.concatenate(([zero], positive * count.success * count.failure ** np.arange(length - 1)))

    mean = positive * count.mean
    return Number(mean, positive * count.variance + zero * mean * count.mean, math.log(min(zero, 1.0)), pmf)


def _chances(queue: Queue) -> tuple[float, float] | None:
    """Of an arrival and of a completion in one slot."""
    arrivals = queue.arrivals
    if not isinstance(arrivals, RenewalArrivals) or arrivals.batch_size or arrivals.speedup != 1 or not queue.service:
        return None
    arrival, service = _chance(arrivals.interarrival), _chance(queue.service)
    return (arrival, service) if arrival and service else None


def _chance(distribution: Distribution) -> float | None:
    law = law_of(distribution)
    if isinstance(law, laws.Geometric):
        return law.p
    return 1.0 if isinstance(law, laws.Constant) and law.mean == 1 else None
