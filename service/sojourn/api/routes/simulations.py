"""Ask the same questions by simulation. Each route answers 202 with a job."""

from typing import Annotated

from sojourn.api.documentation import example, located, problems
from sojourn.api.keys import Owner
from sojourn.api.parameters import IdempotencyKey, Wait
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.service import Jobs
from sojourn.model.errors import Busy, Conflict, NotFound, TooComplex, Unavailable, Unstable
from sojourn.model.jobs import (
    Job,
    SimulatedSizingRequest,
    SimulatedSlaRequest,
    SimulatedSweepRequest,
    SimulationRequest,
)

router = new_router("simulations", "/v1/simulations")

_RESPONSES = located(202, "The job. With `wait`, it may have ended already.") | problems(
    NotFound, Conflict, Unstable, TooComplex, Busy, Unavailable
)
_TRAFFIC = {"arrivals": {"type": "poisson", "rate": 120}, "service": {"type": "lognormal", "mean": 0.05, "std": 0.08}}
_TARGETS = [{"metric": "response_time", "percentile": 99, "max": 0.5}]
_SIMULATION = example(queue=_TRAFFIC | {"servers": 8}, simulation={"seed": 1})
_SLA = example(queue=_TRAFFIC | {"servers": 8}, targets=_TARGETS, simulation={"seed": 1})
_SIZING = example(queue=_TRAFFIC, targets=_TARGETS, simulation={"seed": 1})
_SWEEP = example(queue=_TRAFFIC, vary="servers", values=[7, 8, 10], simulation={"seed": 1})


@router.post("", status_code=202, response_model=Job, responses=_RESPONSES)
async def simulate(
    request: Annotated[SimulationRequest, _SIMULATION],
    query: Wait,
    jobs: Jobs,
    owner: Owner,
    key: IdempotencyKey = None,
) -> Json:
    """Simulate a system, or replay a log.

    The job's `solution` has a confidence interval for each metric, in `half_widths`. The same request and seed give the
    same numbers, on any number of workers.
    """
    return await _submit(request, key, query.wait, jobs, owner)


@router.post("/sla", status_code=202, response_model=Job, responses=_RESPONSES)
async def simulate_sla(
    request: Annotated[SimulatedSlaRequest, _SLA], query: Wait, jobs: Jobs, owner: Owner, key: IdempotencyKey = None
) -> Json:
    """Check by simulation whether a system meets its targets.

    The result is the job's `sla`. Each check says whether it is `confident`: decided beyond the noise.
    """
    return await _submit(request, key, query.wait, jobs, owner)


@router.post("/sizing", status_code=202, response_model=Job, responses=_RESPONSES)
async def simulate_sizing(
    request: Annotated[SimulatedSizingRequest, _SIZING],
    query: Wait,
    jobs: Jobs,
    owner: Owner,
    key: IdempotencyKey = None,
) -> Json:
    """Find by simulation the fewest servers that meet the targets.

    The result is the job's `sizing`. To size for a log's own bursts, send its `replay` as the `queue`.
    """
    return await _submit(request, key, query.wait, jobs, owner)


@router.post("/sweeps", status_code=202, response_model=Job, responses=_RESPONSES)
async def simulate_sweep(
    request: Annotated[SimulatedSweepRequest, _SWEEP], query: Wait, jobs: Jobs, owner: Owner, key: IdempotencyKey = None
) -> Json:
    """Simulate a system at each value of one parameter.

    The result is the job's `sweep`. The points share their random numbers, so the curve through them is smooth.
    """
    return await _submit(request, key, query.wait, jobs, owner)


async def _submit(request: SimulationRequest, key: str | None, wait: float, jobs: Jobs, owner: str) -> Json:
    job_id = await jobs.submit(request, key, owner)
    job = await jobs.get(job_id, owner, wait)
    return Json(job.as_json(), 202, {"Location": f"/v1/jobs/{job_id}"})
