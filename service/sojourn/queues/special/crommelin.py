"""M/D/c, first come: Poisson arrivals, and a service that always takes the same time D.

Those in service are gone D later, so the number present is the line of D ago plus a Poisson number (Crommelin). Servers
take the customers in rotation, which gives the wait from the line (Franx): for (k − 1) D ≤ t < k D, it is over t if the
line and the arrivals within k D − t come to k c or more.
"""

import math

import numpy as np

from sojourn.model.queue import Queue
from sojourn.probability.laws import Constant, Law
from sojourn.queues.durations import Duration, Tails
from sojourn.queues.one_replica import replica_of
from sojourn.queues.replicas import convolve
from sojourn.queues.special import counts
from sojourn.queues.special.outcomes import INSTANT, OftenZero, Shifted, outcome, shares_of, with_classes
from sojourn.queues.special.random_walk import NO_LINE, Line, depth
from sojourn.queues.steady_state import NOBODY, Number, SteadyState

MOST_SERVERS = 20_000_000
# Lighter loads underflow the variance of the wait.
LEAST_UTILIZATION = 1e-90


def covers(queue: Queue) -> bool:
    replica = replica_of(queue)
    if not replica or replica.room is not None or not replica.is_poisson or replica.has_batches:
        return False
    service = replica.streams[0].service
    is_constant = all(
        isinstance(each.service, Constant) and each.service.mean == service.mean for each in replica.streams
    )
    # Among equal sizes, the earlier arrival is the shorter one.
    is_in_order = replica.is_first_come or replica.discipline in ("sjf", "srpt")
    if not (is_constant and is_in_order and replica.is_patient):
        return False
    utilization = replica.load / replica.servers
    if not LEAST_UTILIZATION < utilization < 1:
        return False
    return replica.servers <= MOST_SERVERS or depth(replica.servers, utilization) > NO_LINE


def solve(queue: Queue) -> SteadyState:
    replica = replica_of(queue)
    assert replica
    service, servers, load = replica.streams[0].service, replica.servers, replica.load
    in_system, in_queue, highest = counts.poisson(load), NOBODY, load + 12 * math.sqrt(load) + 50
    wait: Duration = INSTANT
    delayed = 0.0
    if depth(servers, load / servers) <= NO_LINE:
        line, arrivals = Line(servers, load / servers), in_system
        wait = Franx(line, servers, load, service)
        delayed, highest = wait.delayed, highest + line.highest
        in_queue = Number(line.mean, line.mean + line.pairs, line.log_zero, line.pmf)
        in_system = Number(
            load + line.mean,
            load + line.mean + line.pairs,
            line.log_zero - load,
            lambda length: convolve(line.pmf(length), arrivals.pmf(length)),
        )

    def part(share: float) -> SteadyState:
        return outcome(
            share * replica.rate,
            service,
            counts.thinned(in_system, share, highest),
            in_queue=counts.thinned(in_queue, share, highest),
            wait=wait,
            response=Shifted(wait, service.mean),
            delayed=delayed,
        )

    shares = shares_of([stream.rate for stream in replica.streams])
    classes = [part(share) for share in shares] if len(shares) > 1 else []
    return with_classes(part(1.0), classes, spare=1 - load / servers)


class Franx(OftenZero):
    """The line holds those that came within a wait, so its factorial moments give those of the wait."""

    def __init__(self, line: Line, servers: int, load: float, service: Law) -> None:
        self._line, self._servers, self._load, self._service = line, servers, load, service.mean
        gap = service.mean / load
        self.mean, self.variance = line.mean * gap, line.pairs * gap * gap
        self.immediate, self.delayed, _ = self.tails(0.0)
        self._percentiles: dict[float, float] = {}

    def tails(self, time: float) -> Tails:
        part, whole = math.modf(min(time / self._service, 1e18))
        # Only the chance of waiting at all is needed where it is tiny.
        first, weights = counts.poisson_window(self._load * (1 - part), 12 if time else 50)
        needed = (whole + 1) * self._servers - first - np.arange(len(weights), dtype=float)
        before, after, next_to = (float(weights @ each) for each in self._line.probabilities(needed))
        return before, after, next_to * self._load / self._service

    def quantile(self, below: float, above: float) -> float:
        """The response and each class ask again."""
        key = above if above <= below else -below
        if key not in self._percentiles:
            self._percentiles[key] = super().quantile(below, above)
        return self._percentiles[key]
