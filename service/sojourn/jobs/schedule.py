"""What each live job has left to do, and whose turn it is, where one machine does all the work."""

from collections import deque
from typing import NamedTuple

from sojourn.jobs.steps import NextRound, Replication
from sojourn.jobs.task_queue import MOST_PROGRESS

TURN_SECONDS = 0.25


class Waiting(NamedTuple):
    replication: Replication | None
    losses: int = 0


class LiveJob:
    """A job alternates between one task that advances it and a round of replications."""

    def __init__(self, job_id: str, progress: float, head_start: float) -> None:
        self.id = job_id
        self.seconds = 0.0
        self.tasks = deque([Waiting(None)])
        self._head_start = head_start
        self._shown = self._before_round = progress
        self._per_replication = 0.0
        self._round_size = self._finished = 0

    @property
    def turns(self) -> float:
        return self._head_start + self.seconds // TURN_SECONDS

    def progress(self, under_way: float = 0.0) -> float:
        """Counts the replications under way too. It stands still while one that was lost is made up for."""
        self._shown = max(self._shown, self.progress_with(under_way))
        return self._shown

    def progress_with(self, replications: float) -> float:
        """The progress with this many more replications than have finished."""
        return min(self._before_round + (self._finished + replications) * self._per_replication, MOST_PROGRESS)

    def begin_round(self, next_round: NextRound) -> None:
        self._before_round = self.progress()
        self._round_size, self._finished = len(next_round.replications), 0
        self._per_replication = max(next_round.progress_after - self._before_round, 0.0) / self._round_size
        self.tasks.extend(map(Waiting, next_round.replications))

    def finish_replication(self) -> None:
        self._finished += 1
        if self._finished == self._round_size:
            self.tasks.append(Waiting(None))


class Schedule:
    """Fair queueing on worker time: the next task comes from the job that has had the fewest turns.

    Among equals the oldest goes first, so short jobs finish one by one rather than all together at the end. A new job
    starts level with the one that was served last, so it neither waits for a long job nor shuts it out.
    """

    def __init__(self) -> None:
        self.jobs: dict[str, LiveJob] = {}
        self._turn = 0.0

    def add(self, job_id: str, progress: float) -> None:
        self.jobs.setdefault(job_id, LiveJob(job_id, progress, self._turn))

    def next_job(self) -> LiveJob | None:
        job = min((job for job in self.jobs.values() if job.tasks), key=lambda job: job.turns, default=None)
        if job is not None:
            self._turn = max(self._turn, job.turns)
        return job
