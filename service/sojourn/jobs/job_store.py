"""Jobs and their finished replications in the store. Every method blocks.

A job is live until it succeeds, fails or is cancelled. Each change applies only to a live job, so whichever ending
comes first stands, and work that arrives after it is dropped.
"""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import get_args

from sqlalchemy import (
    Connection,
    Executable,
    RowMapping,
    bindparam,
    case,
    delete,
    exists,
    func,
    insert,
    or_,
    select,
    text,
    update,
)
from sqlalchemy.exc import IntegrityError

from sojourn import traces
from sojourn.jobs import paging
from sojourn.jobs.database import Database
from sojourn.jobs.schema import Instant, jobs, replications, requests, trace_uses
from sojourn.model.errors import Conflict, NotFound
from sojourn.model.jobs import REQUEST_OF_KIND, Job, JobList, JobSummary, SimulationRequest, Status
from sojourn.model.problem import Problem
from sojourn.model.validation import parse

LIVE = ("queued", "running")
ENDINGS_CHANNEL = "sojourn_endings"
EXPIRED_AT_ONCE = 100
RESULT_FIELD = {"simulation": "solution", "sla": "sla", "sizing": "sizing", "sweep": "sweep"}

# Statements that run for every task are built once: building one costs more than running it.
_is_live = or_(*(jobs.c.status == status for status in LIVE))
_the_live_job = (jobs.c.id == bindparam("job_id")) & _is_live
_furthest = case((jobs.c.progress < bindparam("reached"), bindparam("reached")), else_=jobs.c.progress)
_now = bindparam("now", type_=Instant)
_summaries = select(*(jobs.c[name] for name in JobSummary.model_fields))
_of_candidate = (replications.c.job_id == bindparam("job_id")) & (replications.c.candidate == bindparam("candidate"))

_SUMMARY = _summaries.where(jobs.c.id == bindparam("job_id"), jobs.c.owner == bindparam("owner"))
_WHOLE_JOB = _SUMMARY.add_columns(jobs.c.result)
_REQUEST = (
    select(jobs.c.kind, jobs.c.owner, requests.c.seed, requests.c.body)
    .join(requests)
    .where(jobs.c.id == bindparam("job_id"))
)
_PROGRESS = (
    update(jobs)
    .where(_the_live_job)
    .values(status="running", progress=_furthest, started_at=func.coalesce(jobs.c.started_at, _now))
)
_COUNT_LIVE = select(func.count()).where(jobs.c.status.in_(LIVE))
_END = update(jobs).where(_the_live_job).values(progress=_furthest, finished_at=_now)
_REPLICATIONS = select(replications.c.number, replications.c.data).where(_of_candidate).order_by(replications.c.number)
_HAS_REPLICATION = select(exists().where(_of_candidate, replications.c.number == bindparam("number")))
_RELEASE = [delete(table).where(table.c.job_id == bindparam("job_id")) for table in (replications, trace_uses)]
# With PostgreSQL, a job's tasks go with it, and every process hears of its end, which no crash may then undo.
_RELEASE_SHARED: list[Executable] = [
    text("SET LOCAL synchronous_commit TO DEFAULT"),
    *_RELEASE,
    text("DELETE FROM procrastinate_jobs WHERE queue_name = :job_id"),
    text("DELETE FROM rounds WHERE job_id = :job_id"),
    select(func.pg_notify(ENDINGS_CHANNEL, bindparam("job_id"))),
]


