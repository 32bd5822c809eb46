"""The fields that describe a place of service, in a queue or in a network."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sojourn.model import rules
from sojourn.model.base import LONG, Count, Positive, PositiveCount, Servers, ServersOnDuty, Sparse
from sojourn.model.errors import InvalidRequest
from sojourn.model.quantities import Time

Discipline = Literal[
    "fcfs",
    "lcfs",
    "random",
    "lcfs_preemptive",
    "sjf",
    "srpt",
    "priority",
    "priority_preemptive",
    "processor_sharing",
    "round_robin",
    "class_round_robin",
    "time_division",
    "gps",
    "fair_queueing",
    "infinite_server",
]
Dispatch = Literal["random", "round_robin", "shortest_queue", "power_of_two", "fork_join"]

SLICED = ("round_robin", "time_division")
SINGLE_SERVER = ("gps", "fair_queueing", "time_division")


class Shifts(Sparse):
    """Servers on duty in each interval, repeating. A server that goes off duty finishes its customer."""

    servers: Annotated[list[ServersOnDuty], Field(min_length=1), LONG]
    """The number of servers per replica in each interval. 0 is allowed."""
    interval_length: Positive
    """The length of each interval, in units of time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.servers):
            raise InvalidRequest("No shift has a server, so nobody would ever be served.", "/servers")
        return self


class StationFields(Sparse):
    service: Time | None = None
    """The work that a customer brings, in units of time at a `speed` of 1. Not needed where every class has its own."""
    servers: Servers = 1
    """The number of servers per replica."""
    shifts: Shifts | None = None
    """In place of `servers`: a number that changes over time."""
    capacity: PositiveCount | None = None
    """The largest number of customers per replica, those in service included. A full replica loses the customer."""
    waiting_room: Count | None = None
    """In place of `capacity`: the number of places to wait, beside the servers. 0 is a loss system."""
    discipline: Discipline = "fcfs"
    """Who is served."""
    quantum: Positive | None = None
    """The length of a slice in `round_robin`, or of a slot in `time_division`, in units of time."""
    patience: Time | None = None
    """How long a customer waits for service to start before leaving, in units of time."""
    speed: Positive = 1.0
    """Work done per unit of time by one server: 2 halves every service time."""
    speed_by_load: Annotated[list[Positive], Field(min_length=1), LONG] | None = None
    """A further factor on each server's speed with 1, 2, … in service. The last repeats."""
    replicas: PositiveCount = 1
    """The number of identical copies, each with its own line."""
    dispatch: Dispatch = "random"
    """How a customer's replica is chosen."""

    @property
    def most_servers(self) -> int:
        return max(self.shifts.servers) if self.shifts else self.servers

    @property
    def mean_on_duty(self) -> float:
        return sum(self.shifts.servers) / len(self.shifts.servers) if self.shifts else self.servers

    @property
    def room(self) -> int | None:
        """The most customers that a replica can hold, however that was given."""
        return self.capacity if self.waiting_room is None else self.most_servers + self.waiting_room

    @property
    def starts_at_once(self) -> bool:
        """Whether every arrival that is admitted gets a server, so that patience never runs out."""
        if self.discipline == "processor_sharing":
            return not self.shifts or 0 not in self.shifts.servers
        return self.discipline in ("lcfs_preemptive", "infinite_server") and not self.shifts

    @property
    def forks(self) -> bool:
        return self.dispatch == "fork_join" and self.replicas > 1

    def speed_factor(self, in_service: int) -> float:
        return self.speed_by_load[min(in_service, len(self.speed_by_load)) - 1] if self.speed_by_load else 1.0

    @model_validator(mode="after")
    def _check_servers(self) -> Self:
        rules.at_most_one(self, "servers", "shifts")
        rules.at_most_one(self, "capacity", "waiting_room")
        if self.capacity is not None and self.capacity < self.most_servers:
            raise InvalidRequest(
                f"The capacity counts those in service too, so {self.most_servers} servers need a capacity of at least "
                f"{self.most_servers}, not {self.capacity}. For {self.capacity} places to wait, use 'waiting_room'.",
                "/capacity",
            )
        return self

    @model_validator(mode="after")
    def _check_discipline(self) -> Self:
        if self.discipline in SLICED and self.quantum is None:
            raise InvalidRequest(f"{self.discipline!r} needs a 'quantum': the length of a turn.", "/quantum")
        if self.discipline not in SLICED and self.quantum is not None:
            raise InvalidRequest("Only 'round_robin' and 'time_division' take a 'quantum'.", "/quantum")
        if self.discipline in SINGLE_SERVER and self.most_servers > 1:
            detail = f"{self.discipline!r} divides one server among classes. For more, use 'speed' or 'replicas'."
            raise InvalidRequest(detail, "/shifts" if self.shifts else "/servers")
        for field in ("shifts", "patience", "capacity", "waiting_room"):
            if getattr(self, field) is not None:
                self.require_support(field, f"/{field}")
        return self

    def require_support(self, field: str, pointer: str) -> None:
        """Refuses a way of holding up or losing customers that has no meaning at this station."""
        if self.discipline == "infinite_server":
            raise InvalidRequest(f"'infinite_server' serves everyone at once, so it takes no {field!r}.", pointer)
        if self.forks and field != "shifts":
            raise InvalidRequest(f"'fork_join' needs every part to finish, so it takes no {field!r}.", pointer)
