"""The law behind a Distribution that stands for any number, and not only for a time."""

from collections.abc import Iterator

from sojourn.model import distributions as d
from sojourn.model.solution import Caveat
from sojourn.probability.laws import Law
from sojourn.probability.laws.normal import Normal
from sojourn.probability.times import unbounded_law_of

SHORT_LIST = 200


def variable_of(distribution: d.Distribution) -> Law:
    """A normal keeps its negative values here, and a mean may be negative or infinite."""
    if isinstance(distribution, d.Normal) and distribution.std:
        return Normal(distribution.mean, distribution.std)
    return unbounded_law_of(distribution)


def stand_in(distribution: d.Distribution, at: str) -> Iterator[Caveat]:
    if isinstance(distribution, d.General) and variable_of(distribution).is_random:
        detail = f"{at} gives only two moments, so a gamma distribution stands in. Other shapes give other tails."
        yield Caveat(code="shape_assumed", detail=detail)


def is_light(distribution: d.Distribution) -> bool:
    """Whether a few hundred values of any of its functions are sure to take only milliseconds."""
    match distribution:
        case d.Hyperexponential() | d.Hypoexponential() | d.PhaseType() | d.Binomial() | d.Poisson() | d.Erlang():
            return False
        case d.Gamma() | d.General():
            return variable_of(distribution).is_smooth
    return not any(isinstance(value, list) and len(value) > SHORT_LIST for value in vars(distribution).values())
