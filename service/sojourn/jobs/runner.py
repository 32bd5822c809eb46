"""Runs tasks on this machine's workers. It is the same on one machine as on several: only the queue differs."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from sojourn.jobs.crew import ATTEMPTS, Crew, Task
from sojourn.jobs.database import Database
from sojourn.jobs.failures import Interrupted, StoreFailure, WorkerDied
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.local_queue import LocalQueue
from sojourn.jobs.process import Child
from sojourn.jobs.steps import NextRound, Steps
from sojourn.jobs.task_queue import TaskQueue, worker_lost
from sojourn.jobs.worker import Worker
from sojourn.model.errors import Internal, SojournError
from sojourn.model.problem import Problem

RETRY_SECONDS = 2.0
IDLE_CHECK_SECONDS = 1.0
HELD_SECONDS = 0.5
SPARE_TURN_SECONDS = 1.0
DRAIN_SECONDS = 5.0

logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, database: Database, workers: int, head_start: Child | None = None) -> None:
        self._store = JobStore(database)
        self._crew = Crew(database.url, workers, head_start)
        self.queue = _queue(database, self._crew)
        self.is_draining = False
        self._first_has_started = asyncio.Event()
        self._loops: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        """Does not wait for the workers."""
        await self.queue.start()
        rounds: list[Callable[[], Awaitable[None]]] = [partial(self._work, worker) for worker in self._crew.workers]
        if rounds:
            rounds += [self._help_starved, self._make_way]
        self._loops = [asyncio.create_task(self._repeat(each)) for each in rounds]

    async def stop(self) -> None:
        """Takes no more tasks, and gives those that are nearly done a few seconds. Every job stays in the store."""
        self.is_draining = True
        deadline = time.monotonic() + DRAIN_SECONDS
        while any(_may_end_by(deadline, task, worker.progress) for worker, task in self._crew.tasks.items()):
            await asyncio.sleep(0.02)
        for loop in self._loops:
            loop.cancel()
        await asyncio.gather(*self._loops, return_exceptions=True)
        self._crew.kill()
        await self.queue.stop()

    async def _repeat(self, action: Callable[[], Awaitable[None]]) -> None:
        while not self.is_draining:
            try:
                await action()
            except StoreFailure as failure:
                logger.warning("A worker waits for the store: %s.", failure)
                await asyncio.sleep(RETRY_SECONDS)
            except Exception:
                logger.exception("Handing out a task failed.")
                await asyncio.sleep(RETRY_SECONDS)

    async def _work(self, worker: Worker[Steps]) -> None:
        if not worker.ready:
            await self._start(worker)
        elif task := await self.queue.take():
            await self._see_through(worker, task)
        else:
            # New work ends this wait at once. The timeout is for a worker that dies while idle.
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_CHECK_SECONDS):
                    await self.queue.may_have_work.wait()

    async def _start(self, worker: Worker[Steps]) -> None:
        """The first may have to compile the simulator. The others wait for it, and then find that in the cache."""
        if worker is not self._crew.workers[0]:
            await self._first_has_started.wait()
        try:
            await worker.start()
        except WorkerDied as death:
            logger.error("A simulation worker ended as it started: %s.", death)
            await asyncio.sleep(RETRY_SECONDS)
        finally:
            self._first_has_started.set()

    async def _help_starved(self) -> None:
        """A replication cannot be put aside, so while long ones hold every worker, the spare serves the other jobs."""
        if not self._crew.is_held_for(HELD_SECONDS):
            await asyncio.sleep(HELD_SECONDS)
        elif not self._crew.spare.ready:
            await self._start(self._crew.spare)
        elif (job := await self.queue.starved()) and (task := await self.queue.take(job.job_id)):
            await self._see_through(self._crew.spare, task)
        else:
            await asyncio.sleep(HELD_SECONDS)

    async def _make_way(self) -> None:
        """The spare drops its task for a job that has had under half the time. So turns double, and every task ends."""
        await asyncio.sleep(HELD_SECONDS)
        task = self._crew.tasks.get(self._crew.spare)
        if task and task.seconds >= SPARE_TURN_SECONDS and self._crew.is_held_for(HELD_SECONDS):
            job = await self.queue.starved()
            if job and 2 * job.served < task.served + task.seconds and self._crew.tasks.get(self._crew.spare) is task:
                self._crew.interrupt(self._crew.spare)

    async def _see_through(self, worker: Worker[Steps], task: Task) -> None:
        self._crew.tasks[worker] = task
        try:
            outcome = await self._attempt(worker, task)
            await _patiently(task, outcome)
        finally:
            # A task that a shutdown cuts short stays, so that the queue can keep its progress.
            if not ((loop := asyncio.current_task()) and loop.cancelling()):
                del self._crew.tasks[worker]

    async def _attempt(self, worker: Worker[Steps], task: Task) -> Callable[[], Awaitable[None]]:
        """Runs a task, and returns what is to become of it. An error that makes no valid Problem is a fault."""
        try:
            try:
                return partial(self.queue.finish, task, await _patiently(task, partial(_perform, worker, task)))
            except SojournError as error:
                return partial(self._fail, task, Problem.of(error))
        except Interrupted:
            pass
        except WorkerDied as death:
            if not task.interrupted:
                logger.warning("A worker died on job %s: %s.", task.job_id, death)
                task.losses += 1
            if task.losses >= ATTEMPTS:
                return partial(self._fail, task, worker_lost(str(death)))
        except Exception:
            logger.exception("Job %s failed.", task.job_id)
            detail = "The job failed through a fault of the service. Its log has the cause, under the job's id."
            return partial(self._fail, task, Problem.of(Internal(detail, request_id=task.job_id)))
        return partial(self.queue.put_back, task)

    async def _fail(self, task: Task, problem: Problem) -> None:
        await asyncio.to_thread(self._store.fail, task.job_id, self.queue.unstored_progress(task.job_id), problem)
        self.queue.release(task.job_id)


def _queue(database: Database, crew: Crew) -> TaskQueue:
    if not database.is_shared:
        return LocalQueue(crew, JobStore(database))
    from sojourn.jobs.cluster.shared_queue import SharedQueue

    return SharedQueue(crew, database)


async def _perform(worker: Worker[Steps], task: Task) -> NextRound | None:
    if task.interrupted:
        raise Interrupted
    if task.replication is None:
        return await worker.call(Steps.advance, task.job_id, task.progress)
    await worker.call(Steps.replicate, task.job_id, task.replication, task.progress)
    return None


async def _patiently(task: Task, action: Callable[[], Awaitable[NextRound | None]]) -> NextRound | None:
    """Tries until the store takes it."""
    while True:
        try:
            return await action()
        except StoreFailure as failure:
            logger.warning("Job %s waits for the store: %s.", task.job_id, failure)
            await asyncio.sleep(RETRY_SECONDS)


def _may_end_by(deadline: float, task: Task, done: float) -> bool:
    """Judges by the task's pace so far. One that has shown no progress gets the benefit of the doubt."""
    return time.monotonic() + (task.seconds * (1 - done) / done if 0 < done < 1 else 0.0) < deadline
