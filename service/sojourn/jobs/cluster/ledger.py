"""The shared queue's transactions. Every method blocks.

A task's row is deleted in the transaction that queues what follows it. So a live job always has a task, and of two
workers that hold the same task, only one moves the job on. Each change locks the job's row first, so none can deadlock.
"""

import math
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any

from procrastinate import jobs as procrastinate_jobs
from procrastinate.manager import JobManager
from sqlalchemy import Connection, Row, Text, bindparam, delete, exists, func, insert, literal_column, select, update
from sqlalchemy.dialects import postgresql

from sojourn import __version__
from sojourn.jobs.cluster.schema import crews, heartbeats, rounds, runs, tasks
from sojourn.jobs.crew import ATTEMPTS, Task
from sojourn.jobs.database import Database
from sojourn.jobs.job_store import end_job, record_progress
from sojourn.jobs.schedule import TURN_SECONDS
from sojourn.jobs.schema import jobs
from sojourn.jobs.steps import NextRound, Replication
from sojourn.jobs.task_queue import MOST_PROGRESS, Starved, worker_lost

# A larger round is queued this much at a time. The job then advances, and finds that it still needs the rest.
WAVE = 5_000

_job_id = bindparam("job", type_=Text)
_is_doing, _is_waiting = (tasks.c.status == literal_column(f"'{status}'") for status in ("doing", "todo"))
_LOCK = select(jobs.c.progress).where(jobs.c.id == _job_id).with_for_update(key_share=True)
_ROUND = select(rounds).where(rounds.c.job_id == _job_id)
_CHANGE_ROUND = update(rounds).where(rounds.c.job_id == _job_id)
_CLAIM = delete(tasks).where(tasks.c.id == bindparam("row"), tasks.c.queue_name == _job_id).returning(tasks.c.args)
_HAS_TASK = select(exists().where(tasks.c.queue_name == _job_id))
_REORDER = update(tasks).where(tasks.c.queue_name == _job_id, _is_waiting)
_CONTEXT = (
    select(jobs.c.owner, rounds.c.seconds, runs.c.body)
    .join_from(jobs, rounds)
    .outerjoin(runs, (runs.c.job_id == rounds.c.job_id) & (runs.c.candidate == bindparam("candidate")))
    .where(jobs.c.id == _job_id)
)
_STARVED = (
    select(rounds.c.job_id, rounds.c.seconds)
    .where(~exists().where(tasks.c.queue_name == rounds.c.job_id, _is_doing))
    .order_by(rounds.c.seconds, rounds.c.job_id)
    .limit(1)
)


@dataclass(frozen=True)
class Step:
    """The arguments in a task's row. Without a candidate, it advances the job."""

    candidate: str | None = None
    index: int = 0
    losses: int = 0
    release: str = __version__


