"""Every store in `stores/` must open in every later release, with its jobs, traces and owners."""

import json
import shutil
from contextlib import closing

import pytest
from sqlalchemy import URL, MetaData, text

from sojourn.jobs.cluster.connections import parse_url
from sojourn.jobs.data_directory import STORE_FILE
from sojourn.jobs.database import Database
from sojourn.jobs.migrate import migrate
from tests.api.examples import finish, look_up, submit
from tests.jobs.stores.write import FOLDER, KEY, SMALL

# What the first release puts in the shared queue for each live job.
QUEUE_LIVE_JOBS = [
    "INSERT INTO rounds SELECT id, 0, 0, 0, 0, 0 FROM jobs WHERE finished_at IS NULL",
    """INSERT INTO procrastinate_jobs (queue_name, task_name, args) SELECT job_id, 'advance',
    '{"candidate": null, "index": 0, "losses": 0, "release": "0.1.0"}' FROM rounds""",
]


def copy_to_postgresql(file, url):
    """Makes the tables as that release did, and puts the same rows in them. Replications can be made again."""
    source, target, tables = Database(URL.create("sqlite", database=str(file))), Database(parse_url(url)), MetaData()
    with closing(source), closing(target), source.transaction() as reading:
        migrate(target, reading.scalar(text("SELECT version_num FROM alembic_version")))
        tables.reflect(reading, only=lambda name, _: name not in ("alembic_version", "replications"))
        with target.transaction() as writing:
            writing.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")
            for table in tables.sorted_tables:
                for row in reading.execute(table.select()).mappings():
                    writing.execute(table.insert(), dict(row))
            for statement in QUEUE_LIVE_JOBS:
                writing.exec_driver_sql(statement)


def keeps(new, old):
    """A later release may add fields to an answer, and change none."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(name in new and keeps(new[name], value) for name, value in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(keeps, new, old))
    return new == old


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.sqlite3")), ids=lambda file: file.stem)
def test_an_old_store_gives_its_answers_and_finishes_its_jobs(file, tmp_path, database_url, start_server):
    (tmp_path / "data").mkdir()
    copy = shutil.copy(file, tmp_path / "data" / STORE_FILE)
    if database_url:
        copy_to_postgresql(copy, database_url)
    old = json.loads(file.with_suffix(".json").read_text())
    client = start_server(SOJOURN_API_KEYS=KEY, SOJOURN_DATABASE_URL=database_url or "").client
    client.headers["Authorization"] = f"Bearer {KEY}"

    for job in old["ended"]:
        assert keeps(look_up(client, job), job)
    for trace in old["traces"]:
        assert keeps(client.get(f"/v1/traces/{trace['id']}").json(), trace)
    assert len(client.get("/v1/jobs").json()["items"]) == len(old["ended"]) + 2
    assert len(client.get("/v1/traces").json()["items"]) == len(old["traces"])
    assert submit(client, SMALL, headers={"Idempotency-Key": "first"})["id"] == old["ended"][0]["id"]

    replayed, simulated = (finish(client, {"id": old[status]})["solution"] for status in ("queued", "running"))
    waits = {each["name"]: each["metrics"]["waiting_time"]["mean"] for each in replayed["classes"]}
    assert waits == pytest.approx({"read": 1, "write": 0.5})
    assert simulated["metrics"]["response_time"]["mean"] == pytest.approx(2, rel=0.02)
