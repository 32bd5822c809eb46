"""Follow a queue through time, from a given backlog."""

from typing import Annotated

from sojourn.api.documentation import example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.model.errors import Busy, DeadlineExceeded, NeedsSimulation, NotFound, TooComplex, Unavailable
from sojourn.model.transient import TransientRequest, TransientSolution
from sojourn.queues import transient

router = new_router("queues", "/v1/queues")

_PROBLEMS = problems(NotFound, NeedsSimulation, TooComplex, DeadlineExceeded, Busy, Unavailable)
_BACKLOG = example(
    queue={"arrivals": {"type": "poisson", "rate": 1}, "service": {"type": "exponential", "mean": 1}, "servers": 2},
    initial_number=100,
    times=[10, 60, 120],
)


@router.post("/transient", response_model=TransientSolution, responses=_PROBLEMS)
async def solve_transient(request: Annotated[TransientRequest, _BACKLOG], solver: Solver) -> Json:
    """Find how long a backlog takes to drain, and how many are present on the way.

    Overload is allowed. The fluid model takes any service time, and the exact numbers need an exponential one.
    """
    return Json(await solver.compute(transient.solve, request, quick=transient.is_quick(request), reads_traces=True))
