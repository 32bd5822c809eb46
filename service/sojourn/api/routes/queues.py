"""Solve one queue by formula. The short routes only build a `queue`, and answer as `/v1/queues` does."""

from functools import partial
from itertools import dropwhile
from typing import Annotated

from sojourn.api.documentation import SOLVING, example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.model import short_forms as forms
from sojourn.model.errors import SojournError
from sojourn.model.planning import SystemRequest
from sojourn.model.solution import Solution
from sojourn.planning import solve

router = new_router("queues", "/v1/queues")
solution_route = partial(router.post, response_model=Solution, responses=problems(*SOLVING))

_EXPONENTIAL = {"type": "exponential", "mean": 0.05}
_QUEUE = example(queue={"arrivals": {"type": "poisson", "rate": 120}, "service": _EXPONENTIAL, "servers": 8})
_ONE_SERVER = example(arrival_rate=16, service_rate=20)
_SERVERS = example(arrival_rate=120, service_rate=20, servers=8)
_MMCK = example(arrival_rate=120, service_rate=20, servers=8, capacity=12)
_ERLANG_A = example(arrival_rate=120, service_rate=20, servers=6, mean_patience=0.5)
_FINITE_SOURCE = example(population=100, mean_think_time=2, service_rate=20, servers=3)
_MG1 = example(arrival_rate=16, service=_EXPONENTIAL)
_MGC = example(arrival_rate=120, service=_EXPONENTIAL, servers=8)
_GGC = example(interarrival={"type": "exponential", "rate": 120}, service=_EXPONENTIAL, servers=8)
_SLOTTED = example(arrival_probability=0.3, service_probability=0.5)


@solution_route("")
async def solve_queue(request: Annotated[forms.QueueRequest, _QUEUE], solver: Solver) -> Json:
    """Solve any queue, by the best method that covers it.

    The answer names the `method` and its `accuracy`. Where no formula covers the queue, the error is
    `needs_simulation`, and holds the `queue` to send to `/v1/simulations`.
    """
    return await _solve(request, solver)


@solution_route("/mm1")
async def solve_mm1(request: Annotated[forms.MM1Request, _ONE_SERVER], solver: Solver) -> Json:
    """One server, with Poisson arrivals and exponential service (M/M/1)."""
    return await _solve(request, solver)


@solution_route("/mminf")
async def solve_mminf(request: Annotated[forms.MMInfRequest, _ONE_SERVER], solver: Solver) -> Json:
    """A server for everyone, so that nobody waits (M/M/∞)."""
    return await _solve(request, solver)


@solution_route("/mmc")
async def solve_mmc(request: Annotated[forms.MMcRequest, _SERVERS], solver: Solver) -> Json:
    """Several servers that share one line (M/M/c, Erlang C)."""
    return await _solve(request, solver)


@solution_route("/erlang-b")
async def solve_erlang_b(request: Annotated[forms.ErlangBRequest, _SERVERS], solver: Solver) -> Json:
    """Servers without a line: whoever finds them all busy is lost (M/M/c/c, Erlang B)."""
    return await _solve(request, solver)


@solution_route("/mmck")
async def solve_mmck(request: Annotated[forms.MMcKRequest, _MMCK], solver: Solver) -> Json:
    """Servers with a line of limited length (M/M/c/K).

    `capacity` counts those in service too. Whoever finds the system full is lost.
    """
    return await _solve(request, solver)


@solution_route("/erlang-a")
async def solve_erlang_a(request: Annotated[forms.ErlangARequest, _ERLANG_A], solver: Solver) -> Json:
    """Customers that give up after an exponential patience (M/M/c+M, Erlang A)."""
    return await _solve(request, solver)


@solution_route("/finite-source")
async def solve_finite_source(request: Annotated[forms.FiniteSourceRequest, _FINITE_SOURCE], solver: Solver) -> Json:
    """A fixed population of users, who think between requests (machine repair, Engset)."""
    return await _solve(request, solver)


@solution_route("/mg1")
async def solve_mg1(request: Annotated[forms.MG1Request, _MG1], solver: Solver) -> Json:
    """One server, with Poisson arrivals and a service distribution of your choice (M/G/1).

    Where no formula covers the `discipline`, the error is `needs_simulation`.
    """
    return await _solve(request, solver)


@solution_route("/mgc")
async def solve_mgc(request: Annotated[forms.MGcRequest, _MGC], solver: Solver) -> Json:
    """Several servers, with Poisson arrivals and a service distribution of your choice (M/G/c).

    The answer is exact where a formula covers that distribution, and else `approximate`.
    """
    return await _solve(request, solver)


@solution_route("/ggc")
async def solve_ggc(request: Annotated[forms.GGcRequest, _GGC], solver: Solver) -> Json:
    """Several servers, with distributions of your choice between arrivals and for service (G/G/c).

    The answer is exact where a formula covers those distributions, and else `approximate`.
    """
    return await _solve(request, solver)


@solution_route("/slotted")
async def solve_slotted(request: Annotated[forms.SlottedRequest, _SLOTTED], solver: Solver) -> Json:
    """One server in discrete time, with geometric gaps and services (Geo/Geo/1).

    Times are in slots.
    """
    return await _solve(request, solver)


async def _solve(form: forms.QueueQuestion, solver: Solver) -> Json:
    # The form's own rules cover a SystemRequest's, so those are not checked again.
    request = SystemRequest.model_construct(queue=form.as_queue(), report=form.report)
    try:
        return Json(await solver.answer(solve, request))
    except SojournError as error:
        error.faults = [(_into_form(pointer, form), detail) for pointer, detail in error.faults]
        raise


def _into_form(pointer: str, form: forms.QueueQuestion) -> str:
    """A pointer into the queue that a form built, from the first step that the form has too. Or else the whole body."""
    steps = dropwhile(lambda step: step not in type(form).model_fields, pointer.split("/"))
    return "".join(f"/{step}" for step in steps)
