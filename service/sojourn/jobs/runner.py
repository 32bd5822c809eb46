"""Runs the steps of live jobs on this machine's workers.

Nothing here outlasts the process, and nothing needs to: the store holds enough to go on from.
"""

import asyncio
import logging
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from sojourn.jobs.database import Database
from sojourn.jobs.failures import Interrupted, StoreFailure, WorkerDied
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.schedule import LiveJob, Schedule, Task
from sojourn.jobs.steps import Steps
from sojourn.jobs.worker import Worker
from sojourn.model.errors import Internal, SojournError, WorkerLost
from sojourn.model.problem import Problem

ATTEMPTS = 3
RETRY_SECONDS = 2.0
IDLE_CHECK_SECONDS = 1.0

logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, database: Database, workers: int) -> None:
        self._store = JobStore(database)
        self._schedule = Schedule()
        self._workers = [Worker(partial(Steps, database.url)) for _ in range(workers)]
        self._loops: list[asyncio.Task[None]] = []
        self._work_arrived = asyncio.Event()

    @property
    def jobs(self) -> Mapping[str, LiveJob]:
        return self._schedule.jobs

    @property
    def ready_workers(self) -> int:
        return sum(worker.ready for worker in self._workers)

    @property
    def busy_workers(self) -> int:
        return sum(len(job.workers) for job in self.jobs.values())

    async def start(self) -> None:
        """Takes up the jobs that an earlier run left unfinished. Does not wait for the workers."""
        for job_id, progress in (await asyncio.to_thread(self._store.live)).items():
            self._schedule.add(job_id, progress)
        self._loops = [asyncio.create_task(self._keep_busy(worker)) for worker in self._workers]

    async def stop(self) -> None:
        """Ends the workers at once. Their jobs stay live in the store, and whoever waits for one is let go."""
        loops, self._loops = self._loops, []
        under_way = {job.id: job.progress for job in self.jobs.values() if job.workers}
        for loop in loops:
            loop.cancel()
        await asyncio.gather(*loops, return_exceptions=True)
        for worker in self._workers:
            worker.kill()
        with suppress(StoreFailure):
            for job_id, progress in under_way.items():
                await asyncio.to_thread(self._store.record_progress, job_id, progress)
        for job_id in list(self.jobs):
            self.release(job_id)

    def add(self, job_id: str) -> None:
        """Runs a stored job. After `stop`, the job is left for the next start."""
        if self._loops:
            self._schedule.add(job_id, progress=0.0)
            self._work_arrived.set()

    def release(self, job_id: str) -> None:
        """Stops all work on a job, and wakes whoever waits for it."""
        if job := self._schedule.jobs.pop(job_id, None):
            job.released.set()
            for worker in job.workers:
                worker.interrupt()

    async def _keep_busy(self, worker: Worker[Steps]) -> None:
        while True:
            if not worker.ready:
                await _start(worker)
            elif turn := self._schedule.take():
                await self._take_turn(worker, *turn)
                self._work_arrived.set()
            else:
                self._work_arrived.clear()
                # New work ends this wait at once. The timeout is for a worker that dies while idle.
                with suppress(TimeoutError):
                    async with asyncio.timeout(IDLE_CHECK_SECONDS):
                        await self._work_arrived.wait()

    async def _take_turn(self, worker: Worker[Steps], job: LiveJob, task: Task) -> None:
        try:
            if problem := await self._attempt(worker, job, task):
                await asyncio.to_thread(self._store.fail, job.id, job.progress, problem)
                self.release(job.id)
        except StoreFailure as failure:
            logger.warning("Job %s waits for the store: %s.", job.id, failure)
            await asyncio.sleep(RETRY_SECONDS)
            job.tasks.appendleft(task)

    async def _attempt(self, worker: Worker[Steps], job: LiveJob, task: Task) -> Problem | None:
        """Returns the problem that fails the job, if there is one. An error that makes no valid Problem is a fault."""
        try:
            try:
                await self._perform(worker, job, task)
            except SojournError as error:
                return Problem.of(error)
        except Interrupted:
            return None
        except WorkerDied as death:
            return None if job.released.is_set() else _retry(job, task, death)
        except StoreFailure:
            raise
        except Exception:
            logger.exception("Job %s failed.", job.id)
            detail = "The job failed through a fault of the service. Its log has the cause, under the job's id."
            return Problem.of(Internal(detail, request_id=job.id))
        return None

    async def _perform(self, worker: Worker[Steps], job: LiveJob, task: Task) -> None:
        progress, began = job.progress, time.monotonic()
        job.workers.add(worker)
        try:
            if task.replication is None:
                next_round = await worker.call(Steps.advance, job.id, progress)
            else:
                await worker.call(Steps.replicate, job.id, task.replication, job.progress_with(1))
        finally:
            job.workers.remove(worker)
            job.seconds += time.monotonic() - began
        if task.replication is not None:
            job.finish_replication()
        elif next_round is not None:
            job.begin_round(next_round)
        else:
            self.release(job.id)


async def _start(worker: Worker[Steps]) -> None:
    try:
        await worker.start()
    except WorkerDied as death:
        logger.error("A simulation worker ended as it started: %s.", death)
        await asyncio.sleep(RETRY_SECONDS)


def _retry(job: LiveJob, task: Task, death: WorkerDied) -> Problem | None:
    """Puts a task back after its worker died, unless that has happened too often."""
    logger.warning("A worker died on job %s: %s.", job.id, death)
    task.workers_lost += 1
    if task.workers_lost < ATTEMPTS:
        job.tasks.appendleft(task)
        return None
    detail = (
        f"The same step of this job ended its worker {ATTEMPTS} times, and the last time {death}. "
        "The machine may be short of memory: try a smaller simulation."
    )
    return Problem.of(WorkerLost(detail))
