import json
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_mock_engine

from sojourn.jobs import schema
from sojourn.jobs.data_directory import STORE_FILE, open_store
from sojourn.jobs.failures import CannotStart, StoreFailure
from sojourn.jobs.job_store import JobStore
from sojourn.model.errors import NotFound
from sojourn.model.jobs import SimulatedSizingRequest, SimulationRequest
from sojourn.settings import Settings
from tests.api.examples import MM1, QUICK

REQUEST = SimulationRequest.model_validate(QUICK)


@pytest.fixture
def database(tmp_path):
    with open_store(Settings(data_dir=tmp_path)) as opened:
        yield opened


@pytest.fixture
def store(database):
    return JobStore(database)


def test_the_migrations_give_the_schema_in_the_code(database):
    with database.transaction() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, schema.metadata) == []


def test_the_schema_can_be_written_for_postgresql():
    statements = []
    engine = create_mock_engine("postgresql://", lambda ddl, *_: statements.append(ddl.compile(dialect=engine.dialect)))
    schema.metadata.create_all(engine, checkfirst=False)
    text = " ".join(map(str, statements))
    assert all(kind in text for kind in ("seed BIGINT", "data BYTEA", "created_at TIMESTAMP WITH TIME ZONE"))


def test_a_store_of_a_later_release_is_refused(tmp_path):
    with open_store(Settings(data_dir=tmp_path)):
        pass
    with closing(sqlite3.connect(tmp_path / STORE_FILE)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(CannotStart, match="later release"), open_store(Settings(data_dir=tmp_path)):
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
    assert store.request(store.add(request, 2**53 - 1, None, "")) == (request, 2**53 - 1, "")


def test_a_replication_that_is_delivered_twice_is_kept_once(store):
    job_id = store.add(REQUEST, 1, None, "")
    for index, data in ((1, b"b"), (0, b"a"), (1, b"b")):
        store.add_replication(job_id, "candidate", index, data, 0.5)
    assert store.replications(job_id, "candidate") == {0: b"a", 1: b"b"}
    assert store.replications(job_id, "another") == {}


def test_stored_progress_never_goes_back(store):
    job_id = store.add(REQUEST, 1, None, "")
    store.record_progress(job_id, 0.5)
    store.record_progress(job_id, 0.25)
    assert store.live() == {job_id: 0.5}


def test_the_first_ending_stands_and_leaves_no_replications(store):
    job_id = store.add(REQUEST, 1, None, "")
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
        store.add(request, 1, None, "")
    assert store.live() == {}


def test_a_full_disk_is_a_store_failure_that_harms_nothing(database, store):
    job_id = store.add(REQUEST, 1, None, "")
    with database.transaction() as connection:
        connection.exec_driver_sql("PRAGMA max_page_count = 50")
    with pytest.raises(StoreFailure, match="full"):
        store.add_replication(job_id, "candidate", 0, bytes(2**20), 0.5)
    assert store.live() == {job_id: 0}


def test_the_last_page_has_no_cursor(store):
    ids = [store.add(REQUEST, 1, None, "") for _ in range(4)]
    first = store.page(None, None, 2, "")
    last = store.page(None, first.next_cursor, 2, "")
    assert [job.id for job in first.items + last.items] == ids[::-1]
    assert last.next_cursor is None
