"""The parts of a running service, and how a handler asks for one."""

import asyncio
from typing import Annotated

from fastapi import Depends, Request

from sojourn.jobs import solver
from sojourn.jobs.database import Database
from sojourn.jobs.desk import JobDesk
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.runner import Runner
from sojourn.jobs.trace_store import TraceStore
from sojourn.model.errors import Unavailable
from sojourn.settings import Settings


class Service:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._runner = Runner(database, settings.workers)
        self.solver = solver.Solver(database.url)
        self.traces = TraceStore(database)
        self.jobs = JobDesk(JobStore(database), self.traces, self._runner)

    async def start(self) -> None:
        await self._runner.start()
        self.solver.start()

    async def stop(self) -> None:
        """Ends every worker, and lets go of every request that waits for one."""
        await asyncio.gather(self._runner.stop(), self.solver.stop())

    async def job_counts(self) -> dict[str, int]:
        """How many jobs have each status."""
        return await asyncio.to_thread(JobStore(self._database).counts)

    async def worker_counts(self) -> tuple[int, int]:
        """How many simulation workers are up, and how many of them are busy."""
        return self._runner.ready_workers, self._runner.busy_workers

    async def require_ready(self) -> int:
        """Returns the number of simulation workers that are up."""
        await asyncio.to_thread(self._database.check)
        if not (workers := self._runner.ready_workers):
            raise Unavailable("No simulation worker is up yet. The first start compiles for up to a minute.")
        return workers


# These are `async` because FastAPI would send a plain function to a thread.
async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _solver(request: Request) -> solver.Solver:
    return (await _service(request)).solver


async def _jobs(request: Request) -> JobDesk:
    return (await _service(request)).jobs


async def _traces(request: Request) -> TraceStore:
    return (await _service(request)).traces


Running = Annotated[Service, Depends(_service)]
Solver = Annotated[solver.Solver, Depends(_solver)]
Jobs = Annotated[JobDesk, Depends(_jobs)]
Traces = Annotated[TraceStore, Depends(_traces)]
