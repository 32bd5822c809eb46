"""Solve, sample and fit Markov chains."""

from functools import partial
from typing import Annotated

from sojourn.api.documentation import example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.markov import analysis, fitting, paths
from sojourn.model.errors import Busy, DeadlineExceeded, NotConverged, TooComplex, Unavailable
from sojourn.model.markov import (
    BirthDeathRequest,
    ChainFit,
    ChainFitRequest,
    ChainSolution,
    CtmcRequest,
    DtmcRequest,
    SamplePath,
    SamplePathRequest,
)

router = new_router("markov", "/v1/markov")

_HEAVY = (TooComplex, DeadlineExceeded, Busy, Unavailable)
chain_route = partial(router.post, response_model=ChainSolution, responses=problems(*_HEAVY, NotConverged))

_WEATHER = {"states": ["dry", "wet"], "matrix": [[0.75, 0.25], [0.5, 0.5]], "initial_state": "dry"}
_DTMC = example(**_WEATHER, steps=[1, 7])
_CTMC = example(
    transitions=[
        {"source": "up", "target": "degraded", "value": 0.002},
        {"source": "degraded", "target": "up", "value": 0.5},
        {"source": "degraded", "target": "down", "value": 0.001},
        {"source": "down", "target": "degraded", "value": 0.5},
    ],
    initial_state="up",
    times=[24],
    target_states=["down"],
)
_BIRTH_DEATH = example(birth_rates=[0.2, 0.1], death_rates=[1, 1], target_states=["2"])
_PATH = example(dtmc=_WEATHER, length=10, seed=1)
_FIT = example(sequences=[["dry", "dry", "wet", "dry"], ["wet", "wet", "dry"]])


@chain_route("/dtmc")
async def solve_dtmc(request: Annotated[DtmcRequest, _DTMC], solver: Solver) -> Json:
    """Solve a Markov chain in discrete time.

    The answer has its classes, periods and long run. `steps`, `target_states` and `rewards` each ask for more.
    """
    return Json(await solver.compute(analysis.solve, request, quick=analysis.is_quick(request)))


@chain_route("/ctmc")
async def solve_ctmc(request: Annotated[CtmcRequest, _CTMC], solver: Solver) -> Json:
    """Solve a Markov chain in continuous time.

    The answer has its classes and long run. `times`, `target_states` and `rewards` each ask for more.
    """
    return Json(await solver.compute(analysis.solve, request, quick=analysis.is_quick(request)))


@chain_route("/birth-death")
async def solve_birth_death(request: Annotated[BirthDeathRequest, _BIRTH_DEATH], solver: Solver) -> Json:
    """Solve a chain that moves one state up or down at a time."""
    return Json(await solver.compute(analysis.solve, request, quick=analysis.is_quick(request)))


@router.post("/paths", response_model=SamplePath, responses=problems(*_HEAVY))
async def sample_path(request: Annotated[SamplePathRequest, _PATH], solver: Solver) -> Json:
    """Sample a path of a chain.

    In continuous time, a path ends early in a state that is never left.
    """
    return Json(await solver.compute(paths.sample, request, quick=paths.is_quick(request)))


@router.post("/fit", response_model=ChainFit, responses=problems(*_HEAVY))
async def fit_chain(request: Annotated[ChainFitRequest, _FIT], solver: Solver) -> Json:
    """Fit a discrete-time chain to observed sequences.

    The answer's `states` and `matrix` are ready for `/v1/markov/dtmc`.
    """
    return Json(await solver.compute(fitting.fit, request, quick=fitting.is_quick(request)))
