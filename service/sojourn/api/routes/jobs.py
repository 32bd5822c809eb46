"""Follow, cancel and delete simulation jobs."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Path
from fastapi.sse import EventSourceResponse, ServerSentEvent

from sojourn.api.documentation import problems
from sojourn.api.keys import Owner
from sojourn.api.parameters import JobPage, Wait
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.service import Jobs
from sojourn.jobs.job_store import LIVE
from sojourn.model.errors import Busy, Conflict, DeadlineExceeded, NotFound, TooComplex, Unavailable
from sojourn.model.jobs import Job, JobList, JobSummary

router = new_router("jobs", "/v1/jobs")

JobId = Annotated[str, Path(description="The job's `id`.")]
_PROBLEMS = problems(NotFound, Unavailable, json_body=False)
_SHOWING = problems(NotFound, Conflict, TooComplex, DeadlineExceeded, Busy, Unavailable, json_body=False)
_SHOWING[Conflict.status]["description"] = "`conflict`: `format` asks for the result of a job that has not succeeded."


@router.get("", responses=problems(Unavailable, json_body=False))
async def list_jobs(query: JobPage, jobs: Jobs, owner: Owner) -> JobList:
    """List jobs, newest first and without their results."""
    return await jobs.page(query.status, query.cursor, query.limit, owner)


@router.get("/{job_id}", response_model=Job, responses=_SHOWING)
async def get_job(job_id: JobId, query: Wait, jobs: Jobs, owner: Owner) -> Json:
    """Get a job, with its result once it has succeeded.

    With `wait`, the answer comes the moment that the job ends, so there is no need to poll. With `format`, it is the
    result as a table or a plot.
    """
    job = await jobs.get(job_id, owner, query.wait)
    return Json(job.as_json())


async def _summary(job_id: JobId, jobs: Jobs, owner: Owner) -> JobSummary:
    # As a dependency this runs before the stream begins, while a 404 can still be sent.
    return (await jobs.get(job_id, owner, with_result=False)).summary


@router.get("/{job_id}/events", response_class=EventSourceResponse, responses=_PROBLEMS)
async def watch_job(
    job: Annotated[JobSummary, Depends(_summary)], jobs: Jobs, owner: Owner
) -> AsyncIterator[ServerSentEvent]:
    """Follow a job's progress, as server-sent events.

    Each event's data is the job without its result. A `progress` event comes at once and after each change, up to five
    times a second. An `end` event comes when the job has ended, and the stream closes.
    """
    async for latest in jobs.watch(job, owner):
        yield ServerSentEvent(event="progress" if latest.status in LIVE else "end", data=latest)


@router.post("/{job_id}/cancel", response_model=Job, responses=_PROBLEMS)
async def cancel_job(job_id: JobId, jobs: Jobs, owner: Owner) -> Json:
    """Cancel a job, and stop its work.

    A job that has already ended stays as it is.
    """
    job = await jobs.cancel(job_id, owner)
    return Json(job.as_json())


@router.delete("/{job_id}", status_code=204, responses=_PROBLEMS)
async def delete_job(job_id: JobId, jobs: Jobs, owner: Owner) -> None:
    """Delete a job and its result.

    If it is queued or running, its work stops. Its `Idempotency-Key` is free again.
    """
    await jobs.delete(job_id, owner)
