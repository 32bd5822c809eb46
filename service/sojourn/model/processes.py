"""Random processes: Poisson arrivals, and Gauss–Markov motion."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import Answer, Count, LongCount, Model, NonNegative, Number, Probability, Rate
from sojourn.model.errors import InvalidRequest

MOST_EVENTS = 1_000_000
MOST_STEPS = 1_000_000


class PoissonProcessRequest(Model):
    """Poisson streams to merge, count and split."""

    rates: Annotated[list[Rate], Field(min_length=1, max_length=limits.REPORT_ITEMS)]
    """Arrivals per unit of time of independent Poisson streams, which are merged."""
    duration: Rate
    """How long arrivals are counted, in units of time."""
    counts: Annotated[list[LongCount], Field(max_length=limits.PMF_LENGTH)] = []
    """Numbers of arrivals within `duration` to give the probability of."""
    split: Annotated[list[Probability], Field(max_length=limits.REPORT_ITEMS)] = []
    """The chance that an arrival takes each branch, from 0 to 1. What is left of 1 takes none."""
    seed: LongCount | None = None
    """Asks for `times`. The same request and seed give the same ones."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (total := math.fsum(self.split)) > 1 + rules.SUM_TOLERANCE:
            raise InvalidRequest(f"These probabilities sum to {total:.12g}. They must sum to at most 1.", "/split")
        return self


class PoissonProcess(Answer):
    """The merged stream, and its branches."""

    rate: float
    """Arrivals per unit of time of the merged stream."""
    mean_count: float
    """The mean number of arrivals within `duration`. This is also its variance."""
    probabilities: list[float]
    """The chance of exactly each of `counts`, from 0 to 1."""
    cdf: list[float]
    """The chance of at most each of `counts`, from 0 to 1."""
    split_rates: list[float]
    """Arrivals per unit of time of each branch, which is a Poisson stream of its own."""
    times: list[float] | None
    """With `seed`: the arrivals of one run, in units of time."""


class GaussMarkovStart(Model):
    """Where a node starts, and how it moves at first."""

    x: Number = 0.0
    """Its position, in units of distance."""
    y: Number = 0.0
    """Its position, in units of distance."""
    speed: Number | None = None
    """Its speed, in units of distance per step. `mean_speed` by default."""
    direction: Number | None = None
    """Its direction, in radians. `mean_direction` by default."""


class GaussMarkovRequest(Model):
    """A node whose speed and direction each follow vₙ = α vₙ₋₁ + (1 − α) mean + √(1 − α²) · Normal(0, std)."""

    alpha: Probability
    """Memory, from 0 to 1: 0 draws each step afresh, and 1 never changes course."""
    mean_speed: Number
    """The speed that it tends to, in units of distance per step."""
    mean_direction: Number
    """The direction that it tends to, in radians from the x axis towards the y axis."""
    speed_std: NonNegative
    """The standard deviation of the speed, in units of distance per step."""
    direction_std: NonNegative
    """The standard deviation of the direction, in radians."""
    steps: Count
    """The number of steps."""
    seed: LongCount | None = None
    """Drawn and reported by default. The same request and seed give the same path."""
    start: GaussMarkovStart = GaussMarkovStart()
    """The origin and the means, by default."""


class GaussMarkovPath(Answer):
    """A node's path. Each list holds the start, and then one value for each step."""

    x: list[float]
    """Its position, in units of distance."""
    y: list[float]
    """Its position, in units of distance."""
    speed: list[float]
    """Its speed, in units of distance per step. A negative speed moves backwards."""
    direction: list[float]
    """Its direction, in radians."""
    seed: int
    """The seed that gives this path again."""
