"""The distributions of times and sizes."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from sojourn.model import limits, rules
from sojourn.model.base import (
    LONG,
    Chance,
    Count,
    Float,
    Integer,
    Matrix,
    NonNegative,
    Number,
    Positive,
    PositiveCount,
    Probability,
    Rate,
    Row,
    Sparse,
)
from sojourn.model.errors import InvalidRequest
from sojourn.model.recorded import Recorded

Rates = Annotated[list[Positive], Field(min_length=1, max_length=limits.PHASES)]


class Exponential(Sparse):
    """Memoryless times. Give `rate` or `mean`."""

    type: Literal["exponential"]
    rate: Positive | None = None
    """Per unit of time."""
    mean: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.exactly_one(self, "rate", "mean")
        return self


class Deterministic(Sparse):
    """Always the same value."""

    type: Literal["deterministic"]
    value: Number


def _require_order(low: float, high: float) -> None:
    if high < low:
        raise InvalidRequest(f"'high' is {high:g}, below 'low' at {low:g}.", "/high")


class Uniform(Sparse):
    """Any value from `low` to `high`, all equally likely."""

    type: Literal["uniform"]
    low: Number
    high: Number

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_order(self.low, self.high)
        return self


class Triangular(Sparse):
    """A density that rises from `low` to `mode`, and falls to `high`."""

    type: Literal["triangular"]
    low: Number
    mode: Number
    high: Number

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_order(self.low, self.high)
        if not self.low <= self.mode <= self.high:
            raise InvalidRequest(f"'mode' must lie from {self.low:g} to {self.high:g}.", "/mode")
        return self


class Erlang(Sparse):
    """The sum of equal exponential phases."""

    type: Literal["erlang"]
    phases: PositiveCount
    mean: Positive
    """Of the whole, not of one phase."""


class Hyperexponential(Sparse):
    """One of several exponentials, chosen at random."""

    type: Literal["hyperexponential"]
    probabilities: Annotated[list[Probability], LONG]
    rates: Rates

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.require_length(self.probabilities, len(self.rates), "probabilities", "one for each rate")
        rules.require_sum_of_one(self.probabilities, "probabilities")
        return self


class Hypoexponential(Sparse):
    """The sum of several exponentials."""

    type: Literal["hypoexponential"]
    rates: Rates


class PhaseType(Sparse):
    """The time until a Markov chain leaves its phases."""

    type: Literal["phase_type"]
    initial: Annotated[list[Probability], Field(min_length=1, max_length=limits.PHASES)]
    """The probability of starting in each phase."""
    generator: Matrix
    """Rates between phases. What a row lacks to sum to 0 is its rate of leaving."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.require_sum_of_one(self.initial, "initial")
        exits = rules.require_generator(self.generator, len(self.initial), may_exit=True)
        if trapped := set(range(len(self.initial))) - rules.reachable(exits, rules.predecessors(self.generator)):
            detail = f"Phase {min(trapped)} never leads out. Some row that it leads to must sum to less than 0."
            raise InvalidRequest(detail, f"/generator/{min(trapped)}")
        return self


class TwoMoments(Sparse):
    mean: Positive
    scv: Rate | None = None
    """Variance / mean². Give this or `std`."""
    std: Rate | None = None
    """The standard deviation of the variable itself."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.exactly_one(self, "scv", "std")
        return self


class Gamma(TwoMoments):
    """A gamma distribution, by its mean and spread."""

    type: Literal["gamma"]


class Lognormal(TwoMoments):
    """A lognormal distribution, by the mean and spread of the variable itself, not of its logarithm."""

    type: Literal["lognormal"]


class General(TwoMoments):
    """Only two moments are known. Where a shape is needed, a gamma stands in, with a warning."""

    type: Literal["general"]


class Weibull(Sparse):
    """P(X > x) = exp(−(x / scale)^shape)."""

    type: Literal["weibull"]
    shape: Annotated[Float, Field(ge=0.02, le=limits.LARGEST)]
    scale: Positive


class Pareto(Sparse):
    """P(X > x) = (minimum / x)^shape."""

    type: Literal["pareto"]
    shape: Positive
    minimum: Positive


class Normal(Sparse):
    """A normal distribution. Used as a time, it is conditioned on being positive."""

    type: Literal["normal"]
    mean: Number
    std: Rate


def _require_weight(weights: list[float], name: str) -> None:
    if not any(weights):
        raise InvalidRequest("At least one must be above 0.", f"/{name}")


class Empirical(Sparse):
    """Observed values, drawn independently."""

    type: Literal["empirical"]
    values: Annotated[list[Number], Field(min_length=1), LONG]
    weights: Annotated[list[NonNegative], LONG] | None = None
    """How often each value is drawn, in any unit. Equal by default."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.weights is not None:
            rules.require_length(self.weights, len(self.values), "weights", "one for each value")
            _require_weight(self.weights, "weights")
        return self


class Histogram(Sparse):
    """Buckets, uniform within each."""

    type: Literal["histogram"]
    bounds: Row
    """The n + 1 edges, rising."""
    counts: Annotated[list[NonNegative], Field(min_length=1), LONG]
    """What each of the n buckets holds. These are not cumulative."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.require_length(self.bounds, len(self.counts) + 1, "bounds", "one more than 'counts'")
        _require_weight(self.counts, "counts")
        for index, (lower, upper) in enumerate(pairwise(self.bounds), start=1):
            if upper <= lower:
                raise InvalidRequest(f"Bounds must rise, but {upper:g} follows {lower:g}.", f"/bounds/{index}")
        return self


class Bernoulli(Sparse):
    """1 with probability `p`, else 0."""

    type: Literal["bernoulli"]
    p: Probability


class Geometric(Sparse):
    """Trials up to the first success: 1, 2, …, with mean 1 / `p`."""

    type: Literal["geometric"]
    p: Chance


class Binomial(Sparse):
    """Successes among `trials`."""

    type: Literal["binomial"]
    trials: Count
    p: Probability


class Poisson(Sparse):
    """A Poisson count."""

    type: Literal["poisson"]
    mean: Annotated[Float, Field(ge=0, le=1e15)]


class DiscreteUniform(Sparse):
    """A whole number from `low` to `high`, both included."""

    type: Literal["discrete_uniform"]
    low: Integer
    high: Integer

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_order(self.low, self.high)
        return self


class TraceValues(Recorded):
    """The n-th arrival gets the n-th value. Analytic routes read it as `empirical`."""

    type: Literal["trace"]
    values: Annotated[list[NonNegative], Field(min_length=1), LONG] | None = None

    @property
    def listed(self) -> list[float] | None:
        return self.values

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_one_source("values")
        return self


Distribution = TypeAliasType(
    "Distribution",
    Annotated[
        Exponential
        | Deterministic
        | Uniform
        | Triangular
        | Erlang
        | Hyperexponential
        | Hypoexponential
        | PhaseType
        | Gamma
        | Lognormal
        | General
        | Weibull
        | Pareto
        | Normal
        | Empirical
        | Histogram
        | Bernoulli
        | Geometric
        | Binomial
        | Poisson
        | DiscreteUniform
        | TraceValues,
        Field(discriminator="type"),
    ],
)


def exponential(mean: float) -> Exponential:
    return Exponential(type="exponential", mean=mean)
