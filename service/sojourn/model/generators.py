"""Generators of random numbers and tests of them, for teaching."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn.model.base import LONG, WHOLE, Answer, Count, Int, Model, Probability
from sojourn.model.errors import InvalidRequest

LARGEST_MODULUS = 2**64
MOST_VALUES = 1_000_000
LONGEST_SHUFFLED_PERIOD = 200_000

Word = Annotated[Int, Field(ge=0, le=LARGEST_MODULUS), WHOLE]


class Lcg(Model):
    """A linear congruential generator: x ← (`multiplier` × x + `increment`) mod `modulus`, from x = `seed`."""

    multiplier: Word
    """The factor on each value."""
    increment: Word = 0
    """What is added to the product, without a unit."""
    modulus: Annotated[Int, Field(ge=2, le=LARGEST_MODULUS), WHOLE]
    """The number of values that there can be."""
    seed: Word
    """The value to start from."""


class LcgRequest(Model):
    """A linear congruential generator to run."""

    generator: Lcg
    """The generator whose values come out."""
    count: Count
    """The number of values to give."""
    shuffle_with: Lcg | None = None
    """Picks which entry of a table of the generator's values comes out next (MacLaren and Marsaglia)."""
    table_size: Annotated[Int, Field(ge=1, le=65_536), WHOLE] = 128
    """With `shuffle_with`: the number of entries in the table."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        # A generated client sends the default unasked.
        if self.shuffle_with is None and self.table_size != LcgRequest.model_fields["table_size"].default:
            raise InvalidRequest("Only shuffling has a table. Give 'shuffle_with', or leave this out.", "/table_size")
        return self


class LcgSequence(Answer):
    """What a generator gives, and how long until it repeats."""

    values: list[int]
    """Those after the seed, without a unit. JavaScript rounds any above 2⁵³."""
    uniforms: list[float]
    """Each value over the modulus, from 0 to 1."""
    full_period: bool
    """Whether `generator` passes through all of its `modulus` values."""
    reasons: list[str]
    """The conditions for that which fail, or else those which hold."""
    period: int | None
    """The number of values in the cycle that `values` ends up in. Null if, with shuffling, it is too long to find."""
    longest_period: int
    """The largest number of values in a cycle at this modulus: itself, or less if the increment is 0."""


class RandomnessRequest(Model):
    """Numbers to test."""

    uniforms: Annotated[list[Probability], Field(min_length=2), LONG]
    """Each from 0 to 1, in the order in which they were made."""


class RandomnessTest(Answer):
    """The outcome of one test."""

    name: str
    """`frequency`, `serial_pairs`, `serial_triples`, `runs` or `kolmogorov_smirnov`."""
    statistic: float
    """The test's own statistic, without a unit."""
    p_value: float | None
    """The chance that true uniforms do as badly, from 0 to 1. Null if there are too few for this test."""
    degrees_of_freedom: int | None = None
    """Of a chi-square statistic: the number of cells that are free to vary."""


class Randomness(Answer):
    """Whether numbers look independent and uniform."""

    tests: list[RandomnessTest]
    """One for each test."""
