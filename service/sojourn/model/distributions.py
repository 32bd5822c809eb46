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
    """1 / `mean`: for a time, per unit of time."""
    mean: Positive | None = None
    """The mean, in the variable's unit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.exactly_one(self, "rate", "mean")
        return self


class Deterministic(Sparse):
    """Always the same value."""

    type: Literal["deterministic"]
    value: Number
    """The value, in the variable's unit."""


def _require_order(low: float, high: float) -> None:
    if high < low:
        raise InvalidRequest(f"'high' is {high:g}, below 'low' at {low:g}.", "/high")


class Uniform(Sparse):
    """Any value from `low` to `high`, all equally likely."""

    type: Literal["uniform"]
    low: Number
    """The least value, in the variable's unit."""
    high: Number
    """The greatest value, in the variable's unit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_order(self.low, self.high)
        return self


class Triangular(Sparse):
    """A density that rises from `low` to `mode`, and falls to `high`."""

    type: Literal["triangular"]
    low: Number
    """The least value, in the variable's unit."""
    mode: Number
    """The most likely value, in the variable's unit."""
    high: Number
    """The greatest value, in the variable's unit."""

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
    """The number of phases."""
    mean: Positive
    """The mean of the whole, not of one phase, in the variable's unit."""


class Hyperexponential(Sparse):
    """One of several exponentials, chosen at random."""

    type: Literal["hyperexponential"]
    probabilities: Annotated[list[Probability], LONG]
    """The chance of each exponential, from 0 to 1. They sum to 1."""
    rates: Rates
    """1 / mean of each exponential: for a time, per unit of time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.require_length(self.probabilities, len(self.rates), "probabilities", "one for each rate")
        rules.require_sum_of_one(self.probabilities, "probabilities")
        return self


class Hypoexponential(Sparse):
    """The sum of several exponentials."""

    type: Literal["hypoexponential"]
    rates: Rates
    """1 / mean of each exponential: for a time, per unit of time."""


class PhaseType(Sparse):
    """The time until a Markov chain leaves its phases."""

    type: Literal["phase_type"]
    initial: Annotated[list[Probability], Field(min_length=1, max_length=limits.PHASES)]
    """The probability of starting in each phase, from 0 to 1."""
    generator: Matrix
    """Rates from each phase (row) to each (column), per unit of time. What a row lacks to sum to 0 leaves."""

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
    """The mean, in the variable's unit."""
    scv: Rate | None = None
    """Variance / mean², without a unit. Give this or `std`."""
    std: Rate | None = None
    """The standard deviation, in the variable's unit."""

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
    """The exponent, without a unit. 1 is an exponential, and less has a longer tail."""
    scale: Positive
    """The value that 63.2% of draws stay below, in the variable's unit."""


class Pareto(Sparse):
    """P(X > x) = (minimum / x)^shape."""

    type: Literal["pareto"]
    shape: Positive
    """The exponent, without a unit. The mean is finite above 1, and the variance above 2."""
    minimum: Positive
    """The least value, in the variable's unit."""


class Normal(Sparse):
    """A normal distribution. Used as a time, it is conditioned on being positive."""

    type: Literal["normal"]
    mean: Number
    """The mean before any conditioning, in the variable's unit."""
    std: Rate
    """The standard deviation before any conditioning, in the variable's unit."""


def _require_weight(weights: list[float], name: str) -> None:
    if not any(weights):
        raise InvalidRequest("At least one must be above 0.", f"/{name}")


class Empirical(Sparse):
    """Observed values, drawn independently."""

    type: Literal["empirical"]
    values: Annotated[list[Number], Field(min_length=1), LONG]
    """The observations, in the variable's unit."""
    weights: Annotated[list[NonNegative], LONG] | None = None
    """How often each value is drawn, as ratios. Equal by default."""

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
    """The n + 1 edges, rising, in the variable's unit."""
    counts: Annotated[list[NonNegative], Field(min_length=1), LONG]
    """The number of observations in each of the n buckets, or their ratios. These are not cumulative."""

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
    """The probability of a 1, from 0 to 1."""


class Geometric(Sparse):
    """Trials up to the first success: 1, 2, …, with mean 1 / `p`."""

    type: Literal["geometric"]
    p: Chance
    """The probability that a trial succeeds, from 0 to 1."""


class Binomial(Sparse):
    """Successes among `trials`."""

    type: Literal["binomial"]
    trials: Count
    """The number of trials."""
    p: Probability
    """The probability that a trial succeeds, from 0 to 1."""


class Poisson(Sparse):
    """A Poisson count."""

    type: Literal["poisson"]
    mean: Annotated[Float, Field(ge=0, le=1e15)]
    """The mean number of events."""


class DiscreteUniform(Sparse):
    """A whole number from `low` to `high`, both included."""

    type: Literal["discrete_uniform"]
    low: Integer
    """The least value, in the variable's unit."""
    high: Integer
    """The greatest value, in the variable's unit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_order(self.low, self.high)
        return self


class TraceValues(Recorded):
    """The n-th arrival gets the n-th value. Give `values` or `trace_id`. Analytic routes read it as `empirical`."""

    type: Literal["trace"]
    values: Annotated[list[NonNegative], Field(min_length=1), LONG] | None = None
    """One for each arrival, in the variable's unit."""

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
