"""Describe, add, sample and fit distributions."""

from typing import Annotated

from sojourn.api.documentation import example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.model.errors import Busy, DeadlineExceeded, NotFound, TooComplex, Unavailable
from sojourn.model.fitting import DistributionFitRequest, DistributionFits
from sojourn.model.probability import (
    DistributionRequest,
    DistributionSummary,
    Samples,
    SamplesRequest,
    SumRequest,
    SumSummary,
)
from sojourn.probability import description, fitting, sums

router = new_router("distributions", "/v1/distributions")

_HEAVY = problems(TooComplex, DeadlineExceeded, Busy, Unavailable)
_TRACED = problems(NotFound, TooComplex, DeadlineExceeded, Busy, Unavailable)

_LATENCY = {"type": "lognormal", "mean": 0.05, "std": 0.08}
_DESCRIBE = example(distribution=_LATENCY, points=[0.1], percentiles=[50, 99])
_SUM = example(
    terms=[{"distribution": _LATENCY, "count": 3}, {"distribution": {"type": "uniform", "low": 0.01, "high": 0.02}}],
    points=[0.5],
)
_DRAW = example(distribution=_LATENCY, count=5, seed=1)
_FIT = example(percentiles={"p50": 0.04, "p99": 0.4})


@router.post("", response_model=DistributionSummary, responses=_TRACED)
async def describe_distribution(request: Annotated[DistributionRequest, _DESCRIBE], solver: Solver) -> Json:
    """The moments, density, cdf and percentiles of a distribution."""
    return Json(
        await solver.compute(description.describe, request, quick=description.is_quick(request), reads_traces=True)
    )


@router.post("/sum", response_model=SumSummary, responses=_TRACED)
async def sum_distributions(request: Annotated[SumRequest, _SUM], solver: Solver) -> Json:
    """The distribution of a sum, beside the central limit's answer.

    The terms are independent unless `covariances` is given. `accuracy` says whether the answer is exact.
    """
    return Json(await solver.compute(sums.add, request, quick=False, reads_traces=True))


@router.post("/samples", response_model=Samples, responses=_TRACED)
async def sample_distribution(request: Annotated[SamplesRequest, _DRAW], solver: Solver) -> Json:
    """Draw values from a distribution, at random or by the inverse transform."""
    return Json(await solver.compute(description.draw, request, quick=description.is_quick(request), reads_traces=True))


@router.post("/fit", response_model=DistributionFits, responses=_HEAVY)
async def fit_distribution(request: Annotated[DistributionFitRequest, _FIT], solver: Solver) -> Json:
    """Fit distributions to samples, to moments, or to a dashboard's percentiles.

    The best comes first, and each `distribution` can be sent to any other route as it is.
    """
    return Json(await solver.compute(fitting.fit, request, quick=False))
