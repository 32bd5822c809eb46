"""Answers that a caller waits for: on the event loop where they are quick, and otherwise in a process of their own."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, Protocol

from sqlalchemy import URL

from sojourn import planning, traces
from sojourn.jobs import paging
from sojourn.jobs.failures import WorkerDied
from sojourn.jobs.pool import Pool
from sojourn.jobs.solver_process import (
    InProcess,
    Question,
    Request,
    add_trace,
    as_json,
    carry_out,
    handle_file,
    import_readers,
    set_up,
)
from sojourn.jobs.uploads import Uploads
from sojourn.jobs.worker import Arguments, Result
from sojourn.model import limits
from sojourn.model.base import Answer, Model
from sojourn.model.errors import Busy, SojournError
from sojourn.model.planning import SystemRequest
from sojourn.model.traces import TraceOptions

EVENT_LOOP_SECONDS = 0.02
PROCESSES = 2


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
            partial(set_up, url, data_directory / "cache"), PROCESSES, limits.SOLVE_SECONDS, limits.WAITING_SOLVES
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
            return trace_id, await self.pool.run(add_trace, trace_id, path, options, owner)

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
            await self.pool.run(import_readers)


@dataclass(slots=True)
class Errand:
    """Answering in the server. `hang_up` raises once the caller has gone, and that ends the work."""

    solver: Solver
    owner: str
    hang_up: Callable[[], Coroutine[Any, Any, NoReturn]]

    async def answer(self, question: Question[Request], request: Request) -> bytes:
        if not _refers_to_a_trace(request):
            with suppress(planning.OverBudget):
                return as_json(question(request, planning.Formulas(budget=EVENT_LOOP_SECONDS)))
        return await self._elsewhere(InProcess.answer, question, request)

    async def compute(
        self, function: Callable[[Request], Answer], request: Request, *, quick: bool, reads_traces: bool = False
    ) -> bytes:
        if quick and not (reads_traces and traces.trace_ids(request)):
            return as_json(function(request))
        return await self._elsewhere(
            partial(InProcess.compute, quick=False, reads_traces=reads_traces), function, request
        )

    async def hand_over(
        self, handle: Callable[[InProcess, bytes], Awaitable[Result]], body: bytes | AsyncIterator[bytes]
    ) -> Result:
        """Has another process do all that there is to do with a body. Parsing a large one holds the GIL for long."""
        if isinstance(body, bytes):
            return await self._elsewhere(handle, body)
        async with self.solver.hold(body) as path:
            return await self._elsewhere(handle_file, handle, path)

    async def _elsewhere(
        self, work: Callable[[InProcess, *Arguments], Awaitable[Result]], *arguments: *Arguments
    ) -> Result:
        running = asyncio.create_task(self.solver.pool.run(carry_out, self.owner, work, arguments))
        watching = asyncio.create_task(self.hang_up())
        try:
            await asyncio.wait((running, watching), return_when=asyncio.FIRST_COMPLETED)
            result: Result = (running if running.done() else watching).result()
            return result
        finally:
            running.cancel()
            watching.cancel()
            await asyncio.gather(running, watching, return_exceptions=True)


def _refers_to_a_trace(request: Model) -> bool:
    if not isinstance(request, SystemRequest) or (request.queue and request.queue.is_mmc):
        return False
    return bool(traces.trace_ids(request.system))
