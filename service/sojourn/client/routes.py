"""The service's routes, as methods."""

import math
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Literal, Self, overload
from urllib.parse import quote

import httpx
from pydantic import BaseModel

from sojourn.client import bodies
from sojourn.client.bodies import Kind
from sojourn.client.connection import Call, Connection
from sojourn.client.errors import JobCancelled, ProblemError, WaitTimeout
from sojourn.model import jobs, planning
from sojourn.model.jobs import Job, JobList, JobSummary, Status
from sojourn.model.network_forms import NetworkRequest
from sojourn.model.short_forms import QueueRequest
from sojourn.model.solution import Solution
from sojourn.model.traces import Trace, TraceList, TraceOptions, TraceSummary

Fields = Mapping[str, Any]

# The long poll stays under a proxy's usual timeout. No service's limit on `wait` is below the short one.
LONG_POLL, SHORT_POLL = 20.0, 1.0
PAGE_ITEMS = 200
CHUNK_BYTES = 2**20


class Client:
    """A connection to the service at `url`, which may end in a root path. Threads may share it.

    `timeout` is how many seconds the service may stay silent. `retries` is how often a request is sent again.
    A request is a model or a mapping, which may hold models. Only the service checks a mapping.
    """

    def __init__(
        self,
        url: str,
        *,
        api_key: str | None = None,
        timeout: float = 150.0,
        retries: int = 4,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._connection = Connection(url, api_key, timeout, retries, transport)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def solve_queue(self, request: QueueRequest | Fields) -> Solution:
        return self.request("POST", "/v1/queues", request, answer=Solution)

    def solve_network(self, request: NetworkRequest | Fields) -> Solution:
        return self.request("POST", "/v1/networks", request, answer=Solution)

    def check_sla(self, request: planning.SlaRequest | Fields) -> planning.Sla:
        return self.request("POST", "/v1/sla", request, answer=planning.Sla)

    def size(self, request: planning.SizingRequest | Fields) -> planning.Sizing:
        return self.request("POST", "/v1/sizing", request, answer=planning.Sizing)

    def sweep(self, request: planning.SweepRequest | Fields) -> planning.Sweep:
        return self.request("POST", "/v1/sweeps", request, answer=planning.Sweep)

    def staff(self, request: planning.StaffingRequest | Fields) -> planning.Staffing:
        return self.request("POST", "/v1/staffing", request, answer=planning.Staffing)

    def simulate(self, request: jobs.SimulationRequest | Fields, *, idempotency_key: str | None = None) -> Job:
        """Submits a job, as the next three do. Give `idempotency_key` to get the same job after your own restart."""
        return self._submit("/v1/simulations", request, idempotency_key)

    def simulate_sla(self, request: jobs.SimulatedSlaRequest | Fields, *, idempotency_key: str | None = None) -> Job:
        return self._submit("/v1/simulations/sla", request, idempotency_key)

    def simulate_sizing(
        self, request: jobs.SimulatedSizingRequest | Fields, *, idempotency_key: str | None = None
    ) -> Job:
        return self._submit("/v1/simulations/sizing", request, idempotency_key)

    def simulate_sweep(
        self, request: jobs.SimulatedSweepRequest | Fields, *, idempotency_key: str | None = None
    ) -> Job:
        return self._submit("/v1/simulations/sweeps", request, idempotency_key)

    def wait(
        self, job: JobSummary | str, *, timeout: float | None = None, on_progress: Callable[[Job], object] | None = None
    ) -> Job:
        """The job, once it has succeeded. `on_progress` gets it about once a second, and when it ends.

        Raises `ProblemError` if it failed, `JobCancelled`, or after `timeout` seconds `WaitTimeout`.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        longest = SHORT_POLL if on_progress else LONG_POLL
        while True:
            started = time.monotonic()
            seconds = round(min(longest, max(deadline - started, 0.0)), 3)
            poll = Call("GET", _path("jobs", job), {"wait": seconds}, held_seconds=seconds, deadline=deadline)
            try:
                latest = self._connection.read(Job, poll)
            except ProblemError as error:
                if seconds <= SHORT_POLL or all(fault.pointer != "/query/wait" for fault in error.problem.errors):
                    raise
                longest = SHORT_POLL
                continue
            if on_progress:
                on_progress(latest)
            if latest.status == "succeeded":
                return latest
            if latest.status == "cancelled":
                raise JobCancelled(latest)
            if latest.error is not None:
                raise ProblemError(latest.error)
            if time.monotonic() >= deadline:
                raise WaitTimeout(latest)
            # A service that is stopping answers at once.
            time.sleep(max(started + min(seconds, SHORT_POLL) - time.monotonic(), 0.0))

    def get_job(self, job: JobSummary | str) -> Job:
        return self.request("GET", _path("jobs", job), answer=Job)

    def cancel_job(self, job: JobSummary | str) -> Job:
        return self.request("POST", _path("jobs", job) + "/cancel", answer=Job)

    def delete_job(self, job: JobSummary | str) -> None:
        self._connection.send(Call("DELETE", _path("jobs", job)))

    def list_jobs(self, *, status: Status | None = None) -> Iterator[JobSummary]:
        """Newest first. Pages are fetched as they are needed."""
        return self._items(JobList, "/v1/jobs", status=status)

    def upload_trace(self, log: str | os.PathLike[str] | bytes, options: TraceOptions | Fields | None = None) -> Trace:
        """Stores the log at a path, which is streamed, or in these bytes."""
        headers = {"Content-Type": "application/octet-stream"}
        call = Call("POST", "/v1/traces", bodies.given(options or {}), headers)
        if isinstance(log, bytes) or not Path(log).is_file():
            content = log if isinstance(log, bytes) else Path(log).read_bytes()  # a pipe can be read only once
            return self._connection.read(Trace, replace(call, content=lambda: content))
        with Path(log).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            call = replace(call, headers=headers | {"Content-Length": str(size)}, content=lambda: _chunks(file, size))
            return self._connection.read(Trace, call)

    def get_trace(self, trace: TraceSummary | str) -> Trace:
        return self.request("GET", _path("traces", trace), answer=Trace)

    def delete_trace(self, trace: TraceSummary | str) -> None:
        self._connection.send(Call("DELETE", _path("traces", trace)))

    def list_traces(self) -> Iterator[TraceSummary]:
        """Newest first. Pages are fetched as they are needed."""
        return self._items(TraceList, "/v1/traces")

    @overload
    def request(
        self, method: str, path: str, body: BaseModel | Fields | None = None, *, query: Fields | None = None
    ) -> Any: ...

    @overload
    def request(
        self,
        method: str,
        path: str,
        body: BaseModel | Fields | None = None,
        *,
        query: Fields | None = None,
        answer: type[Kind],
    ) -> Kind: ...

    def request(
        self,
        method: str,
        path: str,
        body: BaseModel | Fields | None = None,
        *,
        query: Fields | None = None,
        answer: Any = Any,
    ) -> Any:
        """Calls any route. The answer is plain JSON, or is read as `answer`: a model, a dataclass or a TypedDict."""
        return self._connection.read(answer, _call(method, path, body, query or {}))

    def export(
        self,
        path: str,
        body: BaseModel | Fields | None = None,
        *,
        format: Literal["csv", "svg"],
        query: Fields | None = None,
    ) -> str:
        """A route's table or plot. With a body this is a POST, and without one a GET."""
        call = _call("GET" if body is None else "POST", path, body, {**(query or {}), "format": format})
        return self._connection.read_text(format, call)

    def _submit(self, path: str, request: BaseModel | Fields, idempotency_key: str | None) -> Job:
        return self._connection.read(Job, _call("POST", path, request, {}, idempotency_key))

    def _items(self, kind: type[JobList | TraceList], path: str, **filters: str | None) -> Iterator[Any]:
        query: dict[str, object] = {**filters, "limit": PAGE_ITEMS}
        while True:
            page = self.request("GET", path, query=query, answer=kind)
            yield from page.items
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor


def _call(method: str, path: str, body: object, query: Fields, idempotency_key: str | None = None) -> Call:
    if not path.startswith("/") or "?" in path:
        raise ValueError(f"{path!r} is not a path such as '/v1/queues/mmc'. Parameters go in 'query'.")
    content = None if body is None else bodies.write(body)
    headers = {} if body is None else {"Content-Type": "application/json"}
    if path.startswith("/v1/simulations"):
        headers["Idempotency-Key"] = str(uuid.uuid4()) if idempotency_key is None else idempotency_key
    return Call(method.upper(), path, query, headers, lambda: content, held_seconds=float(query.get("wait") or 0))


def _path(collection: str, item: JobSummary | TraceSummary | str) -> str:
    name = item if isinstance(item, str) else item.id
    if not name.strip(".") or "/" in name:
        raise ValueError(f"{name!r} is not an id.")
    return f"/v1/{collection}/{quote(name)}"


def _chunks(file: BinaryIO, size: int) -> Iterator[bytes]:
    """The first `size` bytes, since a live log grows while it is sent."""
    file.seek(0)
    while chunk := file.read(min(size, CHUNK_BYTES)):
        size -= len(chunk)
        yield chunk
