"""The moments of a sum."""

import math

import numpy as np

from sojourn.model.errors import InvalidRequest
from sojourn.model.probability import SumRequest
from sojourn.probability.laws import Floats, Law
from sojourn.probability.sums.parts import Part
from sojourn.probability.variables import variable_of

# Covariances are often written with a few digits.
VARIANCE_ROUNDING = 1e-3


def independent(parts: list[Part]) -> tuple[list[float], float]:
    """The first three raw moments, and the variance. The cumulants of independent terms add up."""
    mean = _total([part.copies * (part.scale * part.law.mean) for part in parts])
    variance = sum(part.copies * (part.scale * part.law.variance * part.scale) for part in parts)
    third = sum(part.copies * _third_cumulant(part.law) * part.scale * part.scale * part.scale for part in parts)
    return [mean, variance + mean * mean, third + mean * (3 * variance + mean * mean)], variance


def _total(values: list[float]) -> float:
    return math.fsum(values) if all(map(math.isfinite, values)) else sum(values)


def _third_cumulant(law: Law) -> float:
    return law.moment(3) - law.mean * (3 * law.variance + law.mean * law.mean) if law.variance else 0.0


def correlated(request: SumRequest, parts: list[Part], covariances: Floats) -> tuple[float, float]:
    """The mean and the variance."""
    variances = np.array([variable_of(term.distribution).variance for term in request.terms])
    for index, (given, own) in enumerate(zip(covariances.diagonal(), variances, strict=True)):
        if not math.isfinite(own):
            raise InvalidRequest(
                "This has an infinite variance, so it has no covariances.", f"/terms/{index}/distribution"
            )
        if given and not math.isclose(given, own, rel_tol=VARIANCE_ROUNDING):
            detail = f"This is {given:g}, but the term's distribution has a variance of {own:.9g}. Give that, or 0."
            raise InvalidRequest(detail, f"/covariances/{index}/{index}")

    # Between the terms' averages, whose own variances fall with their counts.
    counts = np.array([term.count for term in request.terms], float)
    np.fill_diagonal(covariances, variances / counts)
    deviations = np.sqrt(covariances.diagonal())
    correlations = np.where(covariances == 0, 0.0, covariances / np.outer(deviations, deviations))
    if not np.isfinite(correlations).all() or np.linalg.eigvalsh(np.clip(correlations, -2, 2))[0] < -1e-6:
        detail = (
            "No variables have these covariances: with the terms' variances, some sum would have a negative variance."
        )
        raise InvalidRequest(detail, "/covariances")
    weights = counts * np.array([term.scale for term in request.terms])
    return independent(parts)[0][0], max(float(weights @ covariances @ weights), 0.0)
