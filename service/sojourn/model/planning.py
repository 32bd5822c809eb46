"""Questions about a system: solve it, check it, size it, sweep it, staff it. And their answers."""

from typing import Annotated, Literal, Self

from pydantic import Field, WithJsonSchema, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import (
    LONG,
    Answer,
    Float,
    Model,
    Name,
    NonNegative,
    Number,
    Positive,
    Rate,
    Sparse,
)
from sojourn.model.errors import InvalidRequest
from sojourn.model.metrics import Metrics, Report, usual_report
from sojourn.model.network import Network
from sojourn.model.problem import Problem
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat, Solution
from sojourn.model.system import System
from sojourn.model.targets import Check, Targets

Vary = Literal["servers", "replicas", "capacity", "speed", "arrival_rate", "population"]


class SystemRequest(Sparse):
    queue: Queue | None = None
    """One station. Give this or `network`."""
    network: Network | None = None
    """Several stations, in place of `queue`."""
    report: Report = Field(default_factory=usual_report)
    """What each Solution holds beyond means and variances."""

    @property
    def system(self) -> System:
        system = self.queue or self.network
        assert system is not None
        return system

    @model_validator(mode="after")
    def _check_system(self) -> Self:
        rules.exactly_one(self, "queue", "network")
        if self.queue is not None:
            self.queue.require_service()
        self.report.require_fit(self.network)
        return self


class SlaRequest(SystemRequest):
    """A system, and the targets to check it against."""

    targets: Targets
    """What must hold."""


class Sla(Answer):
    """Whether a system meets its targets, and by how much."""

    met: bool
    """Whether every target holds."""
    stable: bool
    """Whether the system has a steady state."""
    checks: list[Check]
    """One for each target, in order."""
    solution: Solution | None
    """The system as it was given. Null when it is unstable."""
    headroom: float | None
    """The largest factor on the arrivals at which all targets hold: 0 if none does. Null if there is no largest, and in
    a simulation without `find_headroom`."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""


class SizingRequest(SystemRequest):
    """A system, the targets that it must meet, and what may change so that it does."""

    targets: Targets
    """What must hold. Where customers can be lost or give up, one target must limit that."""
    vary: Vary = "servers"
    """The least `servers`, `replicas`, `capacity` or `speed`, or the largest `arrival_rate` or `population`."""
    station: Name | None = None
    """The station of a network to vary. Without it, `servers` or `replicas` are allocated to all."""
    min: Rate | None = None
    """The lowest value to consider, in the unit of `vary`."""
    max: Positive | None = None
    """The highest value to consider, in the unit of `vary`."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InvalidRequest(f"'min' is {self.min:g}, above 'max' at {self.max:g}.", "/min")
        return self


class Sizing(Answer):
    """The least that meets the targets, or the most load that does."""

    value: Annotated[int | float, WithJsonSchema({"type": "number", "format": "double"})] | None
    """The answer, in the unit of `vary`. Null when the answer is an `allocation`."""
    allocation: dict[str, int] | None = None
    """For a network without `station`: station name → the number of servers, or of replicas."""
    cost: float | None = None
    """Σ servers × replicas × `server_cost` of the allocation, in the currency of `server_cost`."""
    optimal: bool | None = None
    """Whether no allocation is cheaper, as a proved fact."""
    confident: bool | None = None
    """From a simulation: whether the answer meets the targets, and the next cheaper one fails, beyond the noise."""
    checks: list[Check]
    """One for each target, at the answer."""
    solution: Solution
    """The system at the answer."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""


class SweepRange(Model):
    """Evenly spaced values."""

    start: Number
    """The first value, in the unit of `vary`."""
    stop: Number
    """The last value, included, in the unit of `vary`."""
    step: Number
    """From one value to the next, in the unit of `vary`. Negative to go down."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.step == 0 or (self.stop != self.start and (self.stop > self.start) != (self.step > 0)):
            raise InvalidRequest(f"Steps of {self.step:g} never lead from {self.start:g} to {self.stop:g}.", "/step")
        return self


class SweepRequest(SystemRequest):
    """A system, and the values of one parameter to solve it at."""

    vary: Vary
    """The parameter that takes each value."""
    station: Name | None = None
    """The station of a network to vary."""
    values: Annotated[list[Number], Field(min_length=1), LONG] | None = None
    """The values, in the unit of `vary`. Give these or `range`."""
    range: SweepRange | None = None
    """In place of `values`."""

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        rules.exactly_one(self, "values", "range")
        return self


class SweepPoint(Answer):
    """The system at one value: a solution or an error."""

    value: float
    """The value, in the unit of `vary`."""
    solution: Solution | None = None
    """Null where there is an `error`."""
    error: Problem | None = None
    """Why this point has no solution."""


class Sweep(Answer):
    """A system at each value of one parameter."""

    points: list[SweepPoint]
    """One for each value, in order."""


class DemandInterval(Sparse):
    """The demand in one interval of a forecast."""

    label: Name | None = None
    """Any text, such as `09:30`. The answer repeats it."""
    arrival_count: NonNegative
    """The number of customers that arrive in the interval."""
    mean_service_time: Positive | None = None
    """Their mean service time, in units of time. The request's, by default."""


class StaffingRequest(Model):
    """A forecast, and the targets that each of its intervals must meet."""

    interval_length: Positive
    """The length of each interval, in units of time."""
    intervals: Annotated[list[DemandInterval], Field(min_length=1, max_length=limits.STAFFING_INTERVALS), LONG]
    """The forecast, in order."""
    mean_service_time: Positive | None = None
    """For the intervals that have none of their own, in units of time."""
    mean_patience: Positive | None = None
    """How long callers wait before they give up (Erlang A), in units of time. Without it, none does (Erlang C)."""
    targets: Targets
    """What must hold in each interval. With `mean_patience`, one target must limit those who give up."""
    shrinkage: Annotated[Float, Field(ge=0, lt=1)] = 0.0
    """The share of scheduled time that is lost to breaks, training and absence, from 0 to 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, interval in enumerate(self.intervals if self.mean_service_time is None else ()):
            if interval.arrival_count and interval.mean_service_time is None:
                detail = "Give 'mean_service_time', in this interval or for the whole request."
                raise InvalidRequest(detail, f"/intervals/{index}/mean_service_time")
        return self


class StaffedInterval(Answer):
    """What one interval needs."""

    label: str | None
    """As it was given."""
    offered_load: float
    """Arrival rate × mean service time, in erlangs."""
    servers: int
    """The least number of servers at work that meets the targets."""
    scheduled: int
    """The number of people to schedule: ⌈servers / (1 − shrinkage)⌉."""
    checks: list[Check]
    """The targets, with that many servers."""
    metrics: Metrics | None
    """With that many servers. Null for an interval without arrivals."""


class Staffing(Answer):
    """The servers for each interval of a forecast."""

    intervals: list[StaffedInterval]
    """One for each of the request's, in order."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""
