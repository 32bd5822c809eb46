"""Random processes, and the making and testing of random numbers."""

from typing import Annotated

from sojourn.api.documentation import example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.model.errors import Busy, DeadlineExceeded, TooComplex, Unavailable
from sojourn.model.generators import LcgRequest, LcgSequence, Randomness, RandomnessRequest
from sojourn.model.processes import GaussMarkovPath, GaussMarkovRequest, PoissonProcess, PoissonProcessRequest
from sojourn.probability import congruential, processes, randomness

router = new_router("randomness", "/v1")

_HEAVY = problems(TooComplex, DeadlineExceeded, Busy, Unavailable)

_POISSON = example(rates=[0.5, 1.5], duration=1, counts=[0, 2], split=[0.25, 0.75], seed=1)
_MOTION = example(alpha=0.75, mean_speed=2, mean_direction=0.5, speed_std=0.5, direction_std=0.3, steps=10, seed=1)
_LCG = example(generator={"multiplier": 5, "increment": 3, "modulus": 16, "seed": 7}, count=8)
_TESTS = example(uniforms=[(37 * step + 11) % 64 / 64 for step in range(32)])


@router.post("/processes/poisson", response_model=PoissonProcess, responses=_HEAVY)
async def describe_poisson_process(request: Annotated[PoissonProcessRequest, _POISSON], solver: Solver) -> Json:
    """Merge, count, split and sample Poisson streams."""
    return Json(await solver.compute(processes.poisson, request, quick=processes.poisson_is_quick(request)))


@router.post("/processes/gauss-markov", response_model=GaussMarkovPath, responses=_HEAVY)
async def sample_gauss_markov(request: Annotated[GaussMarkovRequest, _MOTION], solver: Solver) -> Json:
    """Sample the path of a node under Gauss–Markov mobility.

    Speed and direction each follow vₙ = α vₙ₋₁ + (1 − α) mean + √(1 − α²) · Normal(0, std). Each step moves by the
    speed and direction before it.
    """
    return Json(await solver.compute(processes.gauss_markov, request, quick=processes.motion_is_quick(request)))


@router.post("/random/lcg", response_model=LcgSequence, responses=_HEAVY)
async def run_lcg(request: Annotated[LcgRequest, _LCG], solver: Solver) -> Json:
    """Run a linear congruential generator, and find its period.

    This is for teaching. The simulator does not use it, and its values are easy to predict.
    """
    return Json(await solver.compute(congruential.generate, request, quick=congruential.is_quick(request)))


@router.post("/random/tests", response_model=Randomness, responses=_HEAVY)
async def check_randomness(request: Annotated[RandomnessRequest, _TESTS], solver: Solver) -> Json:
    """Test whether numbers are independent and uniform."""
    return Json(await solver.compute(randomness.examine, request, quick=False))
