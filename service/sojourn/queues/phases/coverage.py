"""What both methods in phases can read."""

import math

from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Law
from sojourn.queues.fates import service_of
from sojourn.queues.one_replica import Replica, replica_of

# What a level of the chain costs beside the cube of its phases, in products of two numbers.
LEVEL_OVERHEAD = 150_000


def in_order(queue: Queue) -> Replica | None:
    """The replica, if it has traffic and serves it in an order that ignores the work and the class.

    One renewal stream that is dealt out in turn becomes that replica's own, with gaps that are sums of the stream's.
    """
    replica = replica_of(queue)
    if replica is None or not replica.load:
        return None
    any_order = replica.discipline in ("lcfs", "random") and replica.is_patient and len(replica.streams) == 1
    if not (replica.is_first_come or any_order):
        return None
    if not replica.is_poisson and not all(stream.rate for stream in replica.streams):
        return None
    # Classes that give up at different rates change the mix of those that are served.
    if len({id(stream.patience) for stream in replica.streams}) > 1 and not has_one_service(replica):
        return None
    if not replica.takes_turns:
        return replica
    stream, *others = replica.streams
    if others or stream.batch_size or not isinstance(stream.arrivals, Law | None):
        return None
    scv = stream.arrivals.variance / stream.arrivals.mean**2 if stream.arrivals else 1.0
    if scv == math.inf:
        return None
    gap = laws.Gamma(1 / stream.rate, scv / replica.replicas) if scv else laws.Constant(1 / stream.rate)
    return replica._replace(streams=[stream._replace(arrivals=gap)])


def has_one_service(replica: Replica) -> bool:
    service = service_of(replica)
    return not isinstance(service, laws.Mixture) or all(stream.service is service for stream in replica.streams)
