"""Check an SLA, size a system, sweep a parameter and staff a day, by formula."""

from typing import Annotated

from sojourn import planning
from sojourn.api.documentation import SOLVING, example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.model.errors import Infeasible
from sojourn.model.planning import (
    Sizing,
    SizingRequest,
    Sla,
    SlaRequest,
    Staffing,
    StaffingRequest,
    Sweep,
    SweepRequest,
)

router = new_router("planning", "/v1")

_TRAFFIC = {"arrivals": {"type": "poisson", "rate": 120}, "service": {"type": "exponential", "mean": 0.05}}
_TARGETS = [{"metric": "response_time", "percentile": 99, "max": 0.3}, {"metric": "utilization", "max": 0.85}]
_SLA = example(queue=_TRAFFIC | {"servers": 8}, targets=_TARGETS)
_SIZING = example(queue=_TRAFFIC, targets=_TARGETS)
_SWEEP = example(queue=_TRAFFIC | {"servers": 8}, vary="arrival_rate", range={"start": 30, "stop": 150, "step": 30})
_STAFFING = example(
    interval_length=1800,
    intervals=[{"label": "09:00", "arrival_count": 100}, {"label": "09:30", "arrival_count": 160}],
    mean_service_time=180,
    targets=[{"metric": "service_level", "within": 20, "min": 0.8}],
    shrinkage=0.3,
)


@router.post("/sla", response_model=Sla, responses=problems(*SOLVING))
async def check_sla(request: Annotated[SlaRequest, _SLA], solver: Solver) -> Json:
    """Check whether a system meets its targets.

    `headroom` says how far the traffic can grow before a target fails. An overloaded system is not an error here: it
    has `met` and `stable` false, and no `solution`.
    """
    return Json(await solver.answer(planning.check_sla, request))


@router.post("/sizing", response_model=Sizing, responses=problems(*SOLVING, Infeasible))
async def size(request: Annotated[SizingRequest, _SIZING], solver: Solver) -> Json:
    """Find the fewest servers that meet the targets.

    With `vary`, find the least `replicas`, `capacity` or `speed`, or the largest `arrival_rate` or `population`. Times
    count only customers that complete, so where some can be lost or give up, one target must limit that too.
    """
    return Json(await solver.answer(planning.size, request))


@router.post("/sweeps", response_model=Sweep, responses=problems(*SOLVING))
async def sweep(request: Annotated[SweepRequest, _SWEEP], solver: Solver) -> Json:
    """Solve a system at each value of one parameter.

    A point that has no answer carries its own `error`, and the rest go on.
    """
    return Json(await solver.answer(planning.sweep, request))


@router.post("/staffing", response_model=Staffing, responses=problems(*SOLVING, Infeasible))
async def staff(request: Annotated[StaffingRequest, _STAFFING], solver: Solver) -> Json:
    """Find the servers for each interval of a forecast.

    Each interval is its own steady state: Erlang C, or Erlang A with `mean_patience`. A trace's `profile` is such a
    forecast.
    """
    return Json(await solver.answer(planning.staff, request))
