"""Runs the application until a signal ends it."""

import errno
import logging
import os
import signal
import socket

import uvicorn

from sojourn import __version__
from sojourn.api.app import create_app
from sojourn.api.service import Service
from sojourn.jobs.data_directory import open_store
from sojourn.jobs.failures import CannotStart
from sojourn.settings import Settings

# For answers that are still being sent, and uploads that are still coming.
SHUTDOWN_SECONDS = 3

logger = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Raises CannotStart where the settings cannot be used."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("sojourn").setLevel(logging.INFO)
    with _listen(settings.host, settings.port) as listener, open_store(settings) as database:
        server = _Server(Service(database, settings))
        # Once it has shut down, uvicorn raises the signal again. With these handlers, the process still ends with 0.
        for ending in (signal.SIGINT, signal.SIGTERM):
            signal.signal(ending, server.handle_exit)
        logger.info("Sojourn %s is listening on %s", __version__, _url(listener))
        logger.info("Data directory: %s. Simulation workers: %d.", settings.data_dir, settings.workers)
        server.run([listener])
    logger.info("Stopped. Unfinished jobs go on at the next start.")


class _Server(uvicorn.Server):
    """A lifespan would stop the service only after every open `wait` and event stream had ended. This does it first."""

    def __init__(self, service: Service) -> None:
        config = uvicorn.Config(
            create_app(service),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        )
        super().__init__(config)
        self._service = service

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await self._service.start()
        await super().startup(sockets)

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
