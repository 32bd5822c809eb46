"""What callers do with jobs: submit, read, wait, watch, cancel and delete. Each sees only those that it owns."""

import asyncio
import secrets
import threading
import time
from collections.abc import AsyncIterator
from contextlib import suppress

from sojourn import planning
from sojourn.jobs.failures import StoreFailure
from sojourn.jobs.job_store import LIVE, JobStore, StoredJob
from sojourn.jobs.task_queue import TaskQueue
from sojourn.jobs.trace_store import TraceStore
from sojourn.model import limits
from sojourn.model.errors import Busy, NotFound
from sojourn.model.jobs import JobList, JobSummary, SimulationRequest, Status

WATCH_SECONDS = 0.2
RETRY_SECONDS = 1.0
SEED_BITS = 53


class JobDesk:
    """The store has the last word on a job. The queue adds the progress that has not been stored yet."""

    def __init__(self, store: JobStore, traces: TraceStore, queue: TaskQueue) -> None:
        self._store = store
        self._traces = traces
        self._queue = queue
        self._adding = threading.Lock()

    async def submit(self, request: SimulationRequest, idempotency_key: str | None, owner: str) -> str:
        """Returns the job's id once the job is safely stored."""
        # A caller who hangs up must not leave a job in the store that the queue has never heard of.
        return await asyncio.shield(self._submit(request, idempotency_key, owner))

    async def _submit(self, request: SimulationRequest, idempotency_key: str | None, owner: str) -> str:
        job_id, is_new = await asyncio.to_thread(self._accept, request, idempotency_key, owner)
        if is_new:
            self._queue.add(job_id)
        return job_id

    def _accept(self, request: SimulationRequest, idempotency_key: str | None, owner: str) -> tuple[str, bool]:
        # A retry gets its job even if the same request would now be refused.
        if idempotency_key is not None and (first := self._store.find(idempotency_key, request, owner)):
            return first, False
        self._require_room()
        self._traces.attach(request.system, owner)
        planning.admit(request)
        seed = secrets.randbits(SEED_BITS) if request.simulation.seed is None else request.simulation.seed
        # Requests that came together all saw the same room.
        with self._adding:
            self._require_room()
            return self._store.add(request, seed, idempotency_key, owner, self._queue.enqueue), True

    def _require_room(self) -> None:
        if self._store.count_live() >= limits.LIVE_JOBS:
            detail = f"{limits.LIVE_JOBS:,} jobs are queued or running. Try again when some have ended."
            raise Busy(detail, limit=limits.LIVE_JOBS)

    async def get(self, job_id: str, owner: str, wait: float = 0.0, *, with_result: bool = True) -> StoredJob:
        """The job, once it has ended or `wait` seconds have passed. A wait goes on while the store is away."""
        deadline = time.monotonic() + wait
        ending = self._queue.ending(job_id)
        job = await self._read(job_id, owner, with_result)
        patience = wait
        while job.summary.status in LIVE and not self._queue.is_stopped and (left := deadline - time.monotonic()) > 0:
            await _wait_for(ending, min(left, patience))
            ending = self._queue.ending(job_id)
            try:
                job, patience = await self._read(job_id, owner, with_result), wait
            except StoreFailure:
                patience = RETRY_SECONDS
        return job

    async def _read(self, job_id: str, owner: str, with_result: bool) -> StoredJob:
        # The job may end during the read, and the queue then forgets it.
        progress = self._queue.unstored_progress(job_id)
        job = await asyncio.to_thread(self._store.get, job_id, owner, with_result=with_result)
        if job.summary.status == "running":
            job.summary.progress = max(job.summary.progress, progress)
        return job

    async def page(self, status: Status | None, cursor: str | None, limit: int, owner: str) -> JobList:
        page = await asyncio.to_thread(self._store.page, status, cursor, limit, owner)
        for job in page.items:
            if job.status == "running":
                job.progress = max(job.progress, self._queue.unstored_progress(job.id))
        return page

    async def watch(self, job: JobSummary, owner: str) -> AsyncIterator[JobSummary]:
        """The job as it is, then after each change, until it ends or is deleted, or the service stops."""
        yield job
        with suppress(NotFound):
            while job.status in LIVE and not self._queue.is_stopped:
                await _wait_for(self._queue.ending(job.id), WATCH_SECONDS)
                with suppress(StoreFailure):
                    latest = (await self._read(job.id, owner, with_result=False)).summary
                    if latest != job:
                        yield (job := latest)

    async def cancel(self, job_id: str, owner: str) -> StoredJob:
        """A job that has already ended stays as it is."""
        job = await self._read(job_id, owner, with_result=False)
        await asyncio.to_thread(self._store.cancel, job_id, job.summary.progress)
        self._queue.release(job_id)
        return await self.get(job_id, owner)

    async def delete(self, job_id: str, owner: str) -> None:
        await asyncio.to_thread(self._store.delete, job_id, owner)
        self._queue.release(job_id)


async def _wait_for(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
