"""The sum of random variables: exact where a closed form or a list of values exists, and otherwise on a grid."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from sojourn.model.probability import SumRequest, SumSummary
from sojourn.model.solution import Caveat
from sojourn.probability.curves import Curves, Placed, Questions
from sojourn.probability.description import infinities, summary
from sojourn.probability.laws import Constant, Floats
from sojourn.probability.sums import moments
from sojourn.probability.sums.closed_forms import simplified
from sojourn.probability.sums.discrete import discrete_sum, over_values
from sojourn.probability.sums.parts import Part, parts_of
from sojourn.probability.sums.windows import on_grids
from sojourn.probability.variables import stand_in

# A list of values leaves out its far tails.
FARTHEST_LEVEL = 1e-12


class Found(NamedTuple):
    curves: Curves
    method: str
    cdf_error: float | None = None


def add(request: SumRequest) -> SumSummary:
    with np.errstate(all="ignore"):  # what overflows, or is undefined, is reported as such
        parts = parts_of(request)
        return (
            _independent(request, parts)
            if request.covariances is None
            else _correlated(request, parts, request.covariances)
        )


def _independent(request: SumRequest, parts: list[Part]) -> SumSummary:
    questions = Questions.of(request)
    raw, variance = moments.independent(parts)
    curves, method, error = _shape(parts, questions)
    warnings = [
        caveat
        for at, term in enumerate(request.terms)
        for caveat in stand_in(term.distribution, f"/terms/{at}/distribution")
    ]
    return SumSummary(
        **summary(request, raw, variance, curves),
        discrete=all(part.law.is_discrete for part in parts),
        normal_cdf=_normal_cdf(questions.points, raw[0], variance),
        method=method,
        accuracy="exact" if method != "grid_convolution" else "approximate",
        cdf_error=error,
        warnings=[*warnings, *infinities(raw, curves), *_unknowns(curves)],
    )


def _correlated(request: SumRequest, parts: list[Part], covariances: list[list[float]]) -> SumSummary:
    mean, variance = moments.correlated(request, parts, np.array(covariances))
    unknown = np.full(len(request.points), math.nan)
    raw, curves = [mean, variance + mean * mean, math.nan], Curves(unknown, unknown, np.empty(0))
    detail = "Covariances settle only the mean and the variance. 'normal_cdf' is exact if the terms are jointly normal."
    return SumSummary(
        **summary(request.model_copy(update={"percentiles": []}), raw, variance, curves),
        discrete=all(part.law.is_discrete for part in parts),
        normal_cdf=_normal_cdf(np.array(request.points, float), mean, variance),
        method="moments",
        accuracy="exact",
        warnings=[Caveat(code="moments_only", detail=detail), *infinities(raw[:2], curves)],
    )


def _shape(given: list[Part], questions: Questions) -> Found:
    parts, shift, slack = simplified(given)
    if not parts:
        return Found(Placed(Constant(shift), slack=slack).curves(questions), "closed_form")
    if len(parts) == 1 and parts[0].copies == 1:
        return Found(Placed(parts[0].law, parts[0].scale, shift, slack).curves(questions), "closed_form")

    continuous = [part for part in parts if not part.law.is_discrete]
    one_law = len(continuous) == 1 and continuous[0].copies == 1
    if (one_law or not continuous) and (steps := discrete_sum([part for part in parts if part.law.is_discrete])):
        steps = steps._replace(shift=steps.shift + shift, slack=steps.slack + slack)
        rest = [Placed(part.law, part.scale) for part in continuous]
        if curves := over_values(steps, rest[0], questions) if rest else steps.curves(questions):
            curves.quantiles[np.minimum(questions.below, questions.above) < FARTHEST_LEVEL] = math.nan
            return Found(curves, "discrete_convolution")
    curves, error = on_grids(parts, shift, questions)
    return Found(curves, "grid_convolution", error)


def _normal_cdf(points: Floats, mean: float, variance: float) -> list[float | None]:
    if not math.isfinite(variance):
        return [None] * len(points)
    shares = special.ndtr((points - mean) / math.sqrt(variance)) if variance else (points >= mean).astype(float)
    return [float(share) for share in shares]


def _unknowns(curves: Curves) -> Iterator[Caveat]:
    names = [
        name for name, values in zip(("density", "cdf", "percentiles"), curves, strict=True) if np.isnan(values).any()
    ]
    if names:
        detail = f"Values of {' and '.join(map(repr, names))} are null where they cannot be found accurately."
        yield Caveat(code="out_of_reach", detail=detail)
