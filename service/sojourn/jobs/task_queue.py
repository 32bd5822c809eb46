"""What the runner and the desk ask of the queue of tasks, whether it is in memory or shared through PostgreSQL."""

import asyncio
from abc import ABC, abstractmethod
from typing import NamedTuple
from weakref import WeakValueDictionary

from sqlalchemy import Connection

from sojourn.jobs.crew import ATTEMPTS, Crew, Task
from sojourn.jobs.steps import NextRound
from sojourn.model.errors import WorkerLost
from sojourn.model.problem import Problem

# Progress is 1 only once there is a result.
MOST_PROGRESS = 0.999


class Starved(NamedTuple):
    job_id: str
    served: float


class TaskQueue(ABC):
    """A live job has either one task that advances it, or a round of replications whose last is followed by that task.

    Any coroutine may raise StoreFailure, and may then be called again.
    """

    def __init__(self, crew: Crew) -> None:
        self.crew = crew
        self.may_have_work = asyncio.Event()
        self.is_stopped = False
        self._endings: WeakValueDictionary[str, asyncio.Event] = WeakValueDictionary()

    @abstractmethod
    async def start(self) -> None: ...

    async def stop(self) -> None:
        """Leaves unfinished tasks for another machine or the next start, and lets go of all who wait for a job."""
        self.is_stopped = True
        self.wake_all()

    def enqueue(self, connection: Connection, job_id: str) -> None:  # noqa: B027
        """Called inside the transaction that stores a new job."""

    def add(self, job_id: str) -> None:  # noqa: B027
        """Called once a new job is stored."""

    def release(self, job_id: str) -> None:
        """Called once a job has ended. Stops this machine's work on it, and wakes whoever waits for it."""
        self.crew.interrupt_job(job_id)
        if ending := self._endings.pop(job_id, None):
            ending.set()

    def ending(self, job_id: str) -> asyncio.Event:
        """Is set when the job may have ended. Ask for it before reading the job, or the news may fall in between."""
        return self._endings.setdefault(job_id, asyncio.Event())

    def wake_all(self) -> None:
        while self._endings:
            self._endings.popitem()[1].set()

    def unstored_progress(self, job_id: str) -> float:
        """The job's progress, where this process knows better than the store."""
        return 0.0

    @abstractmethod
    async def take(self, job_id: str | None = None) -> Task | None:
        """The task whose turn it is, or the next of this job. Clears `may_have_work` when no job has one."""

    @abstractmethod
    async def finish(self, task: Task, next_round: NextRound | None) -> None: ...

    @abstractmethod
    async def put_back(self, task: Task) -> None: ...

    @abstractmethod
    async def starved(self) -> Starved | None:
        """Of the jobs that have no task under way, the one that has had the least worker time."""

    @abstractmethod
    async def worker_counts(self) -> tuple[int, int]:
        """How many of the workers that serve this queue are up, and how many are busy."""


def worker_lost(last_time: str) -> Problem:
    detail = (
        f"The same step of this job lost its worker {ATTEMPTS} times, and the last time {last_time}. "
        "The machine may be short of memory: try a smaller simulation."
    )
    return Problem.of(WorkerLost(detail))
