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
from sojourn.model.metrics import Metrics, Report
from sojourn.model.network import Network
from sojourn.model.problem import Problem
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat, Solution
from sojourn.model.system import System
from sojourn.model.targets import Check, Targets

Vary = Literal["servers", "replicas", "capacity", "speed", "arrival_rate", "population"]


class SystemRequest(Sparse):
    queue: Queue | None = None
    """Give this or `network`."""
    network: Network | None = None
    report: Report = Report()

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
    targets: Targets


class Sla(Answer):
    met: bool
    """Whether every target holds."""
    stable: bool
    checks: list[Check]
    solution: Solution | None
    """Null when the system is unstable."""
    headroom: float | None
    """The largest factor on the arrivals at which all targets hold: 0 if none does, null if there is no largest."""
    warnings: list[Caveat] = []


class SizingRequest(SystemRequest):
    targets: Targets
    vary: Vary = "servers"
    """The least `servers`, `replicas`, `capacity` or `speed`, or the largest `arrival_rate` or `population`."""
    station: Name | None = None
    """The station of a network to vary. Without it, `servers` or `replicas` are allocated to all."""
    min: Rate | None = None
    """The lowest value to consider."""
    max: Positive | None = None
    """The highest value to consider."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InvalidRequest(f"'min' is {self.min:g}, above 'max' at {self.max:g}.", "/min")
        return self


class Sizing(Answer):
    value: Annotated[int | float, WithJsonSchema({"type": "number", "format": "double"})] | None
    """Null when the answer is an `allocation`."""
    allocation: dict[str, int] | None = None
    """Station name → count."""
    cost: float | None = None
    """Σ servers × replicas × `server_cost` of the allocation."""
    optimal: bool | None = None
    """Whether no allocation is cheaper, as a proved fact."""
    confident: bool | None = None
    """From a simulation: whether the answer meets the targets, and the next cheaper one fails, beyond the noise."""
    checks: list[Check]
    solution: Solution
    warnings: list[Caveat] = []


class Range(Model):
    start: Number
    stop: Number
    """Included."""
    step: Number

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.step == 0 or (self.stop != self.start and (self.stop > self.start) != (self.step > 0)):
            raise InvalidRequest(f"Steps of {self.step:g} never lead from {self.start:g} to {self.stop:g}.", "/step")
        return self


class SweepRequest(SystemRequest):
    vary: Vary
    station: Name | None = None
    """The station of a network to vary."""
    values: Annotated[list[Number], Field(min_length=1), LONG] | None = None
    """Give these or `range`."""
    range: Range | None = None

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        rules.exactly_one(self, "values", "range")
        return self


class SweepPoint(Answer):
    value: float
    solution: Solution | None = None
    error: Problem | None = None
    """Why this point has no solution."""


class Sweep(Answer):
    points: list[SweepPoint]


class DemandInterval(Sparse):
    label: Name | None = None
    arrival_count: NonNegative
    mean_service_time: Positive | None = None
    """The request's, by default."""


class StaffingRequest(Model):
    interval_length: Positive
    intervals: Annotated[list[DemandInterval], Field(min_length=1, max_length=limits.STAFFING_INTERVALS), LONG]
    mean_service_time: Positive | None = None
    """For the intervals that have none of their own."""
    mean_patience: Positive | None = None
    """With it, callers give up (Erlang A). Without it, they wait (Erlang C)."""
    targets: Targets
    shrinkage: Annotated[Float, Field(ge=0, lt=1)] = 0.0
    """The share of scheduled time that is lost to breaks, training and absence."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, interval in enumerate(self.intervals if self.mean_service_time is None else ()):
            if interval.arrival_count and interval.mean_service_time is None:
                detail = "Give 'mean_service_time', in this interval or for the whole request."
                raise InvalidRequest(detail, f"/intervals/{index}/mean_service_time")
        return self


class StaffedInterval(Answer):
    label: str | None
    offered_load: float
    """In erlangs."""
    servers: int
    scheduled: int
    """⌈servers / (1 − shrinkage)⌉."""
    checks: list[Check]
    metrics: Metrics | None
    """Null for an interval without arrivals."""


class Staffing(Answer):
    intervals: list[StaffedInterval]
    warnings: list[Caveat] = []
