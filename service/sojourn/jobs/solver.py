"""Answers that a caller waits for: on the event loop where they are quick, and otherwise in a process of their own."""

import asyncio
import importlib
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, Protocol, TypeVar, cast

from sqlalchemy import URL

from sojourn import planning, traces
from sojourn.jobs import paging
from sojourn.jobs.database import Database
from sojourn.jobs.failures import StoreFailure, WorkerDied
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.pool import Pool
from sojourn.jobs.trace_store import TraceStore
from sojourn.jobs.uploads import Uploads
from sojourn.jobs.worker import Arguments, OnProgress, Result
from sojourn.model import limits
from sojourn.model.base import Answer, Model
from sojourn.model.errors import Busy, SojournError
from sojourn.model.jobs import SimulationRequest
from sojourn.model.planning import SystemRequest
from sojourn.model.solution import Solution
from sojourn.model.system import System
from sojourn.model.traces import TraceOptions

Request = TypeVar("Request", bound=Model)
Question = Callable[[Request, planning.Formulas], Answer | bytes]

EVENT_LOOP_SECONDS = 0.02
PROCESSES = 2


def solve(request: SystemRequest, formulas: planning.Formulas) -> Solution:
    """The plainest Question."""
    return formulas.solve(request.system, request.report)


class Answering(Protocol):
    """Answers for one caller, as JSON. A function must be at the top level of a module, for other processes to find."""

    async def answer(self, question: Question[Request], request: Request) -> bytes: ...

    async def compute(
        self, function: Callable[[Request], Answer], request: Request, *, quick: bool, reads_traces: bool = False
    ) -> bytes:
        """As `answer`, for a function that needs no formulas. It runs on the event loop if it is sure to be `quick`."""


class Solver:
    """Its processes are not the simulation workers, so no answer waits behind a job."""

    def __init__(self, url: URL, data_directory: Path) -> None:
        self.pool = Pool(
            partial(_set_up, url, data_directory / "cache"), PROCESSES, limits.SOLVE_SECONDS, limits.WAITING_SOLVES
        )
        self._uploads = Uploads(data_directory)
        self._held = 0

    def start(self) -> None:
        """Starts one process in the background, so that the first heavy request need not wait for its imports."""
        self._uploads.clear()
        self._warming_up = asyncio.create_task(self._warm_up())

    async def stop(self) -> None:
        self.pool.stop()
        await self._warming_up

    async def add_trace(self, chunks: AsyncIterator[bytes], options: TraceOptions, owner: str) -> tuple[str, str]:
        """Reads and stores a log. Returns its id, and the Trace."""
        trace_id = paging.new_id("trace")
        async with self.hold(chunks) as path:
            return trace_id, await self.pool.run(_add_trace, trace_id, path, options, owner)

    @asynccontextmanager
    async def hold(self, chunks: AsyncIterator[bytes]) -> AsyncIterator[Path]:
        """A file of a body. It counts as waiting from its first byte, which bounds the disk that bodies can fill."""
        if self._held >= PROCESSES + limits.WAITING_SOLVES:
            raise Busy(f"{self._held} large bodies are being read. Try again shortly.", limit=limits.WAITING_SOLVES)
        self._held += 1
        try:
            async with self._uploads.hold(chunks) as path:
                yield path
        finally:
            self._held -= 1

    async def _warm_up(self) -> None:
        # A process that cannot start is reported by the first request that needs it.
        with suppress(WorkerDied, SojournError):
            await self.pool.run(_import_readers)


@dataclass(slots=True)
class Errand:
    """Answering in the server. `hang_up` raises once the caller has gone, and that ends the work."""

    solver: Solver
    owner: str
    hang_up: Callable[[], Coroutine[Any, Any, NoReturn]]

    async def answer(self, question: Question[Request], request: Request) -> bytes:
        if not _refers_to_a_trace(request):
            with suppress(planning.OverBudget):
                return _json(question(request, planning.Formulas(budget=EVENT_LOOP_SECONDS)))
        return await self._elsewhere(InProcess.answer, question, request)

    async def compute(
        self, function: Callable[[Request], Answer], request: Request, *, quick: bool, reads_traces: bool = False
    ) -> bytes:
        if quick and not (reads_traces and traces.trace_ids(request)):
            return _json(function(request))
        return await self._elsewhere(
            partial(InProcess.compute, quick=False, reads_traces=reads_traces), function, request
        )

    async def hand_over(
        self, handle: Callable[["InProcess", bytes], Awaitable[Result]], body: bytes | AsyncIterator[bytes]
    ) -> Result:
        """Has another process do all that there is to do with a body. Parsing a large one holds the GIL for long."""
        if isinstance(body, bytes):
            return await self._elsewhere(handle, body)
        async with self.solver.hold(body) as path:
            return await self._elsewhere(_handle_file, handle, path)

    async def _elsewhere(
        self, work: Callable[["InProcess", *Arguments], Awaitable[Result]], *arguments: *Arguments
    ) -> Result:
        running = asyncio.create_task(self.solver.pool.run(_carry_out, self.owner, work, arguments))
        watching = asyncio.create_task(self.hang_up())
        try:
            await asyncio.wait((running, watching), return_when=asyncio.FIRST_COMPLETED)
            result: Result = (running if running.done() else watching).result()
            return result
        finally:
            running.cancel()
            watching.cancel()
            await asyncio.gather(running, watching, return_exceptions=True)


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
        return _json(question(request, planning.Formulas()))

    async def compute(
        self, function: Callable[[Request], Answer], request: Request, *, quick: bool, reads_traces: bool = False
    ) -> bytes:
        if reads_traces:
            self.store.attach(cast(System, request), self.owner)
        return _json(function(request))


def _refers_to_a_trace(request: Model) -> bool:
    if not isinstance(request, SystemRequest) or (request.queue and request.queue.is_mmc):
        return False
    return bool(traces.trace_ids(request.system))


def _json(answer: Answer | bytes) -> bytes:
    return answer if isinstance(answer, bytes) else answer.__pydantic_serializer__.to_json(answer)


def _set_up(url: URL, cache: Path, _: OnProgress) -> InProcess:
    database = Database(url)
    return InProcess(TraceStore(database), JobStore(database), cache)


def _add_trace(process: InProcess, trace_id: str, path: Path, options: TraceOptions, owner: str) -> str:
    return process.store.add(trace_id, path, options, owner)


def _import_readers(_: InProcess) -> None:
    for module in ("reading.reader", "description"):
        importlib.import_module(f"{traces.__name__}.{module}")


def _carry_out(process: InProcess, owner: str, work: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
    return at_once(work(replace(process, owner=owner), *arguments))


def at_once(work: Awaitable[Result]) -> Result:
    """Nothing in a solver's process ever waits, so a coroutine there ends at its first step."""
    try:
        work.__await__().send(None)
    except StopIteration as end:
        result: Result = end.value
        return result
    raise RuntimeError("A handler awaited something other than its solver.")


async def _handle_file(
    solver: InProcess, handle: Callable[[InProcess, bytes], Awaitable[Result]], path: Path
) -> Result:
    try:
        body = path.read_bytes()
    except OSError as error:
        raise StoreFailure(f"the body cannot be read back ({error.strerror})") from error
    return await handle(solver, body)
