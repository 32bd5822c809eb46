"""The two steps of a job, as a worker's process runs them.

Each takes what it needs from the store and leaves what it makes there, so any worker can take any step, and a step that
is taken twice does no harm.
"""

import json
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from sqlalchemy import URL

from sojourn import planning, simulation
from sojourn.jobs.database import Database
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.trace_store import TraceStore
from sojourn.jobs.worker import OnProgress
from sojourn.model.jobs import SimulationRequest
from sojourn.model.validation import parse
from sojourn.simulation.runs import Run

RECENT_JOBS = 4


@dataclass(frozen=True)
class Replication:
    candidate: str
    run: str
    """A Run as JSON, which leaves out the arrays of any stored trace."""
    index: int
    owner: str


@dataclass(frozen=True)
class NextRound:
    replications: list[Replication]
    progress_after: float


class Steps:
    def __init__(self, url: URL, on_progress: OnProgress) -> None:
        database = Database(url, durable=False)
        self._jobs = JobStore(database)
        self._traces = TraceStore(database)
        self._on_progress = on_progress
        self._recent_job = lru_cache(RECENT_JOBS)(self._load_job)
        self._recent_run = lru_cache(RECENT_JOBS)(self._load_run)
        self._unstored: dict[Replication, bytes] = {}
        simulation.warm_up()

    def advance(self, job_id: str, progress: float) -> NextRound | None:
        """The replications that the job still needs, or None once it has ended."""
        if not self._jobs.record_progress(job_id, progress):
            return None
        request, seed, owner, memo = self._recent_job(job_id)
        outcome = planning.advance(request, seed, partial(self._jobs.replications, job_id), memo)
        if not isinstance(outcome, planning.Round):
            self._jobs.succeed(job_id, outcome.model_dump_json())
            return None
        replications = []
        for needed in outcome.needed:
            run = needed.run.model_dump_json()
            replications += [Replication(needed.candidate, run, index, owner) for index in needed.indexes]
        return NextRound(replications, outcome.progress_after)

    def replicate(self, job_id: str, replication: Replication, progress_after: float) -> None:
        """After a StoreFailure, the same call only stores what it had made, which may have taken hours."""
        if replication not in self._unstored:
            run = self._recent_run(replication.run, replication.owner)
            self._unstored = {replication: simulation.replicate(run, replication.index, self._on_progress)}
        data = self._unstored[replication]
        self._jobs.add_replication(job_id, replication.candidate, replication.index, data, progress_after)
        self._unstored = {}

    def _load_job(self, job_id: str) -> tuple[SimulationRequest, int, str, dict[Any, Any]]:
        request, seed, owner = self._jobs.request(job_id)
        self._traces.attach(request.system, owner)
        return request, seed, owner, {}

    def _load_run(self, text: str, owner: str) -> Run:
        run = parse(Run, json.loads(text))
        self._traces.attach(run.system, owner)
        return run
