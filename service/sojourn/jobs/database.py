"""Connections to the store."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL, Connection, create_engine, event, exc, select

from sojourn.jobs import schema
from sojourn.jobs.failures import StoreFailure

LOCK_WAIT_SECONDS = 20
KEPT_JOURNAL_BYTES = 32 * 2**20


class Database:
    """One process's connections, which any of its threads may use.

    Every commit survives a crash of the service. A `durable` one also survives a power cut, and waits for the disk to
    say so. What can be computed again need not be durable.
    """

    def __init__(self, url: URL, *, durable: bool = True) -> None:
        self.url = url
        self._durable = durable
        # Parameters hold users' data, which must stay out of exceptions and so out of logs.
        self._engine = create_engine(url, hide_parameters=True, connect_args={"timeout": LOCK_WAIT_SECONDS})
        event.listen(self._engine, "connect", self._configure)

    def _configure(self, connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        # Some builds overwrite whatever is deleted, which would write every replication twice.
        connection.execute("PRAGMA secure_delete = FAST")
        connection.execute(f"PRAGMA journal_size_limit = {KEPT_JOURNAL_BYTES}")
        connection.execute(f"PRAGMA synchronous = {'FULL' if self._durable else 'NORMAL'}")
        connection.execute("PRAGMA foreign_keys = ON")

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Commits on leaving. The transaction begins at the first write, so a read before it is not part of it."""
        try:
            with self._engine.begin() as connection:
                yield connection
        except exc.IntegrityError:
            raise
        except exc.DatabaseError as error:
            raise StoreFailure(str(error.orig)) from error
        except exc.TimeoutError as error:
            raise StoreFailure("every connection is in use") from error

    def check(self) -> None:
        """Raises StoreFailure unless the store answers."""
        with self.transaction() as connection:
            connection.execute(select(schema.jobs.c.id).limit(1)).first()

    def close(self) -> None:
        self._engine.dispose()
