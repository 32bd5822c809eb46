"""Who computes: this process, or a service. Both raise `ProblemError`, and give the same answers."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, Protocol

from sojourn.cli.files import Log, first_bytes
from sojourn.cli.gate import Stop, note, printable
from sojourn.cli.requests import Body
from sojourn.cli.terminal import interrupts_held
from sojourn.client import Client, ClientError, ProblemError, bodies
from sojourn.model import limits
from sojourn.model.errors import SojournError
from sojourn.model.jobs import REQUEST_OF_KIND
from sojourn.model.planning import Sizing, SizingRequest, Sla, SlaRequest
from sojourn.model.problem import Problem
from sojourn.model.traces import Trace, TraceOptions
from sojourn.model.validation import Parsed, parse

Result = Sizing | Sla
OnProgress = Callable[[float], None]

TIDYING_SECONDS = 10.0


class Engine(Protocol):
    """`kind` is `sizing` or `sla`."""

    def reading(self, log: Log, options: TraceOptions) -> AbstractContextManager[Trace]:
        """Requests may refer to the trace until this is left."""

    def solve(self, kind: str, body: Body) -> Result: ...

    def simulate(self, kind: str, body: Body, on_progress: OnProgress) -> Result: ...


@contextmanager
def engine_at(url: str | None) -> Iterator[Engine]:
    if not url:
        yield Local()
        return
    connect = partial(Client, url, api_key=os.environ.get("SOJOURN_API_KEY", "").strip() or None)
    try:
        client = connect()
    except ValueError as error:
        raise Stop(f"{'SOJOURN_API_KEY' if str(error).startswith('An API key') else '--url'}: {error}") from None
    with client, connect(timeout=TIDYING_SECONDS, retries=1) as tidier:
        yield Remote(client, tidier)


class Local:
    """Keeps everything in memory, and imports the mathematics only when it is needed."""

    def __init__(self) -> None:
        from sojourn.jobs.worker import use_one_blas_thread

        for variable, fault in limits.faults():
            raise Stop(f"{variable}: {fault}.")
        use_one_blas_thread()  # as the service does, so that sums are rounded alike
        self._logs: dict[str, Any] = {}

    @contextmanager
    def reading(self, log: Log, options: TraceOptions) -> Iterator[Trace]:
        from sojourn import traces

        if not isinstance(log, bytes) and first_bytes(log, 2) == b"\x1f\x8b":
            log = log.read_bytes()  # a path would be unpacked in the user's own folder
        with _as_problems():
            trace, self._logs["log"] = traces.analyse(log, options, "log")
        yield _as_sent(trace)

    def solve(self, kind: str, body: Body) -> Result:
        from sojourn import planning

        with _as_problems():
            if kind == "sizing":
                return _as_sent(planning.size(self._request(SizingRequest, body), planning.Formulas()))
            return _as_sent(planning.check_sla(self._request(SlaRequest, body), planning.Formulas()))

    def simulate(self, kind: str, body: Body, on_progress: OnProgress) -> Result:
        from sojourn import planning

        with _as_problems():
            result = planning.simulate(self._request(REQUEST_OF_KIND[kind], body), on_progress)
        assert isinstance(result, Result)
        return _as_sent(result)

    def _request(self, kind: type[Parsed], body: Body) -> Parsed:
        from sojourn import traces

        request: Any = parse(kind, json.loads(bodies.write(body)))
        if traces.trace_ids(request.system) - set(self._logs):
            raise Stop("The model refers to a stored trace, which only its service has. Give --url.")
        traces.attach(request.system, self._logs.get)
        return request  # type: ignore[no-any-return]


@contextmanager
def _as_problems() -> Iterator[None]:
    try:
        yield
    except SojournError as error:
        raise ProblemError(Problem.of(error)) from None


def _as_sent(answer: Parsed) -> Parsed:
    """As a service would send it: an infinite metric is null."""
    return bodies.read(type(answer), answer.model_dump_json())


class Remote:
    """Leaves nothing at the service but a job that it cancelled. `tidier` does not keep the user waiting for long."""

    def __init__(self, client: Client, tidier: Client) -> None:
        self._client, self._tidier = client, tidier

    @contextmanager
    def reading(self, log: Log, options: TraceOptions) -> Iterator[Trace]:
        trace = None
        try:
            with interrupts_held():
                trace = self._client.upload_trace(log, options)
            yield trace
        finally:
            if trace is not None:
                _tidy(self._tidier.delete_trace, trace.id)

    def solve(self, kind: str, body: Body) -> Result:
        return self._client.size(body) if kind == "sizing" else self._client.check_sla(body)

    def simulate(self, kind: str, body: Body, on_progress: OnProgress) -> Result:
        submit = self._client.simulate_sizing if kind == "sizing" else self._client.simulate_sla
        job, has_ended = None, False
        try:
            with interrupts_held():
                job = submit(body)
            job = self._client.wait(job, on_progress=lambda latest: on_progress(latest.progress))
            has_ended = True
        except ProblemError:
            has_ended = True
            raise
        finally:
            if job is not None:
                _tidy(self._tidier.delete_job if has_ended else self._tidier.cancel_job, job.id)
        result: Result = getattr(job, kind)
        return result


def _tidy(remove: Callable[[str], object], name: str) -> None:
    """A failure here does not change the verdict."""
    with interrupts_held():
        try:
            remove(name)
        except ClientError as error:
            note(printable(f"Warning: {name} is left at the service. {error}"))
