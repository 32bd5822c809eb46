"""The shared queue's transactions on a real PostgreSQL, with the test in the place of the workers."""

import asyncio
from datetime import timedelta

import pytest
from procrastinate.manager import JobManager

from benchmarks.postgres import query
from sojourn.jobs.cluster import ledger as ledger_module
from sojourn.jobs.cluster.connections import Connector, open_database
from sojourn.jobs.cluster.ledger import Ledger
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.steps import NextRound, Replication
from sojourn.model.jobs import SimulationRequest
from tests.api.examples import QUICK


class Cluster:
    def __init__(self, url, database):
        self.url, self.store, self._manager = url, JobStore(database), JobManager(Connector(database))
        self.ledger = Ledger(database, self._manager)
        self.crew = asyncio.run(self._manager.register_worker())

    def submit(self, replications=None):
        """With `replications`, the job begins a round of so many."""
        job_id = self.store.add(SimulationRequest.model_validate(QUICK), 1, None, "ada", self.ledger.open)
        if replications:
            needed = [Replication("candidate", "run", index, "ada") for index in range(replications)]
            self.ledger.finish(self.take([job_id]), NextRound(needed, 0.8))
        return job_id

    def take(self, of=None):
        row = asyncio.run(self._manager.fetch_job(of, self.crew))
        return row and self.ledger.task(row)

    def waiting(self):
        return [name for (name,) in query(self.url, "SELECT task_name FROM procrastinate_jobs WHERE status = 'todo'")]

    def summary(self, job_id):
        return self.store.get(job_id, "ada").summary


@pytest.fixture
def cluster(postgres):
    url = postgres.new_database()
    with open_database(url) as database:
        yield Cluster(url, database)


def test_a_job_advances_once_after_its_round_even_if_a_task_is_reported_twice(cluster):
    job_id = cluster.submit(replications=2)
    first, second = cluster.take(), cluster.take()
    assert first.replication == Replication("candidate", "run", 0, "ada")
    for _ in range(2):
        cluster.ledger.finish(first, None)
    assert (cluster.waiting(), cluster.summary(job_id).progress) == ([], 0.4)
    for _ in range(2):
        cluster.ledger.finish(second, None)
    assert cluster.waiting() == ["advance"]


def test_a_worker_that_was_taken_for_dead_cannot_move_the_job_on(cluster):
    job_id = cluster.submit(replications=1)
    task = cluster.take()
    assert [cluster.ledger.take_over(job_id, task.row) for _ in range(2)] == [True, False]
    cluster.ledger.finish(task, None)
    assert cluster.waiting() == ["replicate"]


def test_the_third_silent_machine_fails_the_job_and_a_task_that_is_handed_back_counts_for_nothing(cluster):
    job_id = cluster.submit(replications=1)
    for losses in range(3):
        cluster.ledger.put_back(job_id, cluster.take().row)
        task = cluster.take()
        assert task.losses == losses
        cluster.ledger.take_over(job_id, task.row)
    assert cluster.summary(job_id).error.code == "worker_lost"


@pytest.mark.parametrize("end", [lambda store, id: store.cancel(id, 0), lambda store, id: store.delete(id, "ada")])
def test_a_job_that_ends_leaves_nothing_in_the_queue(cluster, end):
    job_id = cluster.submit(replications=3)
    task = cluster.take()
    end(cluster.store, job_id)
    cluster.ledger.finish(task, None)
    assert not cluster.ledger.show_progress(job_id, 0.5)
    for table in ("procrastinate_jobs", "procrastinate_events", "rounds", "runs"):
        assert query(cluster.url, f"SELECT * FROM {table}") == []


def test_a_large_round_is_queued_in_waves(cluster, monkeypatch):
    monkeypatch.setattr(ledger_module, "WAVE", 2)
    job_id = cluster.submit(replications=8)
    for _ in range(2):
        cluster.ledger.finish(cluster.take(), None)
    assert (cluster.waiting(), cluster.summary(job_id).progress) == (["advance"], 0.2)


def test_a_new_job_goes_ahead_of_one_that_has_had_more_time(cluster):
    large = cluster.submit(replications=5)
    task = cluster.take()
    task.began -= 60
    cluster.ledger.finish(task, None)
    small = cluster.submit()
    assert cluster.ledger.starved().job_id == small
    assert cluster.take().job_id == small
    assert cluster.ledger.starved() == (large, pytest.approx(60, rel=0.5))
    assert cluster.take().job_id == large
    assert cluster.ledger.starved() is None


def test_a_replication_that_another_release_asked_for_is_not_run(cluster, monkeypatch):
    cluster.submit(replications=1)
    monkeypatch.setattr(ledger_module, "__version__", "another")
    assert cluster.take() is None
    assert cluster.waiting() == ["advance"]


def test_only_workers_that_are_heard_count(cluster):
    cluster.ledger.show_crew(cluster.crew, up=4, busy=3)
    assert cluster.ledger.worker_counts(timedelta(minutes=10)) == (4, 3)
    query(cluster.url, "UPDATE procrastinate_workers SET last_heartbeat = now() - interval '1 hour'")
    assert cluster.ledger.worker_counts(timedelta(minutes=10)) == (0, 0)


def test_a_round_that_begins_beside_tasks_of_another_is_followed_by_one_advance(cluster):
    """A crash of the database can give a row's id out again, so that a step reports on a row that is not its own."""
    cluster.submit(replications=4)
    cluster.ledger.finish(cluster.take(), NextRound([Replication("candidate", "run", 0, "ada")], 0.8))
    for task in [cluster.take() for _ in range(4)]:
        cluster.ledger.finish(task, None)
    assert cluster.waiting() == ["advance"]
