"""Runs the application until a signal ends it."""

import errno
import ipaddress
import logging
import os
import signal
import socket
import sys
from contextlib import ExitStack, suppress

from sojourn import __version__, logs
from sojourn.jobs.failures import CannotStart
from sojourn.jobs.head_start import head_start
from sojourn.jobs.process import importing
from sojourn.model import limits
from sojourn.settings import Settings

OTHER_FILES = 4_096

logger = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    """Raises CannotStart where the settings cannot be used."""
    log = logs.configure(settings)
    with _listen(settings.host, settings.port) as listener, head_start(settings) as first, ExitStack() as stack:
        # These take seconds, in which the first worker loads too.
        with importing():
            from sojourn.api.connections import SPARE
            from sojourn.api.http_server import HttpServer
            from sojourn.api.service import Service
            from sojourn.jobs.data_directory import open_store

            _allow_open_files(limits.CONNECTIONS + SPARE + OTHER_FILES)
            database = stack.enter_context(open_store(settings))
            server = HttpServer(Service(database, settings, first), settings, log)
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
