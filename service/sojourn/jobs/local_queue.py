"""The queue of one machine. Nothing here outlasts the process, and nothing needs to: the store holds enough."""

import asyncio
from contextlib import suppress

from sojourn.jobs.crew import Crew, Task
from sojourn.jobs.failures import StoreFailure
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.schedule import Schedule, Waiting
from sojourn.jobs.steps import NextRound
from sojourn.jobs.task_queue import Starved, TaskQueue


class LocalQueue(TaskQueue):
    def __init__(self, crew: Crew, store: JobStore) -> None:
        super().__init__(crew)
        self._store = store
        self._schedule = Schedule()
        self._jobs = self._schedule.jobs

    async def start(self) -> None:
        """Takes up the jobs that an earlier run left unfinished."""
        for job_id, progress in (await asyncio.to_thread(self._store.live)).items():
            self._schedule.add(job_id, progress)

    async def stop(self) -> None:
        with suppress(StoreFailure):
            for job_id in {task.job_id for task in self.crew.tasks.values()}:
                await asyncio.to_thread(self._store.record_progress, job_id, self.unstored_progress(job_id))
        await super().stop()

    def add(self, job_id: str) -> None:
        self._schedule.add(job_id, progress=0.0)
        self.may_have_work.set()

    def release(self, job_id: str) -> None:
        self._jobs.pop(job_id, None)
        super().release(job_id)

    def unstored_progress(self, job_id: str) -> float:
        job = self._jobs.get(job_id)
        return job.progress(self.crew.under_way(job_id)) if job else 0.0

    async def take(self, job_id: str | None = None) -> Task | None:
        job = self._schedule.next_job() if job_id is None else self._jobs.get(job_id)
        if job is None or not job.tasks:
            if job_id is None:
                self.may_have_work.clear()
            return None
        replication, losses = job.tasks.popleft()
        return Task(job.id, replication, losses, job.progress_with(1) if replication else job.progress(), job.seconds)

    async def finish(self, task: Task, next_round: NextRound | None) -> None:
        if job := self._jobs.get(task.job_id):
            job.seconds += task.seconds
            if task.replication is not None:
                job.finish_replication()
            elif next_round is not None:
                job.begin_round(next_round)
            else:
                self.release(job.id)
            self.may_have_work.set()

    async def put_back(self, task: Task) -> None:
        if job := self._jobs.get(task.job_id):
            job.seconds += task.seconds
            job.tasks.appendleft(Waiting(task.replication, task.losses))
            self.may_have_work.set()

    async def starved(self) -> Starved | None:
        served = {task.job_id for task in self.crew.tasks.values()}
        waiting = (Starved(job.id, job.seconds) for job in self._jobs.values() if job.id not in served)
        return min(waiting, key=lambda job: job.served, default=None)

    async def worker_counts(self) -> tuple[int, int]:
        return self.crew.counts()
