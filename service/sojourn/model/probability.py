"""Questions about a distribution, or a sum of several, and their answers."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import (
    LONG,
    Answer,
    Count,
    Float,
    LongCount,
    Model,
    Number,
    Percentile,
    PositiveCount,
    Probability,
)
from sojourn.model.distributions import Distribution
from sojourn.model.errors import InvalidRequest
from sojourn.model.solution import Caveat

MOST_POINTS = 10_000
MOST_TERMS = 100
MOST_DRAWS = 1_000_000
MOST_INVERSIONS = 10_000  # where each takes a search
MOST_CONVOLUTIONS = 400


class CurveQuestions(Model):
    points: Annotated[list[Number], Field(max_length=MOST_POINTS)] = []
    """Where `density` and `cdf` are taken, in the variable's unit."""
    percentiles: Annotated[list[Percentile], Field(max_length=limits.REPORT_ITEMS)] = [50.0, 90.0, 95.0, 99.0]
    """The percentiles to give, from 0 to 100."""


class DistributionRequest(CurveQuestions):
    """A distribution, and where to look at it."""

    distribution: Distribution
    """Of a variable in any unit. Its values may be negative here, so a `normal` is not cut off at 0."""


class Term(Model):
    """`scale` times the sum of `count` independent draws."""

    distribution: Distribution
    """Of one draw, in any unit."""
    count: PositiveCount = 1
    """The number of draws."""
    scale: Number = 1.0
    """A factor on the term: −1 subtracts it."""


class SumRequest(CurveQuestions):
    """A sum of random terms, and where to look at it."""

    terms: Annotated[list[Term], Field(min_length=1, max_length=MOST_TERMS)]
    """What is added up. They are independent, unless there are `covariances`."""
    covariances: Annotated[list[Annotated[list[Float], LONG]], LONG] | None = None
    """A symmetric matrix, in the variable's unit squared: between a draw of one term and a draw of another, before
    `scale`. The diagonal holds each distribution's own variance, or 0 to stand for it. With it, there are no
    `percentiles`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, term in enumerate(self.terms):
            if 0 < abs(term.scale) < limits.SMALLEST:
                raise InvalidRequest(f"{term.scale:g} is too small to compute with.", f"/terms/{index}/scale")
        if self.covariances is None:
            return self
        if "percentiles" in self.model_fields_set and self.percentiles:
            detail = "Covariances do not settle the shape of a sum, so it has no percentiles. Leave out one of the two."
            raise InvalidRequest(detail, "/percentiles")
        rules.require_length(self.covariances, len(self.terms), "covariances", "one row for each term")
        for row, entries in enumerate(self.covariances):
            rules.require_length(entries, len(self.terms), f"covariances/{row}", "the matrix is square")
            for column in range(row):
                if abs(entries[column] - (mirrored := self.covariances[column][row])) > 1e-9 * abs(mirrored):
                    detail = (
                        f"The matrix must be symmetric, but this is {entries[column]:g} and its mirror {mirrored:g}."
                    )
                    raise InvalidRequest(detail, f"/covariances/{row}/{column}")
        return self


class DistributionSummary(Answer):
    """A distribution in numbers. One that is infinite, undefined or out of the method's reach is null."""

    mean: float | None
    """The mean, in the variable's unit."""
    variance: float | None
    """The variance, in the variable's unit squared."""
    scv: float | None
    """Variance / mean², without a unit."""
    moments: list[float | None]
    """E[X], E[X²] and E[X³]: in the variable's unit, its square and its cube."""
    discrete: bool
    """Whether the variable takes only separate values."""
    density: list[float | None]
    """At each of `points`, per unit of the variable. If `discrete`, the probability of that value, from 0 to 1."""
    cdf: list[float | None]
    """P(X ≤ x) at each of `points`, from 0 to 1."""
    percentiles: dict[str, float | None]
    """Maps "p99" to the least x with P(X ≤ x) ≥ 0.99, in the variable's unit."""
    mean_residual_life: float | None
    """E[X²] / 2E[X], in the variable's unit: what a random observer still waits, if X is the time between events. Null
    unless E[X] > 0."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""


class SumSummary(DistributionSummary):
    """The distribution of a sum, beside the central limit's answer. What is infinite or out of reach is null."""

    normal_cdf: list[float | None]
    """At each of `points`, the cdf of a normal distribution with this mean and variance, from 0 to 1."""
    method: str
    """How `density`, `cdf` and `percentiles` were found. The moments are always exact."""
    accuracy: Literal["exact", "approximate"]
    """`exact` means right to 1e-6 relatively, or for a probability to 1e-12."""
    cdf_error: float | None = None
    """If `approximate`: an estimate of the largest error in `cdf`, from 0 to 1."""


class SamplesRequest(Model):
    """A distribution to draw from."""

    distribution: Distribution
    """Of a variable in any unit."""
    count: Count | None = None
    """The number of values. Not needed with `uniforms`."""
    seed: LongCount | None = None
    """Drawn and reported by default. The same request and seed give the same values."""
    uniforms: Annotated[list[Probability], LONG] | None = None
    """In place of `seed`: each u, from 0 to 1, gives the least x with P(X ≤ x) ≥ u."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.at_most_one(self, "seed", "uniforms")
        if self.uniforms is None and self.count is None:
            raise InvalidRequest("Give 'count' or 'uniforms'.")
        if self.uniforms is not None and self.count is not None:
            rules.require_length(self.uniforms, self.count, "uniforms", "as many as 'count'")
        return self


class Samples(Answer):
    """Values from a distribution."""

    values: list[float | None]
    """The draws, in the variable's unit. An infinite one is null."""
    seed: int | None
    """The seed that gives these values again. Null with `uniforms`."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""
