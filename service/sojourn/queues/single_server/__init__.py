"""Poisson arrivals at one server with an unlimited line, under each discipline that has formulas.

M/M/c is here too where its line is not first-come, because those that wait see one fast server.
"""

from functools import partial

from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.queues.customers import customers_of
from sojourn.queues.one_replica import Replica, replica_of
from sojourn.queues.single_server import displaced, many_servers, one_server
from sojourn.queues.single_server.counts import has_one_rate
from sojourn.queues.steady_state import SteadyState
from sojourn.queues.table import Method

DISCIPLINES = ("lcfs", "random", "lcfs_preemptive", "priority", "priority_preemptive")


def _covers(discipline: str, queue: Queue) -> bool:
    replica = replica_of(queue)
    if not (replica and replica.is_poisson and replica.is_patient and replica.room is None and replica.load > 0):
        return False
    if discipline != ("fcfs" if replica.is_first_come else replica.discipline):
        return False
    if replica.servers > 1:
        return _covers_servers(discipline, replica)
    return not replica.has_batches or discipline in ("fcfs", "priority", "priority_preemptive")


def _covers_servers(discipline: str, replica: Replica) -> bool:
    if replica.has_batches or not has_one_rate(replica):
        return False
    if discipline == "priority_preemptive":
        return replica.servers <= displaced.MOST_SERVERS
    return discipline in ("lcfs", "random", "priority")


def _solve(queue: Queue) -> SteadyState:
    replica = replica_of(queue)
    assert replica is not None
    # Classes with the same service share one law, and so its transforms.
    given, streams = [each.service for each in customers_of(queue)], replica.streams
    shared = [streams[given.index(service)].service for service in given]
    replica = replica._replace(streams=[each._replace(service=law) for each, law in zip(streams, shared, strict=True)])
    return one_server.solve(replica) if replica.servers == 1 else many_servers.solve(replica)


def _is_quick(queue: Queue, report: Report) -> bool:
    """For one first-come class with a smooth transform in closed form."""
    replica = replica_of(queue)
    if replica is None or len(replica.streams) > 1 or replica.has_batches or report.pmf_length > 256:
        return False
    service = replica.streams[0].service
    is_plain = isinstance(service, laws.Gamma) and 0.1 <= service.scv <= 4
    is_usual = replica.load < 0.999 and all(1 <= each <= 99.99 for each in report.percentiles)
    return is_plain and is_usual and len(report.percentiles) + len(report.times) <= 4


METHODS = (
    Method("pollaczek_khinchine", partial(_covers, "fcfs"), _solve, _is_quick),
    *(Method(name, partial(_covers, name), _solve) for name in DISCIPLINES),
)
