"""Starting and stopping the service, and what becomes of jobs when its processes die."""

import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from benchmarks.processes import has_ended, kill
from sojourn import __version__
from sojourn.jobs.data_directory import STORE_FILE
from tests.api.examples import ENDLESS, MM1, QUICK, finish, look_up, problem, submit, upload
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


def test_the_service_says_that_it_is_up(client):
    assert client.get("/health").json() == {"status": "ok", "version": __version__}
    wait_until(lambda: client.get("/ready").json() == {"status": "ready", "workers": 2})


def test_the_server_process_loads_neither_the_compiler_nor_the_log_reader():
    check = "import sys, sojourn.api.http_server; sys.exit(bool({'numba', 'polars'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], timeout=PATIENCE_SECONDS).returncode == 0


def test_the_first_worker_can_start_before_anything_heavy_is_loaded():
    check = "import sys, sojourn.api.server; sys.exit(bool({'fastapi', 'numpy', 'sqlalchemy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check], timeout=PATIENCE_SECONDS).returncode == 0


def test_a_port_in_use_is_named(client, tmp_path):
    port = str(client.base_url.port)
    assert f"Port {port} on 127.0.0.1 is in use" in refusal("--data-dir", tmp_path, SOJOURN_PORT=port)


def test_a_second_server_on_one_directory_is_refused(server):
    assert "Another server" in refusal("--port", 0, SOJOURN_PORT="not read", SOJOURN_DATA_DIR=str(server.data_dir))


def test_a_bad_setting_is_named_both_ways():
    assert "--workers (SOJOURN_WORKERS) is 'none'" in refusal(SOJOURN_WORKERS="none")


def test_a_server_without_workers_needs_a_database():
    assert "needs a --database-url" in refusal("--workers", 0)


def test_a_job_outlives_its_worker_and_its_server_with_the_same_numbers(start_server, undisturbed):
    server = start_server()
    job = submit(server.client, LONG)
    wait_until(lambda: look_up(server.client, job)["progress"] > 0.1)
    kill(server.workers())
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
        kill(server.workers())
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


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_the_service_cleanly_with_requests_open(start_server, ending):
    server = start_server()
    job = submit(server.client, ENDLESS)
    events = server.client.stream("GET", f"/v1/jobs/{job['id']}/events")
    with ThreadPoolExecutor() as threads, events as stream:
        waiting = threads.submit(finish, server.client, job)
        wait_until(lambda: look_up(server.client, job)["progress"] > 0)
        workers = server.workers()
        os.killpg(server.process.pid, ending)
        assert waiting.result()["status"] == "running"
        assert b"event: end" not in stream.read()
    assert server.process.wait(PATIENCE_SECONDS) == 0
    assert all(map(has_ended, workers))
    assert all(re.search(' INFO |"level": "info"', line) for line in server.log.splitlines()), server.log


def test_sigterm_waits_for_a_replication_that_is_nearly_done_but_not_for_an_endless_upload(start_server):
    server = start_server()
    options = {"customers": 10**6, "warmup": 0, "replications": 1000}
    job = submit(server.client, {"queue": MM1, "simulation": options})
    wait_until(lambda: look_up(server.client, job)["progress"] > 0)
    with closing(sqlite3.connect(server.data_dir / STORE_FILE, timeout=PATIENCE_SECONDS)) as store:
        # The lock holds a replication just short of being stored, however fast or slow the machine is.
        store.execute("BEGIN IMMEDIATE")
        [(before,)] = store.execute("SELECT count(*) FROM replications")
        wait_until(lambda: look_up(server.client, job)["progress"] * options["replications"] > before + 0.9)
        with socket.create_connection(("127.0.0.1", server.client.base_url.port), PATIENCE_SECONDS) as uploading:
            uploading.sendall(b"POST /v1/traces HTTP/1.1\r\nHost: x\r\nContent-Length: 999\r\n\r\n0\n1\n")
            assert server.client.get("/ready").is_success
            server.process.terminate()
            wait_until(lambda: "shutting down" in server.client.get("/ready").text)
            store.rollback()
            assert uploading.recv(12) == b"HTTP/1.1 503"
        assert server.process.wait(PATIENCE_SECONDS) == 0
        [(after,)] = store.execute("SELECT count(*) FROM replications")
    assert after == before + 1
    assert "Traceback" not in server.log


def test_a_task_past_its_time_fails_its_job_and_old_jobs_and_traces_are_deleted(start_server):
    client = start_server(SOJOURN_RETENTION_DAYS=str(2 / 86_400), SOJOURN_LIMIT_TASK_SECONDS="3").client
    upload(client)
    job = finish(client, submit(client, ENDLESS))
    assert (job["error"]["code"], job["error"]["limit"]) == ("deadline_exceeded", 3)
    wait_until(lambda: client.get("/v1/jobs").json()["items"] == client.get("/v1/traces").json()["items"] == [])


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "data").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("This user may not mount a filesystem.")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_named_and_costs_no_job(small_disk, start_server, undisturbed):
    server = start_server()
    job = submit(server.client, LONG)
    wait_until(lambda: look_up(server.client, job)["progress"] > 0)
    with pytest.raises(OSError, match="No space"):
        (small_disk / "ballast").write_bytes(bytes(48 * 2**20))
    wait_until(lambda: "waits for the store: database or disk is full" in server.log)
    # What fits in the last page of the journal is still accepted.
    refused = wait_until(lambda: (answer := server.client.post("/v1/simulations", json=QUICK)).is_error and answer)
    assert "disk is full" in problem(refused, 503, "unavailable")["detail"]
    assert "No space" in problem(server.client.post("/v1/traces", content="0\n1\n"), 503, "unavailable")["detail"]
    assert look_up(server.client, job)["status"] == "running"

    (small_disk / "ballast").unlink()
    assert finish(server.client, job)["solution"] == undisturbed
    with closing(sqlite3.connect(small_disk / STORE_FILE)) as store:
        assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
