"""What both methods in phases can read."""

import math

from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.coarse_sum import coarse_sum
from sojourn.probability.laws import Law
from sojourn.probability.memo import by_identity
from sojourn.queues.fates import service_of
from sojourn.queues.one_replica import Replica, replica_of

# What a level of the chain costs beside the cube of its phases, in products of two numbers.
LEVEL_OVERHEAD = 150_000
# A class in batches or with renewal gaps has a mean service within this factor of the whole's.
SIMILAR = 1.5


@by_identity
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
    if not (replica.is_memoryless or all(stream.rate for stream in replica.streams)) or not _can_pool_services(replica):
        return None
    if not replica.takes_turns:
        return replica
    stream, *others = replica.streams
    if others or stream.batch_size or not isinstance(stream.arrivals, Law | None):
        return None
    if stream.arrivals and stream.arrivals.variance == math.inf:
        return None
    gap = coarse_sum(stream.arrivals or laws.Exponential(rate=stream.rate * replica.replicas), replica.replicas)
    return replica._replace(streams=[stream._replace(arrivals=gap)])


def _can_pool_services(replica: Replica) -> bool:
    """Whether one law can stand in for the service of every class."""
    if has_one_service(replica):
        return True
    # Classes that give up at different rates change the mix of those that are served.
    if len({id(stream.patience) for stream in replica.streams}) > 1:
        return False
    mean = replica.load / replica.rate
    clumped = [stream for stream in replica.streams if stream.batch_size or isinstance(stream.arrivals, Law)]
    return all(mean / SIMILAR <= stream.service.mean <= mean * SIMILAR for stream in clumped)


def has_one_service(replica: Replica) -> bool:
    service = service_of(replica)
    return not isinstance(service, laws.Mixture) or all(stream.service is service for stream in replica.streams)
