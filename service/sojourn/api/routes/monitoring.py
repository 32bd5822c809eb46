"""The limits in effect, and metrics."""

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

from sojourn.api.documentation import problems
from sojourn.api.routing import new_router
from sojourn.api.service import Running
from sojourn.model import limits
from sojourn.model.base import Answer

router = new_router("operations")


class Limit(Answer):
    """One limit that an operator can set."""

    name: str
    """Stable. `SOJOURN_LIMIT_` and the name in capitals is the variable that sets it."""
    value: int
    """The most that this service allows, in the unit that `description` names."""
    default_value: int
    """What it is unless it is set, in the unit that `description` names."""
    description: str
    """What is limited."""


class LimitList(Answer):
    """The limits in effect."""

    items: list[Limit]
    """Every limit."""
    next_cursor: str | None
    """Null: there is one page."""


@router.get("/v1/limits", responses=problems(json_body=False))
async def list_limits() -> LimitList:
    """List the limits that this service is set to.

    A method may have further limits of its own. An error that one of them causes has its value, in `limit`.
    """
    items = [
        Limit(name=setting.name, value=value, default_value=setting.default, description=setting.description)
        for setting, value in limits.SETTINGS.items()
    ]
    return LimitList(items=items, next_cursor=None)


@router.get("/metrics", response_class=PlainTextResponse, responses=problems(json_body=False))
async def get_metrics(request: Request, service: Running) -> Response:
    """Metrics of requests, jobs and workers, for Prometheus."""
    text = await request.app.state.metrics.exposition(service)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
