"""Query parameters and headers. They arrive as text, so their numbers are not strict."""

from typing import Annotated

from fastapi import Header, Query
from pydantic import AfterValidator, Field

from sojourn.jobs import paging
from sojourn.model import limits
from sojourn.model.base import Model
from sojourn.model.errors import InvalidRequest
from sojourn.model.jobs import Status


def _cursor(text: str) -> str:
    if not paging.is_id(text):
        raise InvalidRequest("This is not a cursor. Send the 'next_cursor' of the page before, as it came.")
    return text


class WaitOptions(Model):
    wait: Annotated[float, Field(ge=0, le=limits.WAIT_SECONDS, allow_inf_nan=False)] = 0.0
    """Hold the answer until the job ends, or until this many seconds have passed."""


class PageOptions(Model):
    cursor: Annotated[str, AfterValidator(_cursor)] | None = None
    """The `next_cursor` of the page before."""
    limit: Annotated[int, Field(ge=1, le=limits.PAGE_ITEMS)] = 50
    """The largest number of items on a page."""


class JobPageOptions(PageOptions):
    status: Status | None = None
    """List only the jobs that have this status."""


Wait = Annotated[WaitOptions, Query()]
Page = Annotated[PageOptions, Query()]
JobPage = Annotated[JobPageOptions, Query()]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of your choice. A retry with the same key and body gets the first job, not a new one.",
    ),
]
