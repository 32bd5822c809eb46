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
    rates: Annotated[list[Rate], Field(min_length=1, max_length=limits.REPORT_ITEMS)]
    """Of independent Poisson streams, which are merged."""
    duration: Rate
    counts: Annotated[list[LongCount], Field(max_length=limits.PMF_LENGTH)] = []
    """Numbers of arrivals within `duration` to give the probability of."""
    split: Annotated[list[Probability], Field(max_length=limits.REPORT_ITEMS)] = []
    """The chance that an arrival takes each branch. What is left of 1 takes none."""
    seed: LongCount | None = None
    """Asks for `times`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (total := math.fsum(self.split)) > 1 + rules.SUM_TOLERANCE:
            raise InvalidRequest(f"These probabilities sum to {total:.12g}. They must sum to at most 1.", "/split")
        return self


class PoissonProcess(Answer):
    rate: float
    """Of the merged stream."""
    mean_count: float
    """Arrivals within `duration`. This is also their variance."""
    probabilities: list[float]
    """Of exactly each of `counts`."""
    cdf: list[float]
    """Of at most each of `counts`."""
    split_rates: list[float]
    """Each branch is a Poisson stream of its own."""
    times: list[float] | None
    """With `seed`: the arrivals of one run."""


class MotionStart(Model):
    x: Number = 0.0
    y: Number = 0.0
    speed: Number | None = None
    """`mean_speed` by default."""
    direction: Number | None = None
    """`mean_direction` by default."""


class GaussMarkovRequest(Model):
    alpha: Probability
    """Memory: 0 draws each step afresh, and 1 never changes course."""
    mean_speed: Number
    """Distance per step."""
    mean_direction: Number
    """In radians, from the x axis towards the y axis."""
    speed_std: NonNegative
    direction_std: NonNegative
    steps: Count
    seed: LongCount | None = None
    """Drawn and reported by default."""
    start: MotionStart = MotionStart()


class Motion(Answer):
    """Each list holds the start, and then one value for each step."""

    x: list[float]
    y: list[float]
    speed: list[float]
    """A negative speed moves backwards."""
    direction: list[float]
    seed: int
