"""The parts of a running service, and how a handler asks for one."""

import asyncio
from datetime import timedelta
from typing import Annotated, NoReturn

from fastapi import Depends, Request

from sojourn.jobs import retention, solver
from sojourn.jobs.database import Database
from sojourn.jobs.desk import JobDesk
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.process import Child
from sojourn.jobs.runner import Runner
from sojourn.jobs.trace_store import TraceStore
from sojourn.model.errors import Unavailable
from sojourn.settings import Settings


class Service:
    def __init__(self, database: Database, settings: Settings, head_start: Child | None) -> None:
        self._database = database
        self._retention_days = settings.retention_days
        self._runner = Runner(database, settings.workers, head_start)
        self._expiring: asyncio.Task[NoReturn] | None = None
        self.solver = solver.Solver(database.url, settings.data_dir.expanduser().absolute())
        self.traces = TraceStore(database)
        self.jobs = JobDesk(JobStore(database), self.traces, self._runner.queue)

    async def start(self) -> None:
        await self._runner.start()
        self.solver.start()
        if self._retention_days is not None:
            self._expiring = asyncio.create_task(retention.enforce(self._database, timedelta(self._retention_days)))

    async def stop(self) -> None:
        """Drains the workers, and lets go of every request that waits for one."""
        if self._expiring is not None:
            self._expiring.cancel()
        await asyncio.gather(self._runner.stop(), self.solver.stop())

    async def job_counts(self) -> dict[str, int]:
        """How many jobs have each status."""
        return await asyncio.to_thread(JobStore(self._database).counts)

    async def worker_counts(self) -> tuple[int, int]:
        """How many simulation workers are up, on all machines, and how many of them are busy."""
        return await self._runner.queue.worker_counts()

    async def require_ready(self) -> int:
        """Returns the number of simulation workers that are up."""
        if self._runner.is_draining:
            raise Unavailable("The service is shutting down.")
        await asyncio.to_thread(self._database.check)
        workers, _ = await self.worker_counts()
        if not workers:
            advice = " Is `sojourn worker` running?" if self._database.is_shared else ""
            raise Unavailable(f"No simulation worker is up yet. The first start compiles for up to a minute.{advice}")
        return workers


# These are `async` because FastAPI would send a plain function to a thread.
async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _jobs(request: Request) -> JobDesk:
    return (await _service(request)).jobs


async def _traces(request: Request) -> TraceStore:
    return (await _service(request)).traces


Running = Annotated[Service, Depends(_service)]
Jobs = Annotated[JobDesk, Depends(_jobs)]
Traces = Annotated[TraceStore, Depends(_traces)]
