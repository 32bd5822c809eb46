"""Servers and workers as separate processes that share a PostgreSQL."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from benchmarks.faults import undisturbed
from benchmarks.postgres import query
from benchmarks.processes import has_ended
from sojourn.jobs.cluster import connections
from sojourn.jobs.failures import CannotStart
from sojourn.jobs.migrate import MIGRATION_LOCK
from tests.api.examples import ENDLESS, MM1, QUICK, finish, look_up, problem, submit, upload
from tests.conftest import PATIENCE_SECONDS, command, wait_until

LONG = {"queue": MM1, "simulation": {"customers": 3 * 10**7, "warmup": 0, "replications": 2, "seed": 3}}
TAKEN = """SELECT id, worker_id, args->>'losses' FROM procrastinate_jobs
    WHERE status = 'doing' AND task_name = 'replicate' ORDER BY id"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Several machines need POSIX.")


def test_processes_start_together_share_everything_and_ride_out_faults(postgres, start_server, start_worker):
    """One story, since each process takes seconds to start."""
    url = postgres.new_database()
    with ThreadPoolExecutor() as threads:
        with psycopg.connect(url, autocommit=True) as gate:
            gate.execute(f"SELECT pg_advisory_lock({MIGRATION_LOCK})")
            starting = [threads.submit(start_server, 0, SOJOURN_DATABASE_URL=url) for _ in range(2)]
            machines = [start_worker(url), start_worker(url)]
            wait_until(lambda: query(url, "SELECT count(*) FROM pg_locks WHERE NOT granted") == [(4,)])
        servers = [each.result() for each in starting]
        here, there = (server.client for server in servers)
        wait_until(lambda: here.get("/ready").json().get("workers") == 2)

        # What one server stores, the other has.
        trace = upload(here)
        assert there.get(f"/v1/traces/{trace['id']}").json() == trace
        key = {"Idempotency-Key": "shared"}
        endless = submit(here, ENDLESS, headers=key)
        assert submit(there, ENDLESS, headers=key)["id"] == endless["id"]
        waiting = threads.submit(finish, there, endless)
        taken = wait_until(lambda: len(rows := query(url, TAKEN)) == 2 and rows)
        assert len({crew for _, crew, _ in taken}) == 2

        # An outage costs no work under way, and no open wait.
        query(url, "CHECKPOINT")
        postgres.crash()
        try:
            problem(here.get("/ready"), 503, "unavailable")
            assert "127.0.0.1" not in problem(here.post("/v1/simulations", json=QUICK), 503, "unavailable")["detail"]
            assert here.post("/v1/queues", json={"queue": MM1}).is_success
            time.sleep(1.5)
        finally:
            postgres.start()
        progress = look_up(there, endless)["progress"]
        wait_until(lambda: look_up(there, endless)["progress"] > progress)
        assert query(url, TAKEN) == taken
        here.post(f"/v1/jobs/{endless['id']}/cancel")
        assert waiting.result()["status"] == "cancelled"

    # A machine that freezes loses its task to the other, and joins again when it wakes.
    job = submit(here, LONG)
    frozen = machines[0].process
    wait_until(lambda: len(query(url, TAKEN)) == 2)
    wait_until(lambda: freeze(frozen, url))
    try:
        assert finish(there, job)["solution"] == undisturbed("simulation", LONG)
        assert here.get("/ready").json()["workers"] == 1
    finally:
        frozen.send_signal(signal.SIGCONT)
    assert "Took over a task" in machines[1].log
    wait_until(lambda: here.get("/ready").json()["workers"] == 2)
    assert query(url, "SELECT * FROM procrastinate_jobs") == []

    # SIGTERM hands tasks back at once, and not as losses.
    submit(here, ENDLESS)
    wait_until(lambda: len(query(url, TAKEN)) == 2)
    for machine in machines:
        workers = machine.workers()
        machine.close()
        assert machine.process.returncode == 0
        assert all(map(has_ended, workers))
    assert query(url, "SELECT status, args->>'losses' FROM procrastinate_jobs") == [("todo", "0")] * 2
    assert "sojourn worker" in problem(here.get("/ready"), 503, "unavailable")["detail"]
    for each in (*servers, *machines):
        assert postgres.password not in each.log
        assert "Traceback" not in each.log


def freeze(process, url):
    """Leaves the process stopped only if it holds no lock, which the database takes a minute to free."""
    process.send_signal(signal.SIGSTOP)
    time.sleep(0.05)
    if not query(url, "SELECT 1 FROM pg_stat_activity WHERE state = 'idle in transaction'"):
        return True
    process.send_signal(signal.SIGCONT)
    return False


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda url: url.replace("@", "wrong@"), "password authentication failed"),
        (lambda url: url + "_missing", "does not exist"),
        (lambda url: url.replace("postgresql:", "mysql:"), "must look like"),
        (lambda url: url.replace("sojourn:", "sojourn:%zz"), "must look like"),
        (lambda url: url.replace("sojourn:", "sojourn:%ff"), "Percent-encode"),
        (lambda url: url.replace("sojourn:", "sojourn:unescaped@"), "Percent-encode"),
        (lambda url: url.replace("sojourn:", "sojourn:unescaped/"), "Percent-encode"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(postgres, change, complaint):
    with pytest.raises(CannotStart, match=complaint) as raised, connections.open_database(change(postgres.url())):
        pass
    assert postgres.password not in str(raised.value)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [((), "needs --database-url"), (("--database-url", "postgresql://ada:secret@/none"), "can read a password")],
)
def test_a_worker_needs_a_database_whose_password_is_not_in_its_title(arguments, complaint):
    run = subprocess.run(**command("worker", *arguments), capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert (run.returncode, complaint in run.stderr, "secret" in run.stderr) == (2, True, False)
