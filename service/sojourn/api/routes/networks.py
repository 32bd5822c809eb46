"""Solve a network by formula. The short routes only build a `network`, and answer as `/v1/networks` does."""

from functools import partial
from typing import Annotated

from sojourn.api.documentation import SOLVING, example, problems
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.solving import Solver
from sojourn.model import network_forms as forms
from sojourn.model.errors import SojournError
from sojourn.model.planning import SystemRequest
from sojourn.model.solution import Solution
from sojourn.planning import solve

router = new_router("networks", "/v1/networks")
solution_route = partial(router.post, response_model=Solution, responses=problems(*SOLVING))

_NETWORK = example(
    network={
        "stations": [
            {"name": "web", "servers": 4, "service": {"type": "exponential", "mean": 0.02}},
            {"name": "db", "service": {"type": "exponential", "mean": 0.005}},
        ],
        "classes": [{"name": "api", "arrivals": {"type": "poisson", "rate": 50}, "visits": {"web": 1, "db": 3}}],
    }
)
_JACKSON = example(arrival_rates=[1, 0], service_rates=[5, 4], routing=[[0, 0.75], [1, 0]], names=["cpu", "disk"])
_MVA = example(population=20, demands=[0.4, 0.5, 0.2], mean_think_time=10)


@solution_route("")
async def solve_network(request: Annotated[forms.NetworkRequest, _NETWORK], solver: Solver) -> Json:
    """Solve an open, closed or mixed network, by the best method that covers it.

    The answer names the `method` and its `accuracy`, and `approximated` lists each metric that is not exact. Where no
    formula covers the network, the error is `needs_simulation`, and holds the `network` to send to `/v1/simulations`.
    """
    return await _solve(request, solver)


@solution_route("/jackson")
async def solve_jackson(request: Annotated[forms.JacksonRequest, _JACKSON], solver: Solver) -> Json:
    """An open network of M/M/c stations, from a routing matrix (Jackson)."""
    return await _solve(request, solver)


@solution_route("/mva")
async def solve_mva(request: Annotated[forms.MvaRequest, _MVA], solver: Solver) -> Json:
    """A fixed population of users, from the demand on each station (the model of mean value analysis)."""
    return await _solve(request, solver)


async def _solve(form: forms.NetworkQuestion, solver: Solver) -> Json:
    try:
        # The form's own rules cover a SystemRequest's, so those are not checked again.
        request = SystemRequest.model_construct(network=form.as_network(), report=form.report)
        return Json(await solver.answer(solve, request))
    except SojournError as error:
        error.faults = [(form.own_pointer(pointer), detail) for pointer, detail in error.faults]
        raise
