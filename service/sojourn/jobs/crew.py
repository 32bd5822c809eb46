"""This machine's simulation workers, and the task that each of them holds."""

import time
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import URL

from sojourn.jobs.process import Child
from sojourn.jobs.steps import Replication, Steps
from sojourn.jobs.worker import Worker

# How many times one task may lose its worker before its job fails.
ATTEMPTS = 3


@dataclass
class Task:
    """One step of a job, from the moment that it is taken."""

    job_id: str
    replication: Replication | None
    """None is the step that advances the job, between rounds."""
    losses: int
    """How many workers have died on it."""
    progress: float
    """The job's progress, to store along with the step's outcome."""
    served: float
    """The worker time that the job has had before, in seconds."""
    row: int = 0
    """Its id in a queue that machines share."""
    interrupted: bool = False
    began: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began


class Crew:
    """The `spare` is one more than was asked for. It works only while long tasks hold all the others."""

    def __init__(self, url: URL, size: int, head_start: Child | None = None) -> None:
        self.workers = [Worker(partial(Steps, url), None if place else head_start) for place in range(size)]
        self.spare = Worker(partial(Steps, url))
        self.tasks: dict[Worker[Steps], Task] = {}

    def counts(self) -> tuple[int, int]:
        """How many workers are up, and how many of those are busy. The spare is not counted."""
        up = [worker for worker in self.workers if worker.ready]
        return len(up), sum(worker in self.tasks for worker in up)

    def is_held_for(self, seconds: float) -> bool:
        return all(worker in self.tasks and self.tasks[worker].seconds >= seconds for worker in self.workers)

    def under_way(self, job_id: str) -> float:
        """How many replications' worth of the job these workers have done and not yet finished."""
        return sum(worker.progress for worker, task in self.tasks.items() if task.job_id == job_id)

    def interrupt(self, worker: Worker[Steps]) -> None:
        self.tasks[worker].interrupted = True
        worker.interrupt()

    def interrupt_job(self, job_id: str) -> None:
        for worker, task in self.tasks.items():
            if task.job_id == job_id:
                self.interrupt(worker)

    def kill(self) -> None:
        for worker in (*self.workers, self.spare):
            worker.kill()
