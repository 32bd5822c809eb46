"""Answers that a caller waits for: on the event loop where they are quick, and otherwise in a process of their own."""

import asyncio
import importlib
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from sqlalchemy import URL

from sojourn import planning, traces
from sojourn.jobs import paging
from sojourn.jobs.database import Database
from sojourn.jobs.failures import WorkerDied
from sojourn.jobs.pool import Pool
from sojourn.jobs.trace_store import TraceStore
from sojourn.jobs.uploads import Uploads
from sojourn.jobs.worker import OnProgress
from sojourn.model import limits
from sojourn.model.base import Answer, Model
from sojourn.model.errors import Unavailable
from sojourn.model.planning import SystemRequest
from sojourn.model.solution import Solution
from sojourn.model.traces import TraceOptions

Request = TypeVar("Request", bound=Model)
Question = Callable[[Request, planning.Formulas], Answer]

EVENT_LOOP_SECONDS = 0.02
PROCESSES = 2


def solve(request: SystemRequest, formulas: planning.Formulas) -> Solution:
    """The plainest Question."""
    return formulas.solve(request.system, request.report)


class Solver:
    """Its processes are not the simulation workers, so no answer waits behind a job. Answers come as JSON."""

    def __init__(self, url: URL) -> None:
        self._pool = Pool(partial(_open_traces, url), PROCESSES, limits.SOLVE_SECONDS, limits.WAITING_SOLVES)
        self._uploads = Uploads(Path(url.database or "").parent)

    def start(self) -> None:
        """Starts one process in the background, so that the first heavy request need not wait for its imports."""
        self._uploads.clear()
        self._warming_up = asyncio.create_task(self._warm_up())

    async def stop(self) -> None:
        self._pool.stop()
        await self._warming_up

    async def answer(self, question: Question[Request], request: Request, owner: str = "") -> str:
        """`question` must be a function at the top level of a module, so that another process can import it."""
        if not (isinstance(request, SystemRequest) and traces.trace_ids(request.system)):
            with suppress(planning.OverBudget):
                return question(request, planning.Formulas(budget=EVENT_LOOP_SECONDS)).model_dump_json()
        return await self._pool.run(_answer, question, request, owner)

    async def compute(self, function: Callable[[Request], Answer], request: Request, *, quick: bool) -> str:
        """As `answer`, for a function that needs no formulas. It runs on the event loop if it is sure to be `quick`."""
        return function(request).model_dump_json() if quick else await self._pool.run(_compute, function, request)

    async def add_trace(self, chunks: AsyncIterator[bytes], options: TraceOptions, owner: str) -> tuple[str, str]:
        """Reads and stores a log. Returns its id, and the Trace."""
        trace_id = paging.new_id("trace")
        async with self._uploads.hold(chunks) as path:
            return trace_id, await self._pool.run(TraceStore.add, trace_id, path, options, owner)

    async def _warm_up(self) -> None:
        # A process that cannot start is reported by the first request that needs it.
        with suppress(WorkerDied, Unavailable):
            await self._pool.run(_import_readers)


def _open_traces(url: URL, _: OnProgress) -> TraceStore:
    return TraceStore(Database(url))


def _import_readers(_: TraceStore) -> None:
    for module in ("reading.reader", "description"):
        importlib.import_module(f"{traces.__name__}.{module}")


def _answer(store: TraceStore, question: Question[Request], request: Request, owner: str) -> str:
    if isinstance(request, SystemRequest):
        store.attach(request.system, owner)
    return question(request, planning.Formulas()).model_dump_json()


def _compute(_: TraceStore, function: Callable[[Request], Answer], request: Request) -> str:
    return function(request).model_dump_json()
