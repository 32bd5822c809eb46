"""Starting and stopping the service, and what becomes of jobs when its processes die."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from sojourn import __version__
from tests.api.examples import ENDLESS, MM1, QUICK, finish, look_up, submit
from tests.conftest import PATIENCE_SECONDS, command, wait_until

LONG = {"queue": MM1, "simulation": {"customers": 400_000, "replications": 40, "seed": 3}}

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


def test_a_task_that_keeps_losing_its_worker_fails_only_its_own_job(start_server):
    server = start_server()
    doomed = submit(server.client, ENDLESS)
    wait_until(lambda: look_up(server.client, doomed)["progress"] > 0)
    bystander = submit(server.client, QUICK)
    while look_up(server.client, doomed)["status"] == "running":
        kill_workers(server)
        wait_until(lambda: server.client.get("/ready").is_success)
        finish(server.client, bystander)
    assert look_up(server.client, doomed)["error"]["code"] == "worker_lost"
    assert look_up(server.client, bystander)["status"] == "succeeded"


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
