"""Opening the PostgreSQL store, hearing its news, and letting Procrastinate use the same connections."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, LiteralString, NoReturn

import psycopg
from procrastinate.connector import BaseConnector
from psycopg import pq, sql
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.types.json import Jsonb
from sqlalchemy import URL, Connection

from sojourn.jobs.database import Database
from sojourn.jobs.failures import CannotStart, StoreFailure
from sojourn.jobs.migrate import migrate

START_SECONDS = 30
RECONNECT_SECONDS = 1.0
# So that a database that has vanished without a word is given up within half a minute. The URL may override them.
DEFAULTS = {
    "application_name": "sojourn",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}

logger = logging.getLogger(__name__)


@contextmanager
def open_database(address: str) -> Iterator[Database]:
    """Waits a while for a database that is starting too."""
    url = parse_url(address)
    deadline = time.monotonic() + START_SECONDS
    with closing(Database(url)) as database:
        while failure := _try_to_migrate(database):
            # A server that takes connections has refused this one, and will do so again.
            if pq.PGconn.ping(_conninfo(url).encode()) == pq.Ping.OK or time.monotonic() > deadline:
                if failure := _try_to_migrate(database):
                    raise CannotStart(f"Cannot use the database: {failure}. Check SOJOURN_DATABASE_URL.")
                break
            logger.warning("Waiting for the database: %s.", failure)
            time.sleep(RECONNECT_SECONDS)
        yield database


def parse_url(address: str) -> URL:
    """libpq reads the URL, so it means what it means to `psql`."""
    fields: dict[str, Any] = {}
    # libpq's complaint would quote the URL. A stray % in a password can also decode to bytes that are no text.
    with suppress(psycopg.ProgrammingError, UnicodeError):
        fields = conninfo_to_dict(address) if address.startswith(("postgresql://", "postgres://")) else {}
    # An unescaped @ or / makes part of a password into the host or the database, which an error would then name.
    if not fields or "@" in fields.get("host", "") + fields.get("port", "") + fields.get("dbname", ""):
        raise CannotStart(
            "SOJOURN_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST:PORT/DATABASE. "
            "Percent-encode any @, / or % in the password, or give it in PGPASSWORD."
        )
    password = fields.pop("password", None)
    return URL.create("postgresql+psycopg", password=password, query=DEFAULTS | fields)


def _conninfo(url: URL) -> str:
    return make_conninfo("", password=url.password, **{name: str(value) for name, value in url.query.items()})


def _try_to_migrate(database: Database) -> str | None:
    """Returns the driver's own words on a failure, which say more than a caller of the API may know."""
    try:
        _require_unicode(database)
        migrate(database)
    except StoreFailure as failure:
        return str(getattr(failure.__cause__, "orig", failure)).splitlines()[0].rstrip(".")
    return None


def _require_unicode(database: Database) -> None:
    """SQL_ASCII converts nothing, so it too keeps any text."""
    with database.transaction() as connection:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding not in ("UTF8", "SQL_ASCII"):
        raise CannotStart(f"The database's encoding is {encoding}, which cannot hold every name. Create it as UTF8.")


async def listen(
    url: URL, channels: Iterable[str], on_news: Callable[[str, str], None], on_connect: Callable[[], None]
) -> NoReturn:
    """Calls `on_news(channel, payload)`. What is sent between two connections is lost, so `on_connect` must look."""
    while True:
        with suppress(psycopg.Error):
            async with await psycopg.AsyncConnection.connect(_conninfo(url), autocommit=True) as connection:
                for channel in channels:
                    await connection.execute(sql.SQL("LISTEN {}").format(sql.Identifier(channel)))
                on_connect()
                async for news in connection.notifies():
                    on_news(news.channel, news.payload)
        await asyncio.sleep(RECONNECT_SECONDS)


class Connector(BaseConnector):
    """Runs Procrastinate's queries on the store's connections, so they share its pool, failures and transactions."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def get_sync_connector(self) -> BaseConnector:
        return self

    def execute_query_all_with_connection(
        self, connection: Connection, query: LiteralString, **arguments: Any
    ) -> list[dict[str, Any]]:
        result = connection.exec_driver_sql(query, {name: _adapt(value) for name, value in arguments.items()})
        return [dict(row) for row in result.mappings()]

    def execute_query_all(self, query: LiteralString, **arguments: Any) -> list[dict[str, Any]]:
        with self._database.transaction() as connection:
            return self.execute_query_all_with_connection(connection, query, **arguments)

    async def execute_query_all_async(self, query: LiteralString, **arguments: Any) -> list[dict[str, Any]]:
        return await asyncio.to_thread(self.execute_query_all, query, **arguments)

    async def execute_query_one_async(self, query: LiteralString, **arguments: Any) -> dict[str, Any]:
        return (await self.execute_query_all_async(query, **arguments))[0]

    async def execute_query_async(self, query: LiteralString, **arguments: Any) -> None:
        await self.execute_query_all_async(query, **arguments)


def _adapt(value: object) -> object:
    match value:
        case dict():
            return Jsonb(value)
        case list():
            return list(map(_adapt, value))
        case tuple():
            return tuple(map(_adapt, value))
    return value
