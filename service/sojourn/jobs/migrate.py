"""Brings a store to this release's schema."""

from alembic import command
from alembic.config import Config
from alembic.util import CommandError

from sojourn.jobs.database import Database
from sojourn.jobs.failures import CannotStart


def migrate(database: Database) -> None:
    config = Config()
    config.set_main_option("script_location", "sojourn.jobs:migrations")
    with database.transaction() as connection:
        # Python's sqlite3 opens no transaction for a change of schema, so a crash could leave half of one.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            advice = "Upgrade Sojourn, or choose another --data-dir."
            raise CannotStart(f"The store was written by a later release ({error}). {advice}") from error
