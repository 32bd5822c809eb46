"""Fitting a distribution to samples, moments or percentiles."""

import re
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import LONG, Answer, Model, Number, Positive
from sojourn.model.distributions import Distribution
from sojourn.model.errors import InvalidRequest
from sojourn.model.solution import Caveat

MOST_SAMPLES = 5_000_000
# Moments that were written with a few digits may contradict each other by this much.
MOMENT_ROUNDING = 1e-9


class DistributionFitRequest(Model):
    """What is known of a variable. Give one of the three."""

    samples: Annotated[list[Number], Field(min_length=2), LONG] | None = None
    """Independent observations, in any unit."""
    moments: Annotated[list[Positive], Field(min_length=1, max_length=3)] | None = None
    """E[X], then E[X²], then E[X³], of a value in any unit that is never negative."""
    percentiles: Annotated[dict[str, Positive], Field(min_length=1, max_length=limits.REPORT_ITEMS)] | None = None
    """Values in any unit, such as `{"p50": 0.04, "p99": 0.4}`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.exactly_one(self, "samples", "moments", "percentiles")
        _require_possible(self.moments or [])
        for (level, value, key), (next_level, next_value, next_key) in pairwise(self.levels()):
            at = rules.pointer("percentiles", next_key)
            if next_level == level:
                raise InvalidRequest(f"{key!r} and {next_key!r} are the same percentile. Give it once.", at)
            if next_value < value:
                raise InvalidRequest(f"Percentiles cannot fall, but this is below {key} at {value:g}.", at)
        return self

    def levels(self) -> list[tuple[float, float, str]]:
        """Each percentile, its value and its key, rising."""
        return sorted((_percentile(key), value, key) for key, value in (self.percentiles or {}).items())


def _percentile(key: str) -> float:
    if not re.fullmatch(r"p[0-9]{1,2}(\.[0-9]{1,12})?", key) or not float(key[1:]):
        detail = "Name a percentile above 0 and below 100, such as 'p50' or 'p99.9'."
        raise InvalidRequest(detail, rules.pointer("percentiles", key[:200]))
    return float(key[1:])


def _require_possible(moments: list[float]) -> None:
    raw = [1.0, *moments]
    for order in range(2, len(raw)):
        least = raw[order - 1] ** 2 / raw[order - 2]
        if raw[order] < least * (1 - MOMENT_ROUNDING):
            detail = f"These are raw moments, so E[X^{order}] is at least {least:.9g}, but it is {raw[order]:.9g}."
            raise InvalidRequest(f"{detail} E[X^2] is the variance plus the squared mean.", f"/moments/{order - 1}")


class DistributionFit(Answer):
    """One fitted distribution. Fields that do not apply to what was given are null."""

    distribution: Distribution
    """Ready for any other route, in the variable's unit."""
    mean: float
    """Its mean, in the variable's unit."""
    scv: float | None
    """Its variance / mean², without a unit."""
    parameter_count: int
    """The number of parameters that were estimated."""
    log_likelihood: float | None = None
    """From samples: the natural logarithm of their likelihood, without a unit."""
    aic: float | None = None
    """From samples: Akaike's information criterion, without a unit. Lower is better."""
    bic: float | None = None
    """From samples: the Bayesian information criterion, without a unit. It ranks the fits, and lower is better."""
    ks_distance: float | None = None
    """From samples: the largest gap between their cdf and this one, from 0 to 1."""
    p_value: float | None = None
    """From samples: of a chi-square test that allows for the estimated parameters, from 0 to 1. A small one rejects the
    fit."""
    relative_error: float | None = None
    """From moments or percentiles: the most by which one of them is missed, as a ratio to it."""


class DistributionFits(Answer):
    """The distributions that were fitted."""

    fits: list[DistributionFit]
    """Best first."""
    resolution: float | None = None
    """The step that the samples were found to be rounded to, in the variable's unit."""
    warnings: list[Caveat] = []
    """What to know before trusting the numbers."""
