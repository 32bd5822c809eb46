"""Runs the application until a signal ends it."""

import errno
import gc
import ipaddress
import logging
import os
import signal
import socket
import sys
from contextlib import suppress

import uvicorn

from sojourn import __version__, logs
from sojourn.api.app import create_app
from sojourn.api.connections import SPARE, Connection
from sojourn.api.service import Service
from sojourn.jobs.data_directory import open_store
from sojourn.jobs.failures import CannotStart
from sojourn.model import limits
from sojourn.settings import Settings

# For answers that are still being sent, and uploads that are still coming.
SHUTDOWN_SECONDS = 3
TICKS_PER_SECOND = 10
OTHER_FILES = 4_096

logger = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Raises CannotStart where the settings cannot be used."""
    log = logs.configure(settings)
    _allow_open_files(limits.CONNECTIONS + SPARE + OTHER_FILES)
    with _listen(settings.host, settings.port) as listener, open_store(settings) as database:
        server = _Server(Service(database, settings), settings, log)
        # Once it has shut down, uvicorn raises the signal again. With these handlers, the process still ends with 0.
        for ending in (signal.SIGINT, signal.SIGTERM):
            signal.signal(ending, server.handle_exit)
        logger.info("Sojourn %s is listening on %s", __version__, _url(listener))
        logger.info("Data directory: %s. Simulation workers: %d.", settings.data_dir, settings.workers)
        warn_if_exposed(listener.getsockname()[0], settings)
        server.run([listener])
    logger.info("Stopped. Unfinished jobs go on at the next start.")


def warn_if_exposed(address: str, settings: Settings) -> None:
    if not (settings.api_keys or ipaddress.ip_address(address).is_loopback):
        logger.warning(
            "There are no API keys, so whoever can reach %s can use every job and trace. Set SOJOURN_API_KEYS.", address
        )


def _allow_open_files(count: int) -> None:
    """The usual soft limit is 1,024, and a server that has reached it cannot even open its store."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))


class _Server(uvicorn.Server):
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
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        super().__init__(config)
        self._service = service

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await self._service.start()
        await super().startup(sockets)
        # What exists by now is here to stay, and a full collection would stop the loop to look through it all.
        gc.freeze()

    async def on_tick(self, counter: int) -> bool:
        if counter % TICKS_PER_SECOND == 0:
            for connection in list(self.server_state.connections):
                if isinstance(connection, Connection):
                    connection.close_if_stalled()
        return await super().on_tick(counter)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await self._service.stop()
        await super().shutdown(sockets)


def _listen(host: str, port: int) -> socket.socket:
    try:
        # IPv4 sorts first, so that 'localhost' means 127.0.0.1 where it has both.
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        return socket.create_server(address, family=family)
    except (socket.gaierror, UnicodeError):
        raise CannotStart(f"There is no host {host!r}. Give --host an address of this machine.") from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise CannotStart(
                f"Port {port} on {host} is in use. Stop what uses it, or choose another --port."
            ) from None
        reason = os.strerror(error.errno) if error.errno else error
        raise CannotStart(f"Cannot listen on {host}, port {port}: {reason}. Check --host and --port.") from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
