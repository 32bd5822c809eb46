"""The directory that holds the store, which belongs to one server at a time."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from filelock import FileLock, Timeout
from sqlalchemy import URL

from sojourn.jobs.database import Database
from sojourn.jobs.failures import CannotStart, StoreFailure
from sojourn.jobs.migrate import migrate
from sojourn.settings import Settings

STORE_FILE = "sojourn.sqlite3"
LOCK_FILE = "sojourn.lock"


@contextmanager
def open_store(settings: Settings) -> Iterator[Database]:
    """Creates the directory if need be, locks it, and brings its store up to date."""
    directory = settings.data_dir.expanduser().absolute()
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
            raise CannotStart(f"Cannot open {directory / STORE_FILE}: {error}. Choose another --data-dir.") from None
        yield database
