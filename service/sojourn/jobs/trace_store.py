"""Uploaded logs in the store. Every method blocks."""

from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path

from sqlalchemy import ColumnElement, delete, exists, false, insert, select
from sqlalchemy.exc import IntegrityError

from sojourn import traces
from sojourn.jobs import paging, schema
from sojourn.jobs.database import Database
from sojourn.jobs.failures import StoreFailure
from sojourn.model.errors import Conflict, NotFound
from sojourn.model.system import System
from sojourn.model.traces import TraceList, TraceOptions, TraceSummary

CACHED_LOGS = 2

_columns = schema.traces.c


class TraceStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._cached_log = lru_cache(CACHED_LOGS)(self._read_log)

    def add(self, trace_id: str, upload: bytes | Path, options: TraceOptions, owner: str) -> str:
        """Reads, measures and stores a log. Returns the Trace as JSON."""
        try:
            trace, log = traces.analyse(upload, options, trace_id)
        except OSError as error:
            raise StoreFailure(f"the upload cannot be read or unpacked ({error.strerror})") from error
        description = trace.model_dump_json()
        row = {
            "id": trace_id,
            "owner": owner,
            "created_at": trace.created_at,
            "summary": trace.model_dump_json(include=set(TraceSummary.model_fields)),
            "description": description,
            "log": log.to_bytes(),
        }
        with self._database.transaction() as connection:
            connection.execute(insert(schema.traces), row)
        return description

    def get(self, trace_id: str, owner: str) -> str:
        """The Trace as JSON."""
        with self._database.transaction() as connection:
            description: str | None = connection.scalar(select(_columns.description).where(_is(trace_id, owner)))
        if description is None:
            raise _not_found(trace_id)
        return description

    def page(self, cursor: str | None, limit: int, owner: str) -> TraceList:
        with self._database.transaction() as connection:
            rows, next_cursor = paging.page(
                connection, select(_columns.id, _columns.summary).where(_columns.owner == owner), cursor, limit
            )
        items = [TraceSummary.model_validate_json(row["summary"]) for row in rows]
        return TraceList(items=items, next_cursor=next_cursor)

    def delete(self, trace_id: str, owner: str) -> None:
        try:
            with self._database.transaction() as connection:
                deleted = connection.execute(delete(schema.traces).where(_is(trace_id, owner))).rowcount
        except IntegrityError:
            detail = f"A queued or running job needs trace {trace_id!r}. Wait for that job to end, or cancel it."
            raise Conflict(detail) from None
        if not deleted:
            raise _not_found(trace_id)

    def expire(self, before: datetime) -> int:
        """Deletes one trace that was uploaded before this time and that no live job needs. Returns 1 if it did."""
        is_needed = exists().where(schema.trace_uses.c.trace_id == _columns.id)
        old = select(_columns.id).where(_columns.created_at < before, ~is_needed).limit(1).correlate(None)
        try:
            with self._database.transaction() as connection:
                return connection.execute(delete(schema.traces).where(_columns.id.in_(old))).rowcount
        except IntegrityError:  # a job has just begun to need it
            return 0

    def attach(self, system: System, owner: str) -> None:
        """Gives a system the numbers of the traces that it names."""
        traces.attach(system, partial(self._log, owner=owner))

    def _log(self, trace_id: str, owner: str) -> traces.Log | None:
        # A log never changes, but another process may have deleted it since it was cached.
        with self._database.transaction() as connection:
            found = connection.scalar(select(_columns.id).where(_is(trace_id, owner)))
        return self._cached_log(trace_id) if found else None

    def _read_log(self, trace_id: str) -> traces.Log | None:
        with self._database.transaction() as connection:
            data = connection.scalar(select(_columns.log).where(_columns.id == trace_id))
        return None if data is None else traces.Log.from_bytes(data)


def _is(trace_id: str, owner: str) -> ColumnElement[bool]:
    # PostgreSQL refuses some text, such as NUL, that a caller may send as an id.
    return (_columns.id == trace_id) & (_columns.owner == owner) if paging.is_id(trace_id) else false()


def _not_found(trace_id: str) -> NotFound:
    return NotFound(f"There is no trace {trace_id[:200]!r}. GET /v1/traces lists them.")
