"""One replica of an open queue with fixed servers, as the methods for general times read it."""

from typing import NamedTuple

from sojourn.model.arrivals import MmppArrivals, PoissonArrivals, RenewalArrivals
from sojourn.model.distributions import Distribution
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Law
from sojourn.probability.memo import by_identity
from sojourn.probability.rates import batch_rate
from sojourn.probability.times import law_of
from sojourn.queues.birth_death import speed_varies
from sojourn.queues.customers import Customers, customers_of, require_users_held_up


class Stream(NamedTuple):
    """One class of customers."""

    arrivals: Law | MmppArrivals | None
    """The gaps of a renewal process, an MMPP, or None for a Poisson process. These feed the whole queue."""
    batch_rate: float
    """Arrivals at one replica per unit of time."""
    batch_size: Law | None
    """None where customers come one by one."""
    service: Law
    """The time that it takes at this queue's speed."""
    patience: Law | None
    """None where it never runs out."""
    priority: int

    @property
    def rate(self) -> float:
        """Customers at one replica per unit of time."""
        return self.batch_rate * (self.batch_size.mean if self.batch_size else 1.0)

    @property
    def load(self) -> float:
        return self.rate * self.service.mean if self.rate else 0.0

    def faster(self, factor: float) -> "Stream":
        """With so many times the arrivals. An MMPP's bursts last as long as before."""
        arrivals = self.arrivals
        if isinstance(arrivals, MmppArrivals):
            arrivals = arrivals.model_copy(update={"rates": [rate * factor for rate in arrivals.rates]})
        elif arrivals:
            arrivals = arrivals.scaled(1 / factor)
        return self._replace(arrivals=arrivals, batch_rate=self.batch_rate * factor)


class Replica(NamedTuple):
    streams: list[Stream]
    """One for each of `classes`, in order, or one for plain `arrivals`."""
    servers: int
    room: int | None
    discipline: str
    replicas: int
    takes_turns: bool
    """Whether dispatch is `round_robin` among several replicas, and not `random`."""

    @property
    def rate(self) -> float:
        return sum(stream.rate for stream in self.streams)

    @property
    def load(self) -> float:
        return sum(stream.load for stream in self.streams)

    @property
    def is_patient(self) -> bool:
        return all(stream.patience is None for stream in self.streams)

    @property
    def has_batches(self) -> bool:
        return any(stream.batch_size for stream in self.streams)

    @property
    def is_poisson(self) -> bool:
        """Whether this replica gets a Poisson stream of each class, or of its batches, independently of the others."""
        shared = self.takes_turns or (self.has_batches and self.replicas > 1)
        return not shared and all(stream.arrivals is None for stream in self.streams)

    @property
    def is_memoryless(self) -> bool:
        """Whether customers come one by one in Poisson streams, so that every class finds the time average."""
        return self.is_poisson and not self.has_batches

    @property
    def is_first_come(self) -> bool:
        """Whether customers start in order of arrival, under whatever name."""
        if self.discipline in ("priority", "priority_preemptive"):
            return len({stream.priority for stream in self.streams}) == 1
        if self.discipline in ("class_round_robin", "gps", "fair_queueing"):
            return len(self.streams) == 1
        if self.discipline in ("lcfs", "random", "sjf") and self.room is not None:
            return self.room <= self.servers + 1 and not self.has_batches
        return self.discipline == "fcfs"


class _SharedLaws:
    """Equal distributions get the very same law, so that methods can tell which classes are alike."""

    def __init__(self) -> None:
        self._known: list[tuple[Distribution, float, Law]] = []

    def law(self, distribution: Distribution, factor: float) -> Law:
        for other, other_factor, law in self._known:
            if other_factor == factor and (other is distribution or _is_same(other, distribution)):
                return law
        self._known.append((distribution, factor, law_of(distribution).scaled(factor)))
        return self._known[-1][2]


def _is_same(first: Distribution, second: Distribution) -> bool:
    """By their fields alone, since a stored trace's attached array cannot be compared."""
    return vars(first) == vars(second)


@by_identity
def replica_of(queue: Queue) -> Replica | None:
    """None with shifts, a speed that varies, dispatch by the state, or closed, scheduled or recorded arrivals.

    It refuses closed users that could not be simulated either, so that they are not sent on to the simulator.
    """
    require_users_held_up(queue)
    if queue.shifts or speed_varies(queue) or (queue.replicas > 1 and queue.dispatch not in ("random", "round_robin")):
        return None
    if queue.discipline == "processor_sharing" and len(set(queue.speed_by_load or ())) > 1:
        return None
    classes = customers_of(queue)
    shared = _SharedLaws()
    streams = [stream for each in classes if (stream := _stream(each, queue, shared))]
    if len(streams) < len(classes):
        return None
    takes_turns = queue.replicas > 1 and queue.dispatch == "round_robin"
    return Replica(streams, queue.servers, queue.room, queue.discipline, queue.replicas, takes_turns)


def _stream(customers: Customers, queue: Queue, shared: _SharedLaws) -> Stream | None:
    given = customers.arrivals
    if not isinstance(given, PoissonArrivals | RenewalArrivals | MmppArrivals):
        return None
    arrivals: Law | MmppArrivals | None = None
    if isinstance(given, MmppArrivals) and len(set(given.rates)) > 1:
        arrivals = given
    elif isinstance(given, RenewalArrivals) and not isinstance(gap := law_of(given.interarrival), laws.Exponential):
        arrivals = gap.scaled(1 / given.speedup)
    size = law_of(given.batch_size) if given.batch_size else None
    can_give_up = not queue.starts_at_once and queue.room != queue.servers
    return Stream(
        arrivals=arrivals,
        batch_rate=batch_rate(given) / queue.replicas,
        batch_size=None if isinstance(size, laws.Constant) and size.mean == 1 else size,
        service=shared.law(customers.service, 1 / (queue.speed * queue.speed_factor(1))),
        patience=shared.law(customers.patience, 1.0) if customers.patience and can_give_up else None,
        priority=customers.priority,
    )
