"""Describes one distribution, and draws from it."""

import math
import secrets
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sojourn.model.metrics import percentile_key
from sojourn.model.probability import (
    MOST_DRAWS,
    MOST_INVERSIONS,
    CurveQuestions,
    DistributionRequest,
    DistributionSummary,
    Samples,
    SamplesRequest,
)
from sojourn.model.rules import require_at_most
from sojourn.model.solution import Caveat
from sojourn.probability.curves import Curves, Placed, Questions
from sojourn.probability.laws import Binomial, Gamma, Law, Poisson
from sojourn.probability.laws.numerics import LARGE_SHAPE
from sojourn.probability.phase_type import PhaseType
from sojourn.probability.variables import is_light, stand_in, variable_of

QUICK_VALUES = 1_000


def is_quick(request: DistributionRequest | SamplesRequest) -> bool:
    if isinstance(request, SamplesRequest):
        size = request.count or len(request.uniforms or ())
    else:
        size = len(request.points) + len(request.percentiles)
    return size <= QUICK_VALUES and is_light(request.distribution)


def describe(request: DistributionRequest) -> DistributionSummary:
    law = variable_of(request.distribution)
    moments = [law.moment(order) for order in (1, 2, 3)]
    with np.errstate(all="ignore"):  # what overflows is reported as infinite
        curves = Placed(law).curves(Questions.of(request))
    warnings = [*stand_in(request.distribution, "/distribution"), *infinities(moments, curves)]
    return DistributionSummary(
        **summary(request, moments, law.variance, curves), discrete=law.is_discrete, warnings=warnings
    )


def summary(request: CurveQuestions, moments: Sequence[float], variance: float, curves: Curves) -> dict[str, Any]:
    """The fields that a distribution and a sum share. NaN, like infinity, is written as null."""
    mean = moments[0]
    return {
        "mean": mean,
        "variance": variance,
        "scv": variance / mean / mean if mean else None,
        "moments": moments,
        "density": curves.density.tolist(),
        "cdf": curves.cdf.tolist(),
        "percentiles": dict(zip(map(percentile_key, request.percentiles), curves.quantiles.tolist(), strict=True)),
        "mean_residual_life": moments[1] / (2 * mean) if mean > 0 else None,
    }


def infinities(moments: Sequence[float], curves: Curves) -> Iterator[Caveat]:
    names = ("The mean and all higher moments are", "The variance and all higher moments are", "The third moment is")
    found = [name for name, moment in zip(names, moments, strict=False) if not math.isfinite(moment)][:1]
    found += ["The density at one of the points is"] * bool(np.isinf(curves.density).any())
    found += ["A percentile is"] * bool(np.isinf(curves.quantiles).any())
    for subject in found:
        yield Caveat(code="infinite", detail=f"{subject} infinite, or past 1e308.")


def draw(request: SamplesRequest) -> Samples:
    law, seed = variable_of(request.distribution), None
    with np.errstate(over="ignore"):
        if request.uniforms is None:
            require_at_most(request.count or 0, MOST_DRAWS, "values", "/count")
            seed = secrets.randbits(53) if request.seed is None else request.seed
            values = law.sample(np.random.default_rng(seed), request.count or 0)
        else:
            most = MOST_INVERSIONS if _needs_search(law) else MOST_DRAWS
            require_at_most(len(request.uniforms), most, "values by the inverse transform", "/uniforms")
            values = law.quantile(request.uniforms)
    warnings = list(stand_in(request.distribution, "/distribution"))
    if len(infinite := np.flatnonzero(np.isinf(values))):
        detail = f"{len(infinite):,} of the values are infinite, or past 1e308. The first is at index {infinite[0]}."
        warnings.append(Caveat(code="infinite", detail=detail))
    return Samples(values=values.tolist(), seed=seed, warnings=warnings)


def _needs_search(law: Law) -> bool:
    return isinstance(law, PhaseType | Binomial | Poisson) or (isinstance(law, Gamma) and law.scv * LARGE_SHAPE < 1)
