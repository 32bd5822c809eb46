"""The first and last thing that a request meets: it gets an id, and is counted and logged. This is on every request's
path, so it is plain ASGI and takes a few microseconds.
"""

import random
import re
import time
from collections.abc import Iterable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sojourn import logs
from sojourn.api import responses
from sojourn.api.connections import CROWDED
from sojourn.api.keys import GUARDED
from sojourn.api.metrics import Metrics
from sojourn.model import limits
from sojourn.model.errors import Busy

NO_ROUTE = "other"

_GOOD_ID = re.compile(rb"[\w.:=-]{1,128}")


class Front:
    def __init__(self, app: ASGIApp, metrics: Metrics, access_log: logs.Log | None, root_path: str) -> None:
        self._app = app
        self._metrics = metrics
        self._access_log = access_log
        self._root_path = root_path
        # Some proxies cannot strip their prefix. It can be stripped here unless it looks like a route.
        self._prefix = (
            "" if not root_path or f"{root_path}/".startswith(("/v1/", "/docs/", "/assets/")) else f"{root_path}/"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, status = time.perf_counter(), 500
        logs.request_id.set(request_id := _request_id(scope["headers"]))
        if self._prefix and scope["path"].startswith(self._prefix):
            scope["path"] = scope["path"].removeprefix(self._root_path)
        app, added = self._app, [(b"x-request-id", request_id.encode())]
        if CROWDED in scope.get("state", ()):
            added.append((b"connection", b"close"))
            if scope["path"].startswith(GUARDED):
                detail = f"{limits.CONNECTIONS:,} connections are open. Try again shortly."
                app = responses.problem(Busy(detail, limit=limits.CONNECTIONS))

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], message.get("headers", ())
                message["headers"] = [*(self._relocated(headers) if self._root_path else headers), *added]
            await send(message)

        self._metrics.in_progress += 1
        try:
            await app(scope, receive, send_marked)
        finally:
            self._metrics.in_progress -= 1
            seconds, route = time.perf_counter() - began, getattr(scope.get("route"), "path", NO_ROUTE)
            self._metrics.observe(scope["method"], route, status, seconds)
            if self._access_log is not None:
                self._access_log.request(request_id, scope["method"], scope["path"], status, seconds)

    def _relocated(self, headers: Iterable[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
        """Handlers give a `Location` as if there were no proxy."""
        root = self._root_path.encode()
        return [(name, root + value if name == b"location" else value) for name, value in headers]


def _request_id(headers: Iterable[tuple[bytes, bytes]]) -> str:
    """The caller's or the proxy's, if that is safe to put in a log as it is."""
    for name, value in headers:
        if name == b"x-request-id" and _GOOD_ID.fullmatch(value):
            return value.decode()
    return random.randbytes(8).hex()
