"""What callers do with jobs: submit, read, wait, watch, cancel and delete."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import suppress

from sojourn import planning
from sojourn.jobs.job_store import LIVE, JobStore, StoredJob
from sojourn.jobs.runner import Runner
from sojourn.jobs.trace_store import TraceStore
from sojourn.model import limits
from sojourn.model.errors import Busy, NotFound
from sojourn.model.jobs import JobList, JobSummary, SimulationRequest, Status

WATCH_SECONDS = 0.2
SEED_BITS = 53


class JobDesk:
    """The store has the last word on a job. The runner adds the progress that has not been stored yet."""

    def __init__(self, store: JobStore, traces: TraceStore, runner: Runner) -> None:
        self._store = store
        self._traces = traces
        self._runner = runner

    async def submit(self, request: SimulationRequest, idempotency_key: str | None, owner: str) -> str:
        """Returns the job's id once the job is safely stored."""
        job_id, is_new = await asyncio.to_thread(self._accept, request, idempotency_key, owner)
        if is_new:
            self._runner.add(job_id)
        return job_id

    def _accept(self, request: SimulationRequest, idempotency_key: str | None, owner: str) -> tuple[str, bool]:
        # A retry gets its job even if the same request would now be refused.
        if idempotency_key is not None and (first := self._store.find(idempotency_key, request, owner)):
            return first, False
        if len(self._runner.jobs) >= limits.LIVE_JOBS:
            detail = f"{limits.LIVE_JOBS:,} jobs are queued or running. Try again when some have ended."
            raise Busy(detail, limit=limits.LIVE_JOBS)
        self._traces.attach(request.system, owner)
        planning.admit(request)
        seed = request.simulation.seed
        return self._store.add(
            request, secrets.randbits(SEED_BITS) if seed is None else seed, idempotency_key, owner
        ), True

    async def get(self, job_id: str, owner: str, wait: float = 0.0, *, with_result: bool = True) -> StoredJob:
        """The job, once it has ended or `wait` seconds have passed."""
        live = self._runner.jobs.get(job_id)
        if live and wait:
            await self.get(job_id, owner, with_result=False)
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await live.released.wait()
        job = await asyncio.to_thread(self._store.get, job_id, owner, with_result=with_result)
        if live and job.summary.status == "running":
            job.summary.progress = max(job.summary.progress, live.progress)
        return job

    async def page(self, status: Status | None, cursor: str | None, limit: int, owner: str) -> JobList:
        live = dict(self._runner.jobs)
        page = await asyncio.to_thread(self._store.page, status, cursor, limit, owner)
        for job in page.items:
            if job.id in live and job.status == "running":
                job.progress = max(job.progress, live[job.id].progress)
        return page

    async def watch(self, job: JobSummary, owner: str) -> AsyncIterator[JobSummary]:
        """The job as it is, then after each change, until it ends or is deleted, or the service stops."""
        yield job
        with suppress(NotFound):
            while job.status in LIVE:
                is_last_look = job.id not in self._runner.jobs
                latest = (await self.get(job.id, owner, WATCH_SECONDS, with_result=False)).summary
                if latest != job:
                    yield (job := latest)
                if is_last_look:
                    return

    async def cancel(self, job_id: str, owner: str) -> StoredJob:
        """A job that has already ended stays as it is."""
        await self.get(job_id, owner, with_result=False)
        live = self._runner.jobs.get(job_id)
        await asyncio.to_thread(self._store.cancel, job_id, live.progress if live else 0.0)
        self._runner.release(job_id)
        return await self.get(job_id, owner)

    async def delete(self, job_id: str, owner: str) -> None:
        await asyncio.to_thread(self._store.delete, job_id, owner)
        self._runner.release(job_id)
