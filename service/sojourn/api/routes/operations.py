"""Whether the service is up, and how it is doing."""

from sojourn import __version__
from sojourn.api.documentation import problems
from sojourn.api.routing import new_router
from sojourn.api.service import Running
from sojourn.model.base import Answer
from sojourn.model.errors import Unavailable

router = new_router("operations")


class Health(Answer):
    """The process lives."""

    status: str
    """Always `ok`."""
    version: str
    """The release of Sojourn."""


class Readiness(Answer):
    """The store answers, and jobs can run."""

    status: str
    """Always `ready`."""
    workers: int
    """The number of simulation workers that are up."""


@router.get("/health", responses=problems(json_body=False))
async def get_health() -> Health:
    """Whether the process lives."""
    return Health(status="ok", version=__version__)


@router.get("/ready", responses=problems(Unavailable, json_body=False))
async def get_readiness(service: Running) -> Readiness:
    """Whether the store answers and a simulation worker is up.

    While the workers start, this is 503, but the analytic routes already answer and jobs are queued.
    """
    return Readiness(status="ready", workers=await service.require_ready())
