"""Opens the store: the database that the settings name, or else a file in the data directory."""

import importlib.util
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import URL

from sojourn.jobs.database import Database
from sojourn.jobs.failures import CannotStart, StoreFailure
from sojourn.jobs.migrate import migrate
from sojourn.settings import Settings

STORE_FILE = "sojourn.sqlite3"
LOCK_FILE = "sojourn.lock"


def open_store(settings: Settings) -> AbstractContextManager[Database]:
    """The store, brought up to date. Raises CannotStart."""
    if settings.database_url is None:
        return _open_directory(settings.data_dir.expanduser().absolute())
    if not all(map(importlib.util.find_spec, ("procrastinate", "psycopg"))):
        raise CannotStart("SOJOURN_DATABASE_URL needs the postgres extra: pip install 'sojourn[postgres]'.")
    from sojourn.jobs.cluster.connections import open_database

    return open_database(settings.database_url.get_secret_value())


@contextmanager
def _open_directory(directory: Path) -> Iterator[Database]:
    """Creates the directory if need be, and locks it: it belongs to one server at a time."""
    with ExitStack() as stack:
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(FileLock(directory / LOCK_FILE, timeout=0))
            url = URL.create("sqlite", database=str(directory / STORE_FILE))
            database = stack.enter_context(closing(Database(url)))
            migrate(database)
        except Timeout:
            raise CannotStart(f"Another server is using {directory}. Stop it, or choose another --data-dir.") from None
        except OSError as error:
            raise CannotStart(f"Cannot write to {directory}: {error.strerror}. Choose another --data-dir.") from None
        except StoreFailure as error:
            advice = "Check that its disk has room, or choose another --data-dir."
            raise CannotStart(f"Cannot open {directory / STORE_FILE}: {error}. {advice}") from None
        yield database
