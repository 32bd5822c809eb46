"""Brings a store to this release's schema."""

from sqlalchemy import Connection, inspect

from sojourn.jobs.database import Database
from sojourn.jobs.failures import CannotStart

LATEST_REVISION = "0001"
MIGRATION_LOCK = int.from_bytes(b"sojourn")


def migrate(database: Database, revision: str = LATEST_REVISION) -> None:
    """All or nothing, and one process at a time. The others wait, and then find nothing to do."""
    with database.transaction() as connection:
        # Python's sqlite3 opens no transaction for a change of schema, so a crash could leave half of one.
        lock = f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})" if database.is_shared else "BEGIN IMMEDIATE"
        connection.exec_driver_sql(lock)
        if _revision(connection) != revision:
            _upgrade(connection, revision, "database" if database.is_shared else "--data-dir")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _upgrade(connection: Connection, revision: str, store: str) -> None:
    # Slow to import, and most starts have nothing to upgrade.
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "sojourn.jobs:migrations")
    try:
        command.upgrade(config, revision)
    except CommandError as error:
        advice = f"Upgrade Sojourn, or choose another {store}."
        raise CannotStart(f"The store was written by a later release ({error}). {advice}") from error
