"""The store, on SQLite and on PostgreSQL."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from benchmarks.postgres import query
from sojourn import traces
from sojourn.jobs import paging, schema
from sojourn.jobs.cluster import schema as cluster_schema
from sojourn.jobs.data_directory import STORE_FILE, open_store
from sojourn.jobs.failures import CannotStart, StoreFailure
from sojourn.jobs.job_store import JobStore
from sojourn.jobs.migrate import LATEST_REVISION
from sojourn.jobs.trace_store import TraceStore
from sojourn.model import limits
from sojourn.model.errors import Conflict, InvalidRequest, NotFound
from sojourn.model.jobs import SimulatedSizingRequest, SimulationRequest
from sojourn.model.traces import TraceOptions
from sojourn.settings import Settings
from tests.api.examples import LOG, MM1, QUICK

REQUEST = SimulationRequest.model_validate(QUICK)


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(data_dir=tmp_path, database_url=database_url)


@pytest.fixture
def database(settings):
    with open_store(settings) as opened:
        yield opened


@pytest.fixture
def store(database):
    return JobStore(database)


@pytest.fixture
def trace_store(database):
    return TraceStore(database)


def add(store, request=REQUEST, seed=1, key=None, owner=""):
    return store.add(request, seed, key, owner, enqueue=lambda *_: None)


def add_trace(trace_store, owner=""):
    trace_id = paging.new_id("trace")
    trace_store.add(trace_id, LOG.encode(), TraceOptions(), owner)
    return trace_id


def replay_of(trace_id):
    recorded = {"type": "trace", "trace_id": trace_id}
    return SimulationRequest.model_validate({"queue": {"arrivals": recorded, "service": recorded}})


def test_the_migrations_give_the_schema_in_the_code(database):
    def is_ours(_, name, kind, *__):
        return not (kind == "table" and name.startswith("procrastinate_"))

    tables = [schema.metadata, cluster_schema.metadata] if database.is_shared else [schema.metadata]
    with database.transaction() as connection:
        options = {"compare_server_default": True, "include_object": is_ours}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), tables) == []


def test_the_latest_revision_is_the_last_migration():
    assert ScriptDirectory(Path(schema.__file__).with_name("migrations")).get_current_head() == LATEST_REVISION


def test_a_database_that_cannot_hold_every_name_is_refused(postgres):
    query(postgres.url(), "CREATE DATABASE western ENCODING WIN1252 TEMPLATE template0")
    with pytest.raises(CannotStart, match="WIN1252"), open_store(Settings(database_url=postgres.url("western"))):
        pass


def test_a_database_may_write_dates_in_its_own_style(postgres):
    with open_store(Settings(database_url=postgres.new_database() + "?options=-cdatestyle%3DGerman")) as database:
        store, before = JobStore(database), datetime.now(UTC)
        assert before <= store.get(add(store), "").summary.created_at <= datetime.now(UTC)


def test_a_store_of_a_later_release_is_refused(settings):
    with open_store(settings) as database, database.transaction() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(CannotStart, match="later release"), open_store(settings):
        pass


def test_a_file_that_is_no_store_is_refused_and_left_alone(tmp_path):
    (tmp_path / STORE_FILE).write_text("notes " * 100)
    with pytest.raises(CannotStart, match="not a database"), open_store(Settings(data_dir=tmp_path)):
        pass
    assert (tmp_path / STORE_FILE).read_text() == "notes " * 100


def test_a_directory_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CannotStart, match="Cannot write to"), open_store(Settings(data_dir=tmp_path / "file" / "data")):
        pass


def test_a_request_comes_back_as_it_went_in(store):
    request = SimulatedSizingRequest.model_validate(QUICK | {"targets": [{"metric": "utilization", "max": 0.1 + 0.2}]})
    assert store.request(add(store, request, 2**53 - 1)) == (request, 2**53 - 1, "")


def test_a_stored_request_past_a_limit_that_has_since_been_lowered_is_invalid(store):
    options = REQUEST.simulation.model_copy(update={"replications": limits.REPLICATIONS + 1})
    job_id = add(store, REQUEST.model_copy(update={"simulation": options}))
    with pytest.raises(InvalidRequest, match="/simulation/replications"):
        store.request(job_id)


def test_a_replication_that_is_delivered_twice_is_kept_once(store):
    job_id = add(store)
    for index, data in ((1, b"b"), (0, b"a"), (1, b"b")):
        store.add_replication(job_id, "candidate", index, data, 0.5)
    assert store.replications(job_id, "candidate") == {0: b"a", 1: b"b"}
    assert store.replications(job_id, "another") == {}


def test_stored_progress_never_goes_back(store):
    job_id = add(store)
    store.record_progress(job_id, 0.5)
    store.record_progress(job_id, 0.25)
    assert store.live() == {job_id: 0.5}


def test_the_first_ending_stands_and_leaves_no_replications(store):
    job_id = add(store)
    store.add_replication(job_id, "candidate", 0, b"early", 0.25)
    store.cancel(job_id, 0.3)
    store.add_replication(job_id, "candidate", 1, b"late", 0.5)
    store.succeed(job_id, "{}")
    job = json.loads(store.get(job_id, "").as_json())
    assert (job["status"], job["progress"], job["solution"]) == ("cancelled", 0.3, None)
    assert store.replications(job_id, "candidate") == {}
    assert store.live() == {}


def test_a_job_whose_trace_has_gone_is_not_stored(store):
    request = SimulationRequest.model_validate({"queue": MM1 | {"service": {"type": "trace", "trace_id": "gone"}}})
    with pytest.raises(NotFound):
        add(store, request, 1)
    assert store.live() == {}


def test_a_full_disk_is_a_store_failure_that_harms_nothing(tmp_path):
    with open_store(Settings(data_dir=tmp_path)) as database:
        store = JobStore(database)
        job_id = add(store)
        with database.transaction() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 50")
        with pytest.raises(StoreFailure, match="full"):
            store.add_replication(job_id, "candidate", 0, bytes(2**20), 0.5)
        assert store.live() == {job_id: 0}


def test_the_last_page_has_no_cursor(store):
    ids = [add(store) for _ in range(4)]
    first = store.page(None, None, 2, "")
    last = store.page(None, first.next_cursor, 2, "")
    assert [job.id for job in first.items + last.items] == ids[::-1]
    assert last.next_cursor is None


def test_twins_that_store_one_replication_at_once_do_not_collide(store):
    job_id, together = add(store), threading.Barrier(4)

    def deliver(_):
        for index in range(10):
            together.wait(timeout=60)
            store.add_replication(job_id, "candidate", index, b"data", 0.5)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(deliver, range(4)))
    assert store.replications(job_id, "candidate") == dict.fromkeys(range(10), b"data")


def test_jobs_traces_and_idempotency_keys_belong_to_their_owner(store, trace_store):
    trace_id, hers, his = (
        add_trace(trace_store, "ada"),
        add(store, key="k", owner="ada"),
        add(store, key="k", owner="bob"),
    )
    assert add(store, key="k", owner="ada") == hers != his
    assert [job.id for job in store.page(None, None, 10, "bob").items] == [his]
    assert trace_store.page(None, 10, "bob").items == []
    attempts = [(store.get, hers), (store.delete, hers), (trace_store.get, trace_id), (trace_store.delete, trace_id)]
    for attempt, target in [*attempts, (trace_store.attach, replay_of(trace_id).system)]:
        with pytest.raises(NotFound):
            attempt(target, "bob")
    trace_store.attach(replay_of(trace_id).system, "ada")
    assert store.counts() == {"queued": 2, "running": 0, "succeeded": 0, "failed": 0, "cancelled": 0}


def test_an_id_that_the_database_would_refuse_is_not_found(store, trace_store):
    for attempt in (store.get, store.delete, trace_store.get, trace_store.delete):
        with pytest.raises(NotFound):
            attempt("job_\0", "")


def test_what_is_old_expires_unless_it_is_live_or_needed(store, trace_store):
    needed, _ = add_trace(trace_store), add_trace(trace_store)
    live, ended_early, ended_late = add(store, replay_of(needed)), add(store), add(store)
    store.cancel(ended_early, 0)
    moment = datetime.now(UTC)
    store.cancel(ended_late, 0)
    recent = add_trace(trace_store)
    assert [store.expire(moment), trace_store.expire(moment), trace_store.expire(moment)] == [1, 1, 0]
    assert [job.id for job in store.page(None, None, 10, "").items] == [ended_late, live]
    assert [trace.id for trace in trace_store.page(None, 10, "").items] == [recent, needed]
    with pytest.raises(Conflict):
        trace_store.delete(needed, "")


def test_the_largest_trace_comes_back_whole(trace_store, monkeypatch):
    trace, _ = traces.analyse(LOG.encode(), TraceOptions(), "unused")
    arrivals = np.arange(limits.TRACE_LINES) / 7
    monkeypatch.setattr(traces, "analyse", lambda *_: (trace, traces.Log(arrivals, arrivals + 1, None, ())))
    system = replay_of(add_trace(trace_store)).system
    trace_store.attach(system, "")
    assert np.array_equal(system.arrivals.series, arrivals)
    assert np.array_equal(system.service.series, arrivals + 1)
