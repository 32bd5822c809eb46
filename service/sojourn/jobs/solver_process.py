"""What runs in one of the solver's processes."""

import importlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from sqlalchemy import URL

from sojourn import planning, traces
from sojourn.jobs.database import Database
from sojourn.jobs.failures import StoreFailure
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.trace_store import TraceStore
from sojourn.jobs.worker import OnProgress, Result
from sojourn.model.base import Answer, Model
from sojourn.model.jobs import SimulationRequest
from sojourn.model.planning import SystemRequest
from sojourn.model.system import System
from sojourn.model.traces import TraceOptions

Request = TypeVar("Request", bound=Model)
Question = Callable[[Request, planning.Formulas], Answer | bytes]


@dataclass(slots=True)
class InProcess:
    """Answering in one of the solver's processes, where nothing else waits."""

    store: TraceStore
    jobs: JobStore
    cache: Path
    """A folder for what is worth keeping between runs, and may be deleted at any time."""
    owner: str = ""

    def request_of(self, job_id: str) -> SimulationRequest:
        """Of a job that the caller is known to own."""
        return self.jobs.request(job_id)[0]

    async def answer(self, question: Question[Request], request: Request) -> bytes:
        if isinstance(request, SystemRequest):
            self.store.attach(request.system, self.owner)
        return as_json(question(request, planning.Formulas()))

    async def compute(
        self, function: Callable[[Request], Answer], request: Request, *, quick: bool, reads_traces: bool = False
    ) -> bytes:
        if reads_traces:
            self.store.attach(cast(System, request), self.owner)
        return as_json(function(request))


def as_json(answer: Answer | bytes) -> bytes:
    return answer if isinstance(answer, bytes) else answer.__pydantic_serializer__.to_json(answer)


def set_up(url: URL, cache: Path, _: OnProgress) -> InProcess:
    database = Database(url)
    return InProcess(TraceStore(database), JobStore(database), cache)


def add_trace(process: InProcess, trace_id: str, path: Path, options: TraceOptions, owner: str) -> str:
    return process.store.add(trace_id, path, options, owner)


def import_readers(_: InProcess) -> None:
    for module in ("reading.reader", "description"):
        importlib.import_module(f"{traces.__name__}.{module}")


def carry_out(process: InProcess, owner: str, work: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
    return at_once(work(replace(process, owner=owner), *arguments))


def at_once(work: Awaitable[Result]) -> Result:
    """Nothing in a solver's process ever waits, so a coroutine there ends at its first step."""
    try:
        work.__await__().send(None)
    except StopIteration as end:
        result: Result = end.value
        return result
    raise RuntimeError("A handler awaited something other than its solver.")


async def handle_file(solver: InProcess, handle: Callable[[InProcess, bytes], Awaitable[Result]], path: Path) -> Result:
    try:
        body = path.read_bytes()
    except OSError as error:
        raise StoreFailure(f"the body cannot be read back ({error.strerror})") from error
    return await handle(solver, body)
