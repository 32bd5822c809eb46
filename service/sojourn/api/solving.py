"""How a handler gets its answer computed: with its caller's traces, and only for as long as its caller waits."""

from functools import partial
from typing import Annotated, NoReturn

from fastapi import Depends, Request
from starlette.requests import ClientDisconnect

from sojourn.api.keys import owner_of
from sojourn.jobs.solver import Answering, Errand


def errand_for(request: Request) -> Errand:
    return Errand(request.app.state.service.solver, owner_of(request), partial(_hang_up, request))


async def _hang_up(request: Request) -> NoReturn:
    """Raises once the caller has gone. The body must have been read."""
    while (await request.receive())["type"] != "http.disconnect":
        pass
    raise ClientDisconnect


async def _solver(request: Request) -> Answering:
    return errand_for(request)


Solver = Annotated[Answering, Depends(_solver)]
