"""Connections to the store, which is SQLite on one machine and PostgreSQL on several."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, select

from sojourn.jobs import schema
from sojourn.jobs.failures import StoreFailure

LOCK_WAIT_SECONDS = 20
KEPT_JOURNAL_BYTES = 32 * 2**20
KEPT_CONNECTIONS, MOST_CONNECTIONS = 3, 10
# A machine that vanishes in the middle of a transaction must not hold a job's row for the hours that TCP would allow.
ABANDONED_TRANSACTION_SECONDS = 60


class Database:
    """One process's connections, which any of its threads may use.

    Every commit survives a crash of the service. A `durable` one also survives a power cut or a crash of PostgreSQL,
    and waits for the disk to say so. What can be computed again need not be durable: only the latest commits are lost.
    """

    def __init__(self, url: URL, *, durable: bool = True) -> None:
        self.url = url
        self.is_shared = url.get_backend_name() == "postgresql"
        self._durable = durable
        options: dict[str, Any] = {"connect_args": {"timeout": LOCK_WAIT_SECONDS}}
        if self.is_shared:
            overflow = MOST_CONNECTIONS - KEPT_CONNECTIONS
            options = {"pool_pre_ping": True, "pool_size": KEPT_CONNECTIONS, "max_overflow": overflow}
        # Parameters hold users' data, which must stay out of exceptions and so out of logs.
        self._engine = create_engine(url, hide_parameters=True, **options)
        event.listen(self._engine, "connect", self._configure_postgresql if self.is_shared else self._configure_sqlite)

    def _configure_postgresql(self, connection: Any, _: object) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = '{ABANDONED_TRANSACTION_SECONDS}s'")
        # Transactions here lock a row and then read what its last holder wrote, which a stricter level would refuse.
        connection.execute("SET default_transaction_isolation = 'read committed'")
        # The only style in which psycopg can read a time.
        connection.execute("SET DateStyle = ISO")
        if not self._durable:
            connection.execute("SET synchronous_commit = off")
        connection.commit()

    def _configure_sqlite(self, connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        # Some builds overwrite whatever is deleted, which would write every replication twice.
        connection.execute("PRAGMA secure_delete = FAST")
        connection.execute(f"PRAGMA journal_size_limit = {KEPT_JOURNAL_BYTES}")
        connection.execute(f"PRAGMA synchronous = {'FULL' if self._durable else 'NORMAL'}")
        # On macOS, a plain fsync leaves the data in the drive's own cache.
        connection.execute("PRAGMA fullfsync = ON")
        connection.execute("PRAGMA foreign_keys = ON")

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Commits on leaving. A read sees what others have committed until then, unless a write has locked them out."""
        try:
            with self._engine.begin() as connection:
                yield connection
        except (exc.IntegrityError, exc.DataError):
            raise  # trying again would not help
        except exc.DBAPIError as error:
            raise StoreFailure(self._reason(error.orig)) from error
        except exc.TimeoutError as error:
            raise StoreFailure("every connection is in use") from error

    def check(self) -> None:
        """Raises StoreFailure unless the store answers."""
        with self.transaction() as connection:
            connection.execute(select(schema.jobs.c.id).limit(1)).first()

    def close(self) -> None:
        self._engine.dispose()

    def _reason(self, error: Any) -> str:
        """Callers get to read this, so it names no host and no user."""
        return (error.diag.message_primary or "the database does not answer") if self.is_shared else str(error)
