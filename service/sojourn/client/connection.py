"""Sending a request, and sending it again where that can do no harm."""

import math
import random
import re
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from sojourn import __version__
from sojourn.client import bodies
from sojourn.client.errors import ClientError, NoAnswer, ProblemError
from sojourn.model.problem import Problem

CONNECT_SECONDS = 10.0
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 8.0
LONGEST_RETRY_AFTER = 60.0
PASSING_STATUSES = (429, 502, 503, 504)

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_BROKEN_OFF = (httpx.NetworkError, httpx.RemoteProtocolError, httpx.ProxyError)


@dataclass(frozen=True)
class Call:
    method: str
    path: str
    query: Mapping[str, Any] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    content: Callable[[], bytes | Iterable[bytes] | None] = lambda: None
    """Gives the body afresh for each attempt."""
    held_seconds: float = 0.0
    """How long the service is asked to hold its answer."""
    deadline: float = math.inf
    """On the monotonic clock. No retry starts after it."""

    @property
    def is_repeatable(self) -> bool:
        """A submission has its `Idempotency-Key`, and every other POST but this one stores nothing."""
        return (self.method, self.path) != ("POST", "/v1/traces")


@dataclass(frozen=True)
class _Failure:
    error: ClientError
    may_pass: bool
    may_be_done: bool
    """Whether the service may have carried out the request all the same."""
    retry_after: float = 0.0


class Connection:
    def __init__(
        self, url: str, api_key: str | None, timeout: float, retries: int, transport: httpx.BaseTransport | None
    ) -> None:
        if not timeout > 0 or retries < 0:
            raise ValueError("'timeout' must be above 0, and 'retries' at least 0.")
        if api_key is not None and not re.fullmatch("[!-~]+", api_key):
            raise ValueError("An API key is printable ASCII, without spaces or line breaks.")
        base = _base_url(url)
        headers = {"User-Agent": f"sojourn/{__version__}"} | ({"Authorization": f"Bearer {api_key}"} if api_key else {})
        self._url, self._timeout, self._retries = str(base).rstrip("/"), timeout, retries
        self._http = httpx.Client(headers=headers, transport=transport)

    def close(self) -> None:
        self._http.close()

    def read(self, kind: type[bodies.Kind], call: Call) -> bodies.Kind:
        response = self.send(call)
        try:
            return bodies.read(kind, response.content or b"null")
        except ValueError as error:
            raise self._unexpected(call, response, "JSON") from error

    def read_text(self, subtype: str, call: Call) -> str:
        response = self.send(call)
        if f"/{subtype}" not in _media_type(response):
            raise self._unexpected(call, response, subtype.upper())
        return response.text

    def send(self, call: Call) -> httpx.Response:
        """The successful response."""
        attempt, may_be_done = 0, False
        while isinstance(outcome := self._attempt(call, may_be_done), _Failure):
            may_be_done |= outcome.may_be_done
            if may_be_done and not call.is_repeatable:
                if isinstance(outcome.error, NoAnswer):
                    raise NoAnswer(f"{outcome.error} The log may have been stored, so it was not sent again.")
                raise outcome.error
            backoff = min(FIRST_PAUSE * 2 ** min(attempt, 32), LONGEST_PAUSE) * random.uniform(0.5, 1)
            pause = outcome.retry_after + backoff
            is_late = outcome.retry_after > LONGEST_RETRY_AFTER or time.monotonic() + pause > call.deadline
            if not outcome.may_pass or attempt == self._retries or is_late:
                raise outcome.error
            time.sleep(pause)
            attempt += 1
        return outcome

    def _attempt(self, call: Call, may_be_done: bool) -> httpx.Response | _Failure:
        seconds = self._timeout + call.held_seconds
        query = {name: value for name, value in call.query.items() if value is not None}
        try:
            response = self._http.request(
                call.method,
                self._url + call.path,
                params=query or None,
                headers=call.headers,
                content=call.content(),
                timeout=httpx.Timeout(seconds, connect=min(seconds, CONNECT_SECONDS)),
            )
        except httpx.RequestError as cause:
            reason = "the time ran out" if isinstance(cause, httpx.TimeoutException) else str(cause).rstrip(".")
            error = NoAnswer(f"There is no answer from {self._url}: {reason or 'the connection broke'}.")
            error.__cause__ = cause
            return _Failure(error, isinstance(cause, _NEVER_SENT + _BROKEN_OFF), not isinstance(cause, _NEVER_SENT))
        # Where the answer to a DELETE was lost, the next finds nothing left to delete.
        if response.is_success or (call.method == "DELETE" and may_be_done and response.status_code == 404):
            return response
        may_pass = response.status_code in PASSING_STATUSES
        return _Failure(self._refusal(response), may_pass, response.is_server_error, _retry_after(response))

    def _unexpected(self, call: Call, response: httpx.Response, wanted: str) -> NoAnswer:
        what = f"The answer of {self._url} to {call.method} {call.path} ({_media_type(response)})"
        return NoAnswer(f"{what} is not the {wanted} that was expected. Check the URL.")

    def _refusal(self, response: httpx.Response) -> ClientError:
        with suppress(ValueError):
            return ProblemError(bodies.read(Problem, response.content))
        status = f"{response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}".strip()
        if response.has_redirect_location:
            return NoAnswer(
                f"{self._url} answered {status}, to {response.headers['Location'][:200]!r}. Correct the URL."
            )
        return NoAnswer(
            f"{self._url} answered {status} ({_media_type(response)}), and not as Sojourn does. "
            "A proxy may have answered in its place, or the URL may be wrong."
        )


def _base_url(url: str) -> httpx.URL:
    """No error repeats the URL, which may hold a password."""
    with suppress(httpx.InvalidURL):
        base = httpx.URL(url)
        if base.userinfo:
            raise ValueError("The URL must not hold a user or a password. The service takes an API key.")
        if base.scheme in ("http", "https") and base.host and (base.port or 0) < 2**16 and not re.search("[?#]", url):
            return base
    raise ValueError("The URL must be like http://127.0.0.1:8000 or https://example.com/sojourn.")


def _media_type(response: httpx.Response) -> str:
    return str(response.headers.get("Content-Type", "no content type")).partition(";")[0][:100]


def _retry_after(response: httpx.Response) -> float:
    """The header is a number of seconds, or a date."""
    text = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        return max(0.0, float(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - time.time())
    return 0.0
