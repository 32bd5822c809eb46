"""Bounds on what a client can hold. Uvicorn alone waits for ever for a head, a body or a reader, and for any number."""

import asyncio
import math
import time
from http import HTTPStatus

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from sojourn.api.responses import problem
from sojourn.model import limits
from sojourn.model.errors import MalformedBody, SojournError, Unavailable

CROWDED = "crowded"
"""In the `state` of a request whose connection is one too many."""
# This many connections past the limit are told so. Further ones are just closed.
SPARE = 256
SLOWEST_BYTES_PER_SECOND = 1_024

_NOT_HTTP = f"The request is not valid HTTP/1.1, or its URL and headers are over {limits.HEAD_BYTES:,} bytes."


class Connection(HttpToolsProtocol):
    # Since when the client has been waited for, and the bytes that it has sent or read since then.
    _awaited_since = math.inf
    _moved = 0
    _unsent = 0
    _head_bytes = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > limits.CONNECTIONS + SPARE:
            transport.abort()
        elif len(self.connections) > limits.CONNECTIONS:
            self.app_state = {CROWDED: True}

    def data_received(self, data: bytes) -> None:
        self._moved += len(data)
        # A piece that starts a head may also end the body before it, so it is not counted.
        in_head = self._is_in_head()
        self._unset_keepalive_if_required()
        self._parse(data)
        self._head_bytes = self._head_bytes + len(data) if in_head and self._is_in_head() else 0
        if self._head_bytes > limits.HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response(_NOT_HTTP)

    def on_headers_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._awaited_since = math.inf
        super().on_response_complete()

    def send_400_response(self, msg: str) -> None:
        """For what is not HTTP, and so reaches no route. Uvicorn's own answer is plain text."""
        self._close_with(MalformedBody(_NOT_HTTP))

    def cut_short(self) -> None:
        """For a request that a shutdown can wait for no longer."""
        if self.cycle is None or self.cycle.response_started or self.transport.is_closing():
            self.transport.abort()
        else:
            self._close_with(Unavailable("The service is shutting down. Send the request again."))

    def close_if_stalled(self) -> None:
        """To be called about once a second, which spares each request a timer."""
        now, unsent = time.monotonic(), self.transport.get_write_buffer_size()
        self._moved += max(self._unsent - unsent, 0)
        self._unsent = unsent
        if not (unsent or self._is_clients_turn()):
            self._awaited_since = math.inf
        elif now < self._awaited_since or self._moved >= SLOWEST_BYTES_PER_SECOND * limits.STALL_SECONDS:
            self._awaited_since, self._moved = now, 0
        elif now - self._awaited_since >= limits.STALL_SECONDS:
            self.transport.abort()

    def _parse(self, data: bytes) -> None:
        """Java's client and `curl --http2` offer an upgrade, and httptools then drops the body. So the offer goes."""
        while True:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserUpgrade as upgrade:
                if self.parser.get_method() == b"CONNECT":
                    break
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn's own has
            except httptools.HttpParserError:
                break
        self.send_400_response(_NOT_HTTP)

    def _head_without_upgrade(self) -> bytes:
        start = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, self.parser.get_http_version().encode())
        return _head(start, [header for header in self.headers if header[0] != b"upgrade"])

    def _close_with(self, error: SojournError) -> None:
        answer = problem(error)
        start = f"HTTP/1.1 {error.status} {HTTPStatus(error.status).phrase}".encode()
        self.transport.write(_head(start, [*answer.raw_headers, (b"connection", b"close")]) + answer.body)
        self.transport.close()

    def _is_in_head(self) -> bool:
        return self.cycle is None or self.cycle.scope is not self.scope

    def _is_clients_turn(self) -> bool:
        return not self.flow.read_paused and (
            self.cycle is None or self.cycle.response_complete or self.cycle.more_body
        )


def _head(start: bytes, headers: list[tuple[bytes, bytes]]) -> bytes:
    return b"\r\n".join([start, *map(b": ".join, headers), b"", b""])
