"""A distribution that is tried for a fit."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from sojourn.model.distributions import Distribution, Normal
from sojourn.model.fitting import DistributionFit
from sojourn.model.quantities import Time
from sojourn.model.solution import Caveat
from sojourn.probability.laws import Law
from sojourn.probability.times import law_of
from sojourn.probability.variables import variable_of

Fields = dict[str, Any]

# A normal stands for values that are never negative only this many deviations above 0: a queue would cut it there.
NORMAL_CLEARANCE = 3.0

_ANY: TypeAdapter[Distribution] = TypeAdapter(Distribution)
_TIME: TypeAdapter[Distribution] = TypeAdapter(Time)


class Candidate(NamedTuple):
    distribution: Distribution
    law: Law

    def as_fit(self, parameters: int, **quality: float | None) -> DistributionFit:
        mean, variance = self.law.mean, self.law.variance
        scv = variance / mean / mean if mean else None
        return DistributionFit(
            distribution=self.distribution, mean=mean, scv=scv, parameter_count=parameters, **quality
        )


def candidate(fields: Fields, *, signed: bool = False) -> Candidate | None:
    """None if the vocabulary would refuse these fields: as a time, unless values may be `signed`."""
    plain = {
        name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value for name, value in fields.items()
    }
    try:
        distribution = (_ANY if signed else _TIME).validate_python(plain)
        if signed:
            return Candidate(distribution, variable_of(distribution))
        law = law_of(distribution)
    except ValueError:
        return None
    if isinstance(distribution, Normal):
        clear = distribution.mean >= NORMAL_CLEARANCE * distribution.std
        return Candidate(distribution, variable_of(distribution)) if clear else None
    return Candidate(distribution, law)


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a function of a positive number crosses 0, or the nearer end if it does not."""
    from scipy import optimize  # slow to import

    def in_logs(exponent: float) -> float:
        return rising(math.exp(exponent))

    if in_logs(math.log(low)) >= 0:
        return low
    if in_logs(math.log(high)) <= 0:
        return high
    return math.exp(optimize.brentq(in_logs, math.log(low), math.log(high), xtol=1e-14, disp=False))


def tail_caveats(best: DistributionFit) -> list[Caveat]:
    if best.scv != math.inf:
        return []
    detail = "The best fit has an infinite variance, so a queue with this service time has no finite mean wait."
    return [Caveat(code="infinite", detail=detail)]
