"""What an SLA asks for, and whether it holds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sojourn.model import limits
from sojourn.model.base import Answer, Name, NonNegative, Percentile, Sparse
from sojourn.model.errors import InvalidRequest
from sojourn.model.metrics import percentile_key

Metric = Literal[
    "response_time",
    "waiting_time",
    "service_time",
    "service_level",
    "completion_level",
    "utilization",
    "busy_servers",
    "throughput",
    "arrival_rate",
    "probability_loss",
    "probability_wait",
    "probability_abandon",
    "probability_empty",
    "number_in_system",
    "number_in_queue",
]
TIMES = ("response_time", "waiting_time")
LEVELS = ("service_level", "completion_level")


class Target(Sparse):
    """A bound on one metric. Give `min`, `max` or both."""

    metric: Metric
    """What is bounded. For a time or a number present, its mean, unless `percentile` is given."""
    min: NonNegative | None = None
    """The least that is allowed, in the metric's unit."""
    max: NonNegative | None = None
    """The most that is allowed, in the metric's unit."""
    percentile: Percentile | None = None
    """For `response_time` and `waiting_time`: from 0 to 100. Without it, the mean."""
    within: NonNegative | None = None
    """The limit of a `service_level` or `completion_level`, in units of time."""
    class_name: Name | None = None
    """Narrows the target to one class."""
    station: Name | None = None
    """Narrows the target to one station."""

    @model_validator(mode="after")
    def _check_metric(self) -> Self:
        if self.percentile is not None and self.metric not in TIMES:
            raise InvalidRequest("Only 'response_time' and 'waiting_time' have percentiles.", "/percentile")
        if self.within is None and self.metric in LEVELS:
            raise InvalidRequest(f"{self.metric!r} needs 'within': the time limit.", "/within")
        if self.within is not None and self.metric not in LEVELS:
            raise InvalidRequest("Only 'service_level' and 'completion_level' take 'within'.", "/within")
        return self

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.min is None and self.max is None:
            raise InvalidRequest("Give 'min' or 'max'.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InvalidRequest(f"'min' is {self.min:g}, above 'max' at {self.max:g}.", "/min")
        if self.metric in (*LEVELS, "utilization") or self.metric.startswith("probability"):
            for field, bound in (("min", self.min), ("max", self.max)):
                if bound is not None and bound > 1:
                    detail = f"{self.metric!r} runs from 0 to 1. For {bound:g}%, write {bound / 100:g}."
                    raise InvalidRequest(detail, f"/{field}")
        return self

    @property
    def subject(self) -> str:
        """The metric in words, such as "p99 response_time at 'db'"."""
        words = [
            self.percentile is not None and percentile_key(self.percentile),
            self.metric,
            self.within is not None and f"within {self.within:g}",
            self.class_name and f"of {self.class_name!r}",
            self.station and f"at {self.station!r}",
        ]
        return " ".join(word for word in words if isinstance(word, str))


Targets = Annotated[list[Target], Field(min_length=1, max_length=limits.TARGETS)]


class Check(Answer):
    """A target, with the value of its metric and whether it is met."""

    metric: str
    """The target's metric."""
    min: float | None = None
    """The least that the target allows, in the metric's unit."""
    max: float | None = None
    """The most that the target allows, in the metric's unit."""
    percentile: float | None = None
    """The target's percentile, from 0 to 100."""
    within: float | None = None
    """The limit of the target's level, in units of time."""
    class_name: str | None = None
    """The class that the target is narrowed to."""
    station: str | None = None
    """The station that the target is narrowed to."""
    value: float | None
    """What was found, in the metric's unit. Null when it is infinite, or when there is nothing to measure."""
    met: bool
    """Whether the value lies within the target's bounds."""
    half_width: float | None = None
    """From a simulation: half the width of the value's confidence interval, in the metric's unit."""
    confident: bool | None = None
    """From a simulation: whether the whole interval lies on one side of the limit."""