class Ledger:
    def __init__(self, database: Database, manager: JobManager) -> None:
        self._database = database
        self._manager = manager

    def open(self, connection: Connection, job_id: str) -> None:
        empty = dict.fromkeys(("seconds", "size", "finished", "progress_before", "progress_after"), 0)
        connection.execute(insert(rounds), {"job_id": job_id, **empty})
        self._defer(connection, job_id, [Step()], seconds=0.0)

    def task(self, row: procrastinate_jobs.Job) -> Task | None:
        """What a fetched row stands for, unless there is nothing to run."""
        assert row.id is not None
        arguments: dict[str, Any] = row.task_kwargs
        step = Step(**arguments)
        with self._database.transaction() as connection:
            context = connection.execute(_CONTEXT, {"job": row.queue, "candidate": step.candidate}).first()
        if context is None:
            return None
        task = Task(row.queue, None, step.losses, progress=0.0, served=context.seconds, row=row.id)
        if step.candidate is None:
            return task
        if context.body is None or step.release != __version__:
            # One answer never mixes the numbers of two releases. The next advance asks for what it lacks.
            self.finish(task, None)
            return None
        return replace(task, replication=Replication(step.candidate, context.body, step.index, context.owner))

    def finish(self, task: Task, next_round: NextRound | None) -> None:
        with self._database.transaction() as connection:
            if not (claim := _claim(connection, task.job_id, task.row)):
                return
            _, progress, state = claim
            seconds = _charge(connection, state, task.seconds)
            if next_round is not None:
                self._begin_round(connection, task.job_id, next_round, progress, seconds)
                return
            connection.execute(_CHANGE_ROUND, {"job": task.job_id, "finished": state.finished + 1})
            record_progress(connection, task.job_id, _progress(state, 1))
            # After a crash of the database, a round may have begun beside older tasks. Only the last may advance.
            if state.finished + 1 >= state.size and not connection.scalar(_HAS_TASK, {"job": task.job_id}):
                self._defer(connection, task.job_id, [Step()], seconds)

    def put_back(self, job_id: str, row: int, seconds: float = 0.0, losses: int | None = None) -> None:
        with self._database.transaction() as connection:
            if claim := _claim(connection, job_id, row):
                step, _, state = claim
                step = step if losses is None else replace(step, losses=losses)
                self._defer(connection, job_id, [step], _charge(connection, state, seconds))

    def take_over(self, job_id: str, row: int) -> bool:
        """Puts back the task of a machine that has gone silent, or fails its job. Returns whether it came first."""
        with self._database.transaction() as connection:
            if not (claim := _claim(connection, job_id, row)):
                return False
            step, _, state = claim
            if step.losses + 1 < ATTEMPTS:
                self._defer(connection, job_id, [replace(step, losses=step.losses + 1)], state.seconds)
            else:
                problem = worker_lost("its machine fell silent")
                end_job(connection, job_id, 0.0, status="failed", error=problem.model_dump_json())
            return True

    def held_by(self, crew_id: int) -> dict[int, str]:
        """The job of each row that a crew has fetched."""
        query = select(tasks.c.id, tasks.c.queue_name).where(tasks.c.worker_id == crew_id, _is_doing)
        with self._database.transaction() as connection:
            return {row.id: row.queue_name for row in connection.execute(query)}

    def show_progress(self, job_id: str, under_way: float) -> bool:
        """Returns whether the job is live."""
        with self._database.transaction() as connection:
            state = connection.execute(_ROUND, {"job": job_id}).first()
            return state is not None and record_progress(connection, job_id, _progress(state, under_way))

    def starved(self) -> Starved | None:
        with self._database.transaction() as connection:
            row = connection.execute(_STARVED).first()
        return None if row is None else Starved(*row)

    def show_crew(self, crew_id: int, up: int, busy: int) -> None:
        """Raises IntegrityError if the crew was taken for dead."""
        upsert = postgresql.insert(crews).values(id=crew_id, up=up, busy=busy)
        with self._database.transaction() as connection:
            connection.execute(upsert.on_conflict_do_update(index_elements=["id"], set_={"up": up, "busy": busy}))

    def worker_counts(self, heard_within: timedelta) -> tuple[int, int]:
        query = select(func.sum(crews.c.up), func.sum(crews.c.busy)).join_from(crews, heartbeats)
        with self._database.transaction() as connection:
            up, busy = connection.execute(query.where(heartbeats.c.last_heartbeat > func.now() - heard_within)).one()
        return up or 0, busy or 0

    def _begin_round(
        self, connection: Connection, job_id: str, next_round: NextRound, progress: float, seconds: float
    ) -> None:
        wave = next_round.replications[:WAVE]
        gain = max(next_round.progress_after - progress, 0.0) * len(wave) / len(next_round.replications)
        state = {"size": len(wave), "finished": 0, "progress_before": progress, "progress_after": progress + gain}
        connection.execute(_CHANGE_ROUND, {"job": job_id, **state})
        connection.execute(delete(runs).where(runs.c.job_id == job_id))
        bodies = {each.candidate: {"job_id": job_id, "candidate": each.candidate, "body": each.run} for each in wave}
        connection.execute(insert(runs), list(bodies.values()))
        self._defer(connection, job_id, [Step(each.candidate, each.index) for each in wave], seconds)

    def _defer(self, connection: Connection, job_id: str, steps: list[Step], seconds: float) -> None:
        rows = [
            procrastinate_jobs.Job(
                queue=job_id,
                task_name="advance" if step.candidate is None else "replicate",
                task_kwargs=asdict(step),
                priority=_priority(seconds),
                lock=None,
                queueing_lock=None,
            )
            for step in steps
        ]
        self._manager.batch_defer_jobs(rows, connection)


def _claim(connection: Connection, job_id: str, row: int) -> tuple[Step, float, Row[Any]] | None:
    """Deletes a task's row. Returns its step and its job's progress and round, unless someone else came first."""
    progress = connection.scalar(_LOCK, {"job": job_id})
    arguments = connection.scalar(_CLAIM, {"job": job_id, "row": row})
    if progress is None or arguments is None:
        return None
    return Step(**arguments), progress, connection.execute(_ROUND, {"job": job_id}).one()


def _charge(connection: Connection, state: Row[Any], more: float) -> float:
    """Adds to a job's worker time, and returns the sum."""
    seconds: float = state.seconds + more
    connection.execute(_CHANGE_ROUND, {"job": state.job_id, "seconds": seconds})
    if _priority(seconds) != _priority(state.seconds):
        connection.execute(_REORDER, {"job": state.job_id, "priority": _priority(seconds)})
    return seconds


def _priority(seconds: float) -> int:
    """Jobs that have had less worker time go first. A job drops a level whenever its time doubles, so only seldom."""
    return -int(math.log2(1 + seconds / TURN_SECONDS))


def _progress(state: Row[Any], more: float) -> float:
    """The job's progress with this many more replications than have finished."""
    share = min((state.finished + more) / max(state.size, 1), 1.0)
    return float(min(state.progress_before + share * (state.progress_after - state.progress_before), MOST_PROGRESS))
