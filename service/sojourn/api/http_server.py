"""Uvicorn's server, with the service's own start and stop."""

import asyncio
import socket
from collections.abc import Callable

import uvicorn

from sojourn import logs
from sojourn.api.app import create_app
from sojourn.api.connections import Connection
from sojourn.api.service import Service
from sojourn.settings import Settings

# For answers that are still being sent, and uploads that are still coming.
SHUTDOWN_SECONDS = 3
TICKS_PER_SECOND = 10


class HttpServer(uvicorn.Server):
    """A lifespan would stop the service only after every open `wait` and event stream had ended. This does it first."""

    def __init__(self, service: Service, settings: Settings, log: logs.Log) -> None:
        config = uvicorn.Config(
            create_app(service, settings, log),
            http=Connection,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS + 1,
        )
        super().__init__(config)
        self._service = service

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await self._service.start()
        await super().startup(sockets)

    async def on_tick(self, counter: int) -> bool:
        if counter % TICKS_PER_SECOND == 0:
            self._for_each_connection(Connection.close_if_stalled)
        return await super().on_tick(counter)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await self._service.stop()
        # At its own timeout, uvicorn would answer 500 in plain text, and log a traceback.
        asyncio.get_running_loop().call_later(SHUTDOWN_SECONDS, self._for_each_connection, Connection.cut_short)
        await super().shutdown(sockets)

    def _for_each_connection(self, action: Callable[[Connection], None]) -> None:
        for connection in list(self.server_state.connections):
            if isinstance(connection, Connection):
                action(connection)
