"""The requests that ask about one queue: in the full vocabulary, or in a textbook's few numbers."""

from abc import abstractmethod
from typing import Any, Self

from pydantic import Field, model_validator

from sojourn.model.base import Chance, Model, Positive, PositiveCount, Rate, Servers
from sojourn.model.errors import InvalidRequest
from sojourn.model.metrics import Report, usual_report
from sojourn.model.quantities import Gap, Time
from sojourn.model.queue import Queue
from sojourn.model.station import Discipline
from sojourn.model.validation import parse


class QueueQuestion(Model):
    """A request whose answer is the Solution of one queue."""

    report: Report = Field(default_factory=usual_report)
    """What the Solution holds beyond means and variances."""

    @abstractmethod
    def as_queue(self) -> Queue:
        """The same system in the full vocabulary."""

    @model_validator(mode="after")
    def _check_report(self) -> Self:
        self.report.require_fit(None)
        return self


class QueueRequest(QueueQuestion):
    """Any queue. The best method is chosen."""

    queue: Queue
    """The station, and the customers that come to it."""

    def as_queue(self) -> Queue:
        return self.queue

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.queue.require_service()
        return self


class MarkovianQuestion(QueueQuestion):
    arrival_rate: Rate
    """Poisson arrivals per unit of time."""
    service_rate: Positive
    """Customers that one busy server completes per unit of time. Service times are exponential."""

    def _with(self, **fields: Any) -> Queue:
        return _queue(arrivals=_poisson(self.arrival_rate), service=_exponential(rate=self.service_rate), **fields)


class MM1Request(MarkovianQuestion):
    """One server and an unlimited line."""

    def as_queue(self) -> Queue:
        return self._with()


class MMInfRequest(MarkovianQuestion):
    """Everyone is served at once."""

    def as_queue(self) -> Queue:
        return self._with(discipline="infinite_server")


class MMcRequest(MarkovianQuestion):
    """Several servers that share one unlimited line (Erlang C)."""

    servers: Servers
    """The number of servers."""

    def as_queue(self) -> Queue:
        return self._with(servers=self.servers)


class ErlangBRequest(MarkovianQuestion):
    """Several servers and no line: a customer that finds them all busy is lost."""

    servers: Servers
    """The number of servers."""

    def as_queue(self) -> Queue:
        return self._with(servers=self.servers, waiting_room=0)


class MMcKRequest(MarkovianQuestion):
    """Several servers and a line of limited length."""

    servers: Servers = 1
    """The number of servers."""
    capacity: PositiveCount
    """The largest number of customers present, those in service included."""

    def as_queue(self) -> Queue:
        return self._with(servers=self.servers, capacity=self.capacity)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_room(self.servers, self.capacity)
        return self


class ErlangARequest(MarkovianQuestion):
    """Several servers, and customers that give up waiting."""

    servers: Servers
    """The number of servers."""
    mean_patience: Positive
    """How long a customer waits for service to start before leaving, in units of time. Patience is exponential."""
    capacity: PositiveCount | None = None
    """The largest number of customers present, those in service included."""

    def as_queue(self) -> Queue:
        return self._with(servers=self.servers, patience=_exponential(mean=self.mean_patience), capacity=self.capacity)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_room(self.servers, self.capacity)
        return self


class FiniteSourceRequest(QueueQuestion):
    """A fixed population. Each user sends, waits for the answer, thinks, and sends again."""

    population: PositiveCount
    """The number of users."""
    mean_think_time: Rate
    """From an answer to the user's next request, in units of time. 0 sends it at once."""
    service_rate: Positive
    """Customers that one busy server completes per unit of time. Service times are exponential."""
    servers: Servers = 1
    """The number of servers."""
    capacity: PositiveCount | None = None
    """The largest number of customers present, those in service included. A user that is turned away thinks again."""

    def as_queue(self) -> Queue:
        thinking = {"think_time": _exponential(mean=self.mean_think_time)} if self.mean_think_time else {}
        return _queue(
            arrivals={"type": "closed", "population": self.population, **thinking},
            service=_exponential(rate=self.service_rate),
            servers=self.servers,
            capacity=self.capacity,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_room(self.servers, self.capacity)
        if not self.mean_think_time and self.capacity is not None and self.capacity < self.population:
            raise InvalidRequest(
                "A user that is turned away would try again at once, without end. Give a think time above 0, or a "
                f"capacity of at least {self.population}.",
                "/mean_think_time",
            )
        return self


class SlottedRequest(QueueQuestion):
    """One server in discrete time. Times are in slots, and a departure comes before an arrival in the same slot."""

    arrival_probability: Chance
    """The chance of an arrival in each slot, from 0 to 1."""
    service_probability: Chance
    """The chance that the customer in service completes in each slot, from 0 to 1."""

    def as_queue(self) -> Queue:
        return _queue(
            arrivals={"type": "renewal", "interarrival": {"type": "geometric", "p": self.arrival_probability}},
            service={"type": "geometric", "p": self.service_probability},
        )


class GeneralServiceQuestion(QueueQuestion):
    arrival_rate: Rate
    """Poisson arrivals per unit of time."""
    service: Time
    """The work that a customer brings, in units of time."""
    capacity: PositiveCount | None = None
    """The largest number of customers present, those in service included."""

    def _with(self, **fields: Any) -> Queue:
        return _queue(arrivals=_poisson(self.arrival_rate), service=self.service, capacity=self.capacity, **fields)


class MG1Request(GeneralServiceQuestion):
    """One server, with any distribution of service times."""

    discipline: Discipline = "fcfs"
    """Who is served."""
    quantum: Positive | None = None
    """The length of a slice in `round_robin`, or of a slot in `time_division`, in units of time."""

    def as_queue(self) -> Queue:
        return self._with(discipline=self.discipline, quantum=self.quantum)

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            self.as_queue()
        except InvalidRequest as error:
            # The fields that can contradict the discipline have the same names here as in a Queue.
            pointer, detail = error.faults[0]
            raise InvalidRequest(detail, pointer) from None
        return self


class MGcRequest(GeneralServiceQuestion):
    """Several servers, with any distribution of service times."""

    servers: Servers
    """The number of servers."""

    def as_queue(self) -> Queue:
        return self._with(servers=self.servers)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_room(self.servers, self.capacity)
        return self


class GGcRequest(QueueQuestion):
    """Any distributions of the gaps between arrivals and of service times."""

    interarrival: Gap
    """The gap from one arrival to the next, in units of time."""
    service: Time
    """The work that a customer brings, in units of time."""
    servers: Servers = 1
    """The number of servers."""

    def as_queue(self) -> Queue:
        arrivals = {"type": "renewal", "interarrival": self.interarrival}
        return _queue(arrivals=arrivals, service=self.service, servers=self.servers)


def _queue(**fields: Any) -> Queue:
    return parse(Queue, {name: value for name, value in fields.items() if value is not None})


def _poisson(rate: float) -> dict[str, object]:
    return {"type": "poisson", "rate": rate}


def _exponential(**given: float) -> dict[str, object]:
    return {"type": "exponential", **given}


def _require_room(servers: int, capacity: int | None) -> None:
    if capacity is not None and capacity < servers:
        raise InvalidRequest(
            f"The capacity counts those in service too, so {servers} servers need a capacity of at least {servers}, "
            f"not {capacity}. For {capacity} places to wait, give {servers + capacity}.",
            "/capacity",
        )
