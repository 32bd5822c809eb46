"""M/G/1/K, first come, from the number that each departure leaves behind.

Those admitted find what departures leave. One that finds n present waits for the rest of a service and n − 1 more.
The arrivals that follow it within that rest are Poisson, so their factorial moments give the moments of the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model.queue import Queue
from sojourn.probability.laws import Constant, Floats, Law
from sojourn.probability.memo import by_identity
from sojourn.queues.customers import customers_of
from sojourn.queues.durations import Duration, MomentsOnly
from sojourn.queues.one_replica import Replica, replica_of
from sojourn.queues.special import counts
from sojourn.queues.special.limited_wait import MOST_PLACES, Steps, Transformed
from sojourn.queues.special.nodes import is_listable
from sojourn.queues.special.outcomes import Shifted, outcome, pooled, shares_of, with_classes
from sojourn.queues.special.ticks import Ticks, crossing
from sojourn.queues.steady_state import Number, SteadyState

# A larger capacity is solved as the first of these at which one end of the line is never reached.
SIZES = (1_000, 12_000)
# Outside these, the variance of the wait underflows or the counts of arrivals overflow.
LEAST_LOAD, MOST_LOAD = 1e-60, 1e60
NEGLIGIBLE = 1e-12


class Departures(NamedTuple):
    service: Law
    ticks: Ticks
    left: Floats
    """The chance that a departure leaves each number, from `offset` up."""
    offset: int
    losses: float
    """For each departure."""

    @property
    def starts(self) -> Floats:
        return _starts(self.left)


def covers(queue: Queue) -> bool:
    replica = replica_of(queue)
    if not replica or not replica.room or not _is_of_this_kind(replica):
        return False
    return replica.room <= SIZES[-1] or _departures(queue) is not None


def solve(queue: Queue) -> SteadyState:
    replica, chain = replica_of(queue), _departures(queue)
    assert replica
    assert chain
    left, offset, rate = chain.left, chain.offset, replica.rate
    completed = 1 / (1 + chain.losses)
    present = np.append(left, chain.losses) * completed
    in_system = counts.listed(present, offset)
    in_queue = counts.listed(present, offset - 1) if offset else counts.listed(counts.beyond(present, 1))
    mean, variance = _wait_moments(chain, rate)
    transformed = Transformed(chain.service, rate, left, chain.starts)
    wait: Duration = MomentsOnly(mean, variance)
    if isinstance(chain.service, Constant):
        ahead = offset * chain.service.mean
        steps = Steps(chain.service.mean, rate, left, chain.starts, MomentsOnly(mean - ahead, variance))
        wait = Shifted(steps, ahead)
    elif not offset:
        wait = transformed.wait(mean, variance)

    def part(share: float, service: Law, number: Number) -> SteadyState:
        spread = None if variance is None else variance + service.variance
        response: Duration = MomentsOnly(mean + service.mean, spread)
        if isinstance(service, Constant):
            response = Shifted(wait, service.mean)
        elif not offset:
            response = transformed.response(service, mean + service.mean, spread)
        return outcome(
            share * rate,
            service,
            number,
            in_queue=counts.thinned(in_queue, share, offset + len(left)),
            wait=wait,
            response=response,
            delayed=completed * (1.0 if offset else float(left[1:].sum())),
            completed=completed,
            lost=chain.losses * completed,
        )

    classes = []
    if len(replica.streams) > 1:
        for share, stream in zip(shares_of([each.rate for each in replica.streams]), replica.streams, strict=True):
            number = counts.thinned(in_system, share, offset + len(left))
            if share and not _are_alike(queue):  # the class of the one in service bears on the number behind it
                number = Number(stream.rate * completed * (mean + stream.service.mean))
            classes.append(part(share, stream.service, number))
    return with_classes(part(1.0, chain.service, in_system), classes)


def _are_alike(queue: Queue) -> bool:
    first, *others = customers_of(queue)
    return all(each.service == first.service for each in others)


def _is_of_this_kind(replica: Replica) -> bool:
    if replica.servers > 1 or replica.room == 1 or replica.has_batches:
        return False
    if not (replica.is_poisson and replica.is_patient and replica.is_first_come):
        return False
    return LEAST_LOAD < replica.load < MOST_LOAD and all(is_listable(each.service) for each in replica.streams)


@by_identity
def _departures(queue: Queue) -> Departures | None:
    replica = replica_of(queue)
    assert replica
    assert replica.room
    streams, room = replica.streams[: 1 if _are_alike(queue) else None], replica.room
    service = pooled([each.rate for each in streams], [each.service for each in streams])
    for size in SIZES if room > MOST_PLACES else [room]:
        ticks = Ticks(service, replica.rate, min(size, room))
        left = crossing(ticks.none, ticks.more, ticks.length)
        losses = float(_starts(left) @ ticks.later()[0][: len(left) - 1][::-1])
        if room <= size:
            return Departures(service, ticks, left, 0, losses)
        if replica.load > 1 and left[0] < NEGLIGIBLE**2:
            return Departures(service, ticks, left, room - size, losses)
        # What is lost here could raise the second moment of the line by no more than this.
        if losses * room * room * size < NEGLIGIBLE * float(left[2:].sum()) and service.variance < math.inf:
            return Departures(service, ticks, left, 0, 0.0)
    return None


def _starts(left: Floats) -> Floats:
    """The chance that a service starts with 1, 2, … present."""
    return np.append(left[0] + left[1], left[2:])


def _wait_moments(chain: Departures, rate: float) -> tuple[float, float | None]:
    service, left = chain.service, chain.left
    singles, pairs = (each[: len(left) - 1] for each in chain.ticks.later())
    # In mean services: for each number found, the mean of the rest times its chance, and the whole services.
    load = rate * service.mean
    rests = np.convolve(chain.starts, singles / load)[: len(left) - 1]
    wholes = np.arange(len(left) - 1.0)
    mean = float(rests.sum() + left[1:] @ wholes)
    total = (mean + chain.offset) * service.mean
    if service.variance == math.inf:
        return total, math.inf
    squares = float(chain.starts @ pairs.cumsum()[::-1]) / load / load
    apart = wholes - mean
    sizes = left[0] * mean * mean + left[1:] @ (apart * apart) + squares
    spread = float(sizes + 2 * apart @ rests)
    variance = spread * service.mean * service.mean + float(left[1:] @ wholes + chain.offset) * service.variance
    # Under a vast overload of nearly constant service, the spread is lost in the rounding of its terms.
    return total, variance if variance > 1e-7 * sizes * service.mean * service.mean else None
