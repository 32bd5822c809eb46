"""Brings a store to this release's schema."""

from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from sojourn.jobs.database import Database
from sojourn.jobs.failures import CannotStart

MIGRATION_LOCK = int.from_bytes(b"sojourn")


def migrate(database: Database, revision: str = "head") -> None:
    """All or nothing, and one process at a time. The others wait, and then find nothing to do."""
    config = Config()
    config.set_main_option("script_location", "sojourn.jobs:migrations")
    with database.transaction() as connection:
        # Python's sqlite3 opens no transaction for a change of schema, so a crash could leave half of one.
        lock = f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})" if database.is_shared else "BEGIN IMMEDIATE"
        connection.exec_driver_sql(lock)
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, revision)
        except CommandError as error:
            advice = f"Upgrade Sojourn, or choose another {'database' if database.is_shared else '--data-dir'}."
            raise CannotStart(f"The store was written by a later release ({error}). {advice}") from error
