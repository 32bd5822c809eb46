"""Distributions in a role: as a time, as a gap between arrivals, as the size of a batch."""

from typing import Annotated

from pydantic import AfterValidator

from sojourn.model import distributions as d
from sojourn.model.distributions import Distribution
from sojourn.model.errors import InvalidRequest


def _lowest(distribution: Distribution) -> tuple[str, float]:
    """The field that could make a value negative, and what it holds."""
    match distribution:
        case d.Deterministic():
            return "value", distribution.value
        case d.Uniform() | d.Triangular() | d.DiscreteUniform():
            return "low", distribution.low
        case d.Normal():
            return "mean", distribution.mean
        case d.Empirical():
            least = min(distribution.values)
            return f"values/{distribution.values.index(least)}", least
        case d.Histogram():
            return "bounds/0", distribution.bounds[0]
    return "", 0.0


def always_zero(distribution: Distribution) -> bool:
    match distribution:
        case d.Deterministic():
            return distribution.value == 0
        case d.Uniform() | d.Triangular() | d.DiscreteUniform():
            return distribution.high == 0
        case d.Normal():
            return distribution.mean == distribution.std == 0
        case d.Empirical():
            weights = distribution.weights or [1.0] * len(distribution.values)
            return not any(value and weight for value, weight in zip(distribution.values, weights, strict=True))
        case d.Bernoulli():
            return distribution.p == 0
        case d.Binomial():
            return distribution.p * distribution.trials == 0
        case d.Poisson():
            return distribution.mean == 0
        case d.TraceValues(values=list(values)):
            return not any(values)
    return False


def _time(distribution: Distribution) -> Distribution:
    field, lowest = _lowest(distribution)
    if lowest < 0:
        raise InvalidRequest(f"This cannot be negative here, but it is {lowest:g}.", f"/{field}")
    if isinstance(distribution, d.Pareto) and distribution.shape <= 1:
        raise InvalidRequest("A Pareto time with a shape of 1 or less has no mean. Use a shape above 1.", "/shape")
    return distribution


def _gap(distribution: Distribution) -> Distribution:
    if always_zero(distribution):
        raise InvalidRequest("This is always 0, so the arrival rate would be infinite.")
    return distribution


def _batch_size(distribution: Distribution) -> Distribution:
    match distribution:
        case d.Bernoulli() | d.Geometric() | d.Binomial() | d.Poisson() | d.DiscreteUniform():
            whole = True
        case d.Deterministic():
            whole = distribution.value.is_integer()
        case d.Empirical(values=list(values)) | d.TraceValues(values=list(values)):
            whole = all(value.is_integer() for value in values)
        case _:
            whole = False
    if not whole:
        raise InvalidRequest("A batch size must be a whole number. Use a type such as 'geometric' or 'empirical'.")
    if always_zero(distribution):
        raise InvalidRequest("Every batch would be empty. For no traffic, use a rate of 0.")
    return distribution


Time = Annotated[Distribution, AfterValidator(_time)]
Gap = Annotated[Time, AfterValidator(_gap)]
BatchSize = Annotated[Time, AfterValidator(_batch_size)]
