"""Starting and stopping the service, and what becomes of jobs when its processes die."""

import os
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest

from sojourn import __version__
from sojourn.jobs.data_directory import STORE_FILE
from tests.api.examples import ENDLESS, MM1, QUICK, finish, look_up, problem, submit
from tests.conftest import PATIENCE_SECONDS, command, wait_until

LONG = {"queue": MM1, "simulation": {"customers": 150_000, "replications": 40, "seed": 3}}

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="These tests send POSIX signals.")


@pytest.fixture(scope="module")
def undisturbed(client):
    return finish(client, submit(client, LONG))["solution"]


def refusal(*arguments, **variables):
    run = subprocess.run(**command("serve", *arguments, **variables), capture_output=True, timeout=PATIENCE_SECONDS)
    assert run.returncode > 0
    [message] = run.stderr.decode().splitlines()
    return message


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def kill_workers(server):
    workers = server.workers()
    for worker in workers:
        worker.kill()
    wait_until(lambda: all(map(has_ended, workers)))


def test_the_service_says_that_it_is_up(client):
    assert client.get("/health").json() == {"status": "ok", "version": __version__}
    wait_until(lambda: client.get("/ready").json() == {"status": "ready", "workers": 2})


def test_the_server_process_loads_neither_the_compiler_nor_the_log_reader():
    check = "import sys, sojourn.api.server; sys.exit(bool({'numba', 'polars'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], timeout=PATIENCE_SECONDS).returncode == 0


def test_a_port_in_use_is_named(client, tmp_path):
    port = str(client.base_url.port)
    assert f"Port {port} on 127.0.0.1 is in use" in refusal("--data-dir", tmp_path, SOJOURN_PORT=port)


def test_a_second_server_on_one_directory_is_refused(server):
    assert "Another server" in refusal("--port", 0, SOJOURN_PORT="not read", SOJOURN_DATA_DIR=str(server.data_dir))


def test_a_bad_setting_is_named_both_ways():
    assert "--workers (SOJOURN_WORKERS) is 'none'" in refusal(SOJOURN_WORKERS="none")


def test_a_job_outlives_its_worker_and_its_server_with_the_same_numbers(start_server, undisturbed):
    server = start_server()
    job = submit(server.client, LONG)
    wait_until(lambda: look_up(server.client, job)["progress"] > 0.1)
    kill_workers(server)
    wait_until(lambda: look_up(server.client, job)["progress"] > 0.4)
    workers = server.workers()
    server.process.kill()
    wait_until(lambda: all(map(has_ended, workers)))

    restarted = start_server()
    assert 0.3 < look_up(restarted.client, job)["progress"] < 1
    assert finish(restarted.client, job)["solution"] == undisturbed


def test_a_task_that_keeps_losing_its_worker_fails_its_job_and_the_service_goes_on(start_server):
    server = start_server()
    doomed = submit(server.client, ENDLESS)
    wait_until(lambda: look_up(server.client, doomed)["progress"] > 0)
    for losses in range(3):
        # Until the server has seen the last death, /ready still speaks of the dead worker, and a kill would hit nobody.
        wait_until(lambda losses=losses: server.log.count("A worker died") == losses)
        wait_until(lambda: server.client.get("/ready").is_success)
        assert look_up(server.client, doomed)["status"] == "running"
        kill_workers(server)
    assert finish(server.client, doomed)["error"]["code"] == "worker_lost"
    assert finish(server.client, submit(server.client, QUICK))["status"] == "succeeded"


def test_while_the_store_fails_formulas_answer_and_jobs_wait_for_it(start_server):
    server = start_server()
    with closing(sqlite3.connect(server.data_dir / STORE_FILE, timeout=PATIENCE_SECONDS)) as store:
        store.execute("ALTER TABLE replications RENAME TO hidden_replications")
        job = submit(server.client, QUICK)
        wait_until(lambda: "waits for the store" in server.log)
        store.execute("ALTER TABLE jobs RENAME TO hidden_jobs")
        problem(server.client.get("/ready"), 503, "unavailable")
        problem(server.client.post("/v1/simulations", json=QUICK), 503, "unavailable")
        assert server.client.post("/v1/queues", json={"queue": MM1}).is_success
        for table in ("jobs", "replications"):
            store.execute(f"ALTER TABLE hidden_{table} RENAME TO {table}")
    assert finish(server.client, job)["status"] == "succeeded"


@pytest.mark.parametrize(("send", "ending"), [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)])
def test_a_signal_ends_the_service_cleanly_with_requests_open(start_server, send, ending):
    server = start_server()
    job = submit(server.client, ENDLESS)
    events = server.client.stream("GET", f"/v1/jobs/{job['id']}/events")
    with ThreadPoolExecutor() as threads, events as stream:
        waiting = threads.submit(finish, server.client, job)
        wait_until(lambda: look_up(server.client, job)["progress"] > 0)
        workers = server.workers()
        send(server.process.pid, ending)
        assert waiting.result()["status"] == "running"
        assert b"event: end" not in stream.read()
    assert server.process.wait(PATIENCE_SECONDS) == 0
    assert all(map(has_ended, workers))
    assert all(" INFO " in line for line in server.log.splitlines()), server.log
