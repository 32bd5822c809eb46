"""Generators of random numbers and tests of them, for teaching."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn.model.base import LONG, WHOLE, Answer, Count, Int, Model, Probability
from sojourn.model.errors import InvalidRequest

LARGEST_MODULUS = 2**64
MOST_VALUES = 1_000_000
LONGEST_SHUFFLED_PERIOD = 200_000

Word = Annotated[Int, Field(ge=0, le=LARGEST_MODULUS), WHOLE]


class Congruential(Model):
    """x ← (`multiplier` × x + `increment`) mod `modulus`, from x = `seed`."""

    multiplier: Word
    increment: Word = 0
    modulus: Annotated[Int, Field(ge=2, le=LARGEST_MODULUS), WHOLE]
    seed: Word


class LcgRequest(Model):
    generator: Congruential
    count: Count
    shuffle_with: Congruential | None = None
    """Picks which entry of a table of the generator's values comes out next (MacLaren and Marsaglia)."""
    table_size: Annotated[Int, Field(ge=1, le=65_536), WHOLE] = 128

    @model_validator(mode="after")
    def _check(self) -> Self:
        # A generated client sends the default unasked.
        if self.shuffle_with is None and self.table_size != LcgRequest.model_fields["table_size"].default:
            raise InvalidRequest("Only shuffling has a table. Give 'shuffle_with', or leave this out.", "/table_size")
        return self


class LcgSequence(Answer):
    values: list[int]
    """After the seed."""
    uniforms: list[float]
    """Each value over the modulus."""
    full_period: bool
    """Whether `generator` passes through all of its `modulus` values."""
    reasons: list[str]
    """The conditions for that which fail, or else those which hold."""
    period: int | None
    """The length of the cycle that `values` ends up in. Null if, with shuffling, it is too long to find."""
    longest_period: int
    """The most that this modulus allows: itself, or less if the increment is 0."""


class RandomnessRequest(Model):
    uniforms: Annotated[list[Probability], Field(min_length=2), LONG]
    """In the order in which they were made."""


class RandomnessTest(Answer):
    name: str
    """`frequency`, `serial_pairs`, `serial_triples`, `runs` or `kolmogorov_smirnov`."""
    statistic: float
    p_value: float | None
    """The chance that true uniforms do as badly. Null if there are too few for this test."""
    degrees_of_freedom: int | None = None
    """Of a chi-square statistic."""


class Randomness(Answer):
    tests: list[RandomnessTest]
