"""Queues in which nobody ever waits or is slowed, so that a response is just a service.

That holds with a server for everyone, with bounded service that ends before the servers can run out, with service that
takes no time, and without traffic. Little's law gives the mean numbers, and some cases have their whole distribution.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model.arrivals import ClosedArrivals, TraceArrivals
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Law
from sojourn.probability.memo import by_identity
from sojourn.probability.rates import batch_rate
from sojourn.probability.times import law_of
from sojourn.queues.birth_death import speed_varies
from sojourn.queues.customers import customers_of
from sojourn.queues.one_replica import Replica, replica_of
from sojourn.queues.special import counts, insensitive
from sojourn.queues.special.outcomes import outcome, pooled, with_classes
from sojourn.queues.steady_state import NOBODY, Number, SteadyState

# A service that outlasts the gaps by rounding alone ends at the same instant, and a departure then comes first.
SAME_INSTANT = 1 + 1e-15


class Flow(NamedTuple):
    """One class at one replica."""

    rate: float
    service: Law
    present: Number


class Flows(NamedTuple):
    classes: list[Flow]
    present: Number


def covers(queue: Queue) -> bool:
    return _is_symmetric(queue) or _flows(queue) is not None


def is_quick(queue: Queue, report: Report) -> bool:
    flows = None if _is_symmetric(queue) else _flows(queue)
    if flows is None or len(flows.classes) > 1 or report.pmf_length > 100:
        return False
    is_plain = isinstance(flows.classes[0].service, laws.Constant | laws.Exponential | laws.Lognormal | laws.Pareto)
    return is_plain and len(report.percentiles) + len(report.times) <= 10


def solve(queue: Queue) -> SteadyState:
    if _is_symmetric(queue):
        return insensitive.solve(queue)
    flows = _flows(queue)
    assert flows
    parts = [outcome(*flow) for flow in flows.classes]
    if len(parts) == 1:
        return parts[0]
    rates = [flow.rate for flow in flows.classes]
    whole = outcome(sum(rates), pooled(rates, [flow.service for flow in flows.classes]), flows.present)
    return with_classes(whole, parts)


def _is_symmetric(queue: Queue) -> bool:
    """Users that have a server each, or a speed that varies: the number is not Poisson, but it is still insensitive."""
    users = _users(queue)
    is_ample = queue.discipline == "infinite_server" or (users is not None and users.population <= queue.servers)
    return is_ample and (users is not None or speed_varies(queue)) and insensitive.applies(queue)


def _users(queue: Queue) -> ClosedArrivals | None:
    arrivals = queue.classes[0].arrivals if queue.classes and len(queue.classes) == 1 else queue.arrivals
    return arrivals if isinstance(arrivals, ClosedArrivals) else None


@by_identity
def _flows(queue: Queue) -> Flows | None:
    if queue.discipline == "time_division" or queue.forks or (queue.shifts and 0 in queue.shifts.servers):
        return None
    if users := _users(queue):
        return _with_a_server_each(queue, users)
    replica = replica_of(queue)
    if replica and queue.discipline == "infinite_server":
        return _with_endless_servers(replica)
    if replica and not replica.has_batches and replica.load:
        return _with_bounded_service(replica)
    return _without_work(queue)


def _service(queue: Queue, work: Law) -> Law:
    return work.scaled(1 / (queue.speed * queue.speed_factor(1)))


def _with_a_server_each(queue: Queue, users: ClosedArrivals) -> Flows | None:
    """Users whose times are all discrete may stay in step for ever, so only their mean number is known."""
    is_ample = queue.discipline == "infinite_server" or users.population <= queue.servers
    if not is_ample or queue.shifts or speed_varies(queue) or queue.replicas > 1:
        return None
    service = _service(queue, law_of(customers_of(queue)[0].service))
    cycle = service.mean + (law_of(users.think_time).mean if users.think_time else 0.0)
    if not cycle:
        return None
    rate = users.population / cycle
    present = Number(rate * service.mean) if service.mean else NOBODY
    return Flows([Flow(rate, service, present)], present)


def _with_endless_servers(replica: Replica) -> Flows:
    """Without batches the total over the replicas is Poisson, however the arrivals are dealt out."""

    def present(load: float, is_poisson: bool) -> Number:
        return counts.poisson(load) if is_poisson or not load else Number(load)

    streams = replica.streams
    plain = [not stream.load or (stream.arrivals is None and stream.batch_size is None) for stream in streams]
    flows = [Flow(each.rate, each.service, present(each.load, flag)) for each, flag in zip(streams, plain, strict=True)]
    if (alone := _with_bounded_service(replica._replace(servers=2**62))) and flows[0].present.variance is None:
        return alone
    return Flows(flows, present(replica.load, all(plain)))


def _with_bounded_service(replica: Replica) -> Flows | None:
    stream = replica.streams[0]
    gap, service = stream.arrivals, stream.service
    if len(replica.streams) > 1 or stream.batch_size or not isinstance(gap, Law):
        return None
    turns = replica.replicas if replica.takes_turns else 1
    if service.highest > replica.servers * turns * gap.lowest * SAME_INSTANT:
        return None
    present = Number(stream.load)
    if replica.replicas == 1 and (service.highest <= gap.lowest or not (gap.is_random or service.is_random)):
        # The number only ever takes the two whole values around its mean.
        fewest = math.floor(stream.load * SAME_INSTANT)
        more = stream.load - fewest if stream.load > fewest * SAME_INSTANT else 0.0
        present = counts.listed(np.array([1 - more, more]), fewest)
    return Flows([Flow(stream.rate, service, present)], present)


def _without_work(queue: Queue) -> Flows | None:
    """Each class has no arrivals or needs no time. The members of a batch would still queue behind each other."""
    flows = []
    for each in customers_of(queue):
        if isinstance(each.arrivals, ClosedArrivals | TraceArrivals) or each.arrivals.batch_size:
            return None
        rate, work = batch_rate(each.arrivals) / queue.replicas, law_of(each.service)
        if rate and work.mean:
            return None
        flows.append(Flow(rate, _service(queue, work), NOBODY))
    return Flows(flows, NOBODY)
