"""Accepting jobs, on SQLite and on PostgreSQL."""

import asyncio
import threading

from sojourn import planning
from sojourn.jobs.data_directory import open_store
from sojourn.jobs.desk import JobDesk
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.runner import Runner
from sojourn.jobs.trace_store import TraceStore
from sojourn.model import limits
from sojourn.model.errors import Busy
from sojourn.model.jobs import SimulationRequest
from sojourn.settings import Settings
from tests.api.examples import QUICK
from tests.conftest import PATIENCE_SECONDS


def test_requests_that_come_together_do_not_pass_the_limit_on_live_jobs(tmp_path, database_url, monkeypatch):
    together = threading.Barrier(4)
    monkeypatch.setattr(planning, "admit", lambda _: together.wait(PATIENCE_SECONDS))
    monkeypatch.setattr(limits, "LIVE_JOBS", 1)

    async def submit_together(database):
        queue = Runner(database, workers=0).queue
        desk = JobDesk(JobStore(database), TraceStore(database), queue)
        calls = [desk.submit(SimulationRequest.model_validate(QUICK), None, "") for _ in range(together.parties)]
        outcomes = await asyncio.gather(*calls, return_exceptions=True)
        await queue.stop()
        return outcomes

    with open_store(Settings(data_dir=tmp_path, database_url=database_url)) as database:
        assert sum(isinstance(outcome, Busy) for outcome in asyncio.run(submit_together(database))) == 3
        assert JobStore(database).count_live() == 1
