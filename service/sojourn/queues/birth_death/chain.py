"""The rates at which the number present at one replica rises and falls."""

import math
from fractions import Fraction

import numpy as np

from sojourn.model import distributions as d
from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals, PoissonArrivals, RenewalArrivals
from sojourn.model.errors import InvalidRequest
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of

# Within this share of full load, the rounding of the two rates would show in their difference.
NEARLY_FULL = 1e-5


class Chain:
    """For a queue that `coverage.covers`. A count that has no limit is `math.inf`."""

    servers: float
    room: float
    """The number present at which an arrival is lost."""
    population: int | None
    arrival_rate: float
    """Of the whole stream if it is open, and else of one thinking user: infinite if users do not think."""
    top: float
    """The most that can be present."""
    service_rates: list[float]
    """Of each busy server, with 1, 2, … in service. The last repeats, and differs from the one before."""
    full_rate: float
    """Completions per unit of time while every server is busy."""
    patience_rate: float
    gap: float
    """`full_rate` − `arrival_rate`, free of their rounding."""

    def __init__(self, queue: Queue) -> None:
        self.servers = math.inf if queue.discipline == "infinite_server" else queue.servers
        self.room = queue.room or math.inf
        self.patience_rate = _rate(queue.patience) if queue.patience else 0.0
        self.population, self.arrival_rate = _arrivals(queue)
        # Without traffic, all that is ever asked about is a lone arrival.
        self.top = min(self.room, self.population or math.inf) if self.arrival_rate else 1
        if self.arrival_rate == math.inf:
            self._require_no_losses()
        self.service_rates = self._service_rates(queue)
        self.full_rate = self.servers * self.service_rates[-1]
        self.gap = self.full_rate - self.arrival_rate
        if abs(self.gap) < NEARLY_FULL * self.arrival_rate and self.population is None:
            self.gap = _exact_gap(queue)

    def births(self, present: Floats) -> Floats:
        """The rate of arrivals, admitted or not."""
        if self.population is None:
            return np.full(len(present), self.arrival_rate)
        return self.arrival_rate * (self.population - present)

    def service_rate(self, present: Floats) -> Floats:
        """Of each busy server."""
        return np.array(self.service_rates).take(present.astype(np.intp) - 1, mode="clip")

    def _service_rates(self, queue: Queue) -> list[float]:
        assert queue.service
        rate = _rate(queue.service) * queue.speed
        if queue.speed_by_load is None:
            return [_in_range(rate, "A server")]
        factors = queue.speed_by_load[: int(min(self.servers, self.top, len(queue.speed_by_load)))]
        if self.arrival_rate == math.inf:
            factors = factors[-1:]
        while len(factors) > 1 and factors[-1] == factors[-2]:
            factors.pop()
        if max(factors) > limits.SPEED_RATIO * min(factors):
            detail = f"The largest factor may be at most {limits.SPEED_RATIO:g} times the smallest."
            raise InvalidRequest(detail, "/queue/speed_by_load")
        return [_in_range(rate * factor, "A server") for factor in factors]

    def _require_no_losses(self) -> None:
        assert self.population
        if self.room < self.population or (self.patience_rate and self.servers < self.population):
            raise InvalidRequest(
                "A user that is turned away or gives up would be back at once. Give a 'think_time' above 0, or remove "
                f"the {'capacity' if self.room < self.population else 'patience'}.",
                "/queue/arrivals/think_time",
            )


def _arrivals(queue: Queue) -> tuple[int | None, float]:
    arrivals = queue.arrivals
    if isinstance(arrivals, PoissonArrivals):
        return None, arrivals.rate / queue.replicas
    if isinstance(arrivals, RenewalArrivals):
        return None, _in_range(_rate(arrivals.interarrival) * arrivals.speedup / queue.replicas, "The arrival stream")
    assert isinstance(arrivals, ClosedArrivals)
    mean = law_of(arrivals.think_time).mean if arrivals.think_time else 0.0
    return arrivals.population, 1 / mean if mean else math.inf


def _rate(distribution: d.Distribution) -> float:
    law = law_of(distribution)
    assert isinstance(law, laws.Exponential)
    return law.rate


def _in_range(rate: float, subject: str) -> float:
    if not 1 / limits.SCALED_RATE <= rate <= limits.SCALED_RATE:
        raise InvalidRequest(
            f"{subject} has a rate of {rate:.3g} once its factors are applied, but that must lie from "
            f"{1 / limits.SCALED_RATE:g} to {limits.SCALED_RATE:g}. Use another unit of time."
        )
    return rate


def _exact_gap(queue: Queue) -> float:
    """In rational arithmetic, on the numbers as they were given."""
    arrivals = queue.arrivals
    assert queue.service
    if isinstance(arrivals, RenewalArrivals):
        offered = _exact_rate(arrivals.interarrival) * Fraction(arrivals.speedup)
    else:
        assert isinstance(arrivals, PoissonArrivals)
        offered = Fraction(arrivals.rate)
    speed = Fraction(queue.speed) * Fraction(queue.speed_factor(queue.servers))
    return float(queue.servers * speed * _exact_rate(queue.service) - offered / queue.replicas)


def _exact_rate(distribution: d.Distribution) -> Fraction:
    by_rate = isinstance(distribution, d.Hyperexponential | d.Hypoexponential | d.PhaseType)
    if by_rate or (isinstance(distribution, d.Exponential) and distribution.rate):
        return Fraction(_rate(distribution))
    return 1 / Fraction(law_of(distribution).mean)