@dataclass(frozen=True)
class StoredJob:
    summary: JobSummary
    result: str | None

    def as_json(self) -> str:
        """The Job. Its result may run to many megabytes, and goes in without being parsed."""
        job = Job(**dict(self.summary))
        if self.result is None:
            return job.model_dump_json()
        field = RESULT_FIELD[job.kind]
        return f'{job.model_dump_json(exclude={field})[:-1]},"{field}":{self.result}}}'


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        request: SimulationRequest,
        seed: int,
        idempotency_key: str | None,
        owner: str,
        enqueue: Callable[[Connection, str], None],
    ) -> str:
        """Returns the id of the new job, or of the one that took the key in the meantime."""
        job_id = paging.new_id("job")
        job = {"id": job_id, "kind": request.kind, "status": "queued", "progress": 0.0, "created_at": datetime.now(UTC)}
        body = request.model_dump_json()
        try:
            with self._database.transaction() as connection:
                connection.execute(insert(jobs), job | {"idempotency_key": idempotency_key, "owner": owner})
                connection.execute(insert(requests), {"job_id": job_id, "seed": seed, "body": body})
                for trace_id in traces.trace_ids(request.system):
                    connection.execute(insert(trace_uses), {"job_id": job_id, "trace_id": trace_id})
                enqueue(connection, job_id)
        except IntegrityError:
            if idempotency_key is not None and (first := self.find(idempotency_key, request, owner)):
                return first
            raise NotFound("A trace that this job needs has just been deleted. Upload it again.") from None
        return job_id

    def find(self, idempotency_key: str, request: SimulationRequest, owner: str) -> str | None:
        """The id of the job that this request already made under this key."""
        query = select(jobs.c.id, jobs.c.kind, requests.c.body).join(requests).where(jobs.c.owner == owner)
        with self._database.transaction() as connection:
            first = connection.execute(query.where(jobs.c.idempotency_key == idempotency_key)).first()
        if first is None:
            return None
        if first.kind != request.kind or json.loads(first.body) != json.loads(request.model_dump_json()):
            detail = f"This key was used for another request, which made job {first.id!r}. Use a new key."
            raise Conflict(detail, "/header/Idempotency-Key")
        return str(first.id)

    def get(self, job_id: str, owner: str, *, with_result: bool = True) -> StoredJob:
        _require_id(job_id)
        with self._database.transaction() as connection:
            row = (
                connection.execute(_WHOLE_JOB if with_result else _SUMMARY, {"job_id": job_id, "owner": owner})
                .mappings()
                .first()
            )
        if row is None:
            raise _not_found(job_id)
        return StoredJob(_summary(row), row.get("result"))

    def page(self, status: Status | None, cursor: str | None, limit: int, owner: str) -> JobList:
        query = _summaries if status is None else _summaries.where(jobs.c.status == status)
        with self._database.transaction() as connection:
            rows, next_cursor = paging.page(connection, query.where(jobs.c.owner == owner), cursor, limit)
        return JobList(items=[_summary(row) for row in rows], next_cursor=next_cursor)

    def delete(self, job_id: str, owner: str) -> None:
        _require_id(job_id)
        with self._database.transaction() as connection:
            if not connection.execute(delete(jobs).where(jobs.c.id == job_id, jobs.c.owner == owner)).rowcount:
                raise _not_found(job_id)
            _release(connection, job_id)

    def expire(self, before: datetime) -> int:
        """Deletes some of the jobs that ended before this time, and returns how many."""
        old = select(jobs.c.id).where(jobs.c.finished_at < before).limit(EXPIRED_AT_ONCE)
        with self._database.transaction() as connection:
            return connection.execute(delete(jobs).where(jobs.c.id.in_(old.with_for_update(skip_locked=True)))).rowcount

    def count_live(self) -> int:
        with self._database.transaction() as connection:
            return connection.execute(_COUNT_LIVE).scalar_one()

    def live(self) -> dict[str, float]:
        """The progress of each live job, oldest first."""
        with self._database.transaction() as connection:
            rows = connection.execute(select(jobs.c.id, jobs.c.progress).where(_is_live).order_by(jobs.c.id))
            return {row.id: row.progress for row in rows}

    def counts(self) -> dict[str, int]:
        """How many jobs have each status."""
        with self._database.transaction() as connection:
            rows = connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status))
            return dict.fromkeys(get_args(Status), 0) | {row.status: row[1] for row in rows}

    def request(self, job_id: str) -> tuple[SimulationRequest, int, str]:
        """What a job was asked, its seed and its owner. Raises InvalidRequest if a limit has been lowered since."""
        with self._database.transaction() as connection:
            row = connection.execute(_REQUEST, {"job_id": job_id}).first()
        if row is None:
            raise _not_found(job_id)
        return parse(REQUEST_OF_KIND[row.kind], json.loads(row.body)), row.seed, row.owner

    def record_progress(self, job_id: str, progress: float) -> bool:
        """Marks a job as running. Returns whether it is live."""
        with self._database.transaction() as connection:
            return record_progress(connection, job_id, progress)

    def replications(self, job_id: str, candidate: str) -> dict[int, bytes]:
        with self._database.transaction() as connection:
            rows = connection.execute(_REPLICATIONS, {"job_id": job_id, "candidate": candidate})
            stored = {row.number: row.data for row in rows}
        return {index: zlib.decompress(data) for index, data in stored.items()} if self._database.is_shared else stored

    def add_replication(self, job_id: str, candidate: str, index: int, data: bytes, progress: float) -> None:
        key = {"job_id": job_id, "candidate": candidate, "number": index}
        if self._database.is_shared:
            # A fifth of the bytes for the one database, at the cost of the many workers.
            data = zlib.compress(data, level=1)
        with self._database.transaction() as connection:
            # The update locks the job's row, so the job cannot end, nor a twin of this task finish, before the insert.
            if record_progress(connection, job_id, progress) and not connection.scalar(_HAS_REPLICATION, key):
                connection.execute(insert(replications), key | {"data": data})

    def succeed(self, job_id: str, result: str) -> None:
        self._end(job_id, 1.0, status="succeeded", result=result)

    def fail(self, job_id: str, progress: float, problem: Problem) -> None:
        self._end(job_id, progress, status="failed", error=problem.model_dump_json())

    def cancel(self, job_id: str, progress: float) -> None:
        self._end(job_id, progress, status="cancelled")

    def _end(self, job_id: str, progress: float, **columns: str) -> None:
        with self._database.transaction() as connection:
            end_job(connection, job_id, progress, **columns)


def end_job(connection: Connection, job_id: str, progress: float, **columns: str) -> None:
    connection.execute(_END, {"job_id": job_id, "reached": progress, "now": datetime.now(UTC), **columns})
    _release(connection, job_id)


def _release(connection: Connection, job_id: str) -> None:
    for statement in _RELEASE_SHARED if connection.dialect.name == "postgresql" else _RELEASE:
        connection.execute(statement, {"job_id": job_id})


def record_progress(connection: Connection, job_id: str, progress: float) -> bool:
    return bool(
        connection.execute(_PROGRESS, {"job_id": job_id, "reached": progress, "now": datetime.now(UTC)}).rowcount
    )


def _summary(row: RowMapping) -> JobSummary:
    return JobSummary.model_validate({**row, "error": row["error"] and Problem.model_validate_json(row["error"])})


def _require_id(job_id: str) -> None:
    # PostgreSQL refuses some text, such as NUL, that a caller may send as an id.
    if not paging.is_id(job_id):
        raise _not_found(job_id)


def _not_found(job_id: str) -> NotFound:
    return NotFound(f"There is no job {job_id[:200]!r}. GET /v1/jobs lists them.")
