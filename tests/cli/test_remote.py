"""`size` and `check` against a service, and as real processes."""

import json
import os
import signal
import socket
import subprocess
import sys
from functools import partial

import httpx
import pytest

from sojourn.cli import engines
from sojourn.client import Client, Problem, connection
from sojourn.model.errors import Unauthorized
from tests.conftest import PATIENCE_SECONDS, command, wait_until

MM1 = {"arrivals": {"type": "poisson", "rate": 1}, "service": {"type": "exponential", "mean": 0.5}}
LOG = "arrival,took\n" + "".join(f"{n + n * n % 7 / 7},{500 + n * 37 % 900}\n" for n in range(60))
SIZE_LOG = "size - -t 'waiting_time.p90<=100ms' --duration took --duration-unit ms"


def stored(client):
    return [client.get(f"/v1/{name}").json()["items"] for name in ("jobs", "traces")]


@pytest.mark.parametrize(
    ("line", "stdin"),
    [
        (SIZE_LOG, LOG),
        ("check - -t 'response_time.p90<=2'", {"queue": MM1, "simulation": {"customers": 3_000, "replications": 3}}),
        ("size - -t 'response_time<=0.1'", MM1),
        ("check - -t 'waiting_time<=1'", MM1 | {"service": {"type": "pareto", "shape": 1.5, "minimum": 0.1}}),
    ],
    ids=["log", "simulated", "infeasible", "infinite"],
)
def test_a_service_gives_the_same_answer_and_keeps_nothing(sojourn, client, service_url, line, stdin):
    before = [[item["id"] for item in items] for items in stored(client)]
    here, there = sojourn(f"{line} --json", stdin), sojourn(f"{line} --json --url {service_url}", stdin)
    assert here.exit_code == there.exit_code < 2
    assert json.loads(here.stdout) == json.loads(there.stdout)
    assert [[item["id"] for item in items] for items in stored(client)] == before


def test_a_service_that_is_away_or_elsewhere_exits_with_3(sojourn, service_url, monkeypatch):
    monkeypatch.setattr(connection, "FIRST_PAUSE", 0)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        away = sojourn(f"check examples/models/web.json --url http://127.0.0.1:{deaf.getsockname()[1]}")
    elsewhere = sojourn(f"check examples/models/web.json --url {service_url}/wrong")
    assert (away.exit_code, elsewhere.exit_code, away.stdout) == (3, 3, "")
    assert "no answer" in away.stderr
    assert "Check --url" in elsewhere.stderr


def test_the_url_and_the_key_come_from_the_environment(sojourn, monkeypatch):
    seen = []

    def refuse(request):
        seen.append((request.url.host, request.headers["Authorization"]))
        return httpx.Response(401, content=Problem.of(Unauthorized("No.")).model_dump_json())

    monkeypatch.setattr(engines, "Client", partial(Client, transport=httpx.MockTransport(refuse)))
    os.environ |= {"SOJOURN_URL": "http://mock.invalid", "SOJOURN_API_KEY": "stale\n"}
    refused = sojourn("check examples/models/web.json")
    assert (refused.exit_code, seen) == (3, [("mock.invalid", "Bearer stale")])
    assert "SOJOURN_API_KEY" in refused.stderr


def test_an_interrupt_during_an_upload_waits_to_delete_the_log(sojourn, client, service_url, monkeypatch):
    upload, uploaded = Client.upload_trace, []

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGTERM)
        uploaded.append(upload(*arguments))
        return uploaded[0]

    monkeypatch.setattr(Client, "upload_trace", interrupted)
    assert sojourn(f"{SIZE_LOG} --url {service_url}", LOG).exit_code == 130
    assert client.get(f"/v1/traces/{uploaded[0].id}").status_code == 404


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal and signals")
def test_a_terminal_sees_progress_and_an_interrupt_cancels_the_job(client, service_url, tmp_path):
    (tmp_path / "long.json").write_text(json.dumps({"queue": MM1, "simulation": {"customers": 10**9}}))
    before = {job["id"] for job in stored(client)[0]}
    screen, terminal = os.openpty()
    run = command("check", tmp_path / "long.json", "-t", "utilization<=1", "--json", "--url", service_url, TERM="xterm")
    with (
        subprocess.Popen(**run, stdout=subprocess.PIPE, stderr=terminal) as process,
        os.fdopen(screen, "rb", 0) as seen,
    ):
        os.close(terminal)
        try:
            [job] = wait_until(lambda: {job["id"] for job in stored(client)[0]} - before)
            assert b"Simulating the model" in seen.read(2**16)
            process.send_signal(signal.SIGTERM)
            output, _ = process.communicate(timeout=PATIENCE_SECONDS)
        finally:
            process.kill()
    assert (process.returncode, json.loads(output)["error"]["code"]) == (130, "interrupted")
    assert client.get(f"/v1/jobs/{job}").json()["status"] == "cancelled"


def test_the_command_starts_without_the_models_or_the_client():
    check = "import sys, sojourn.cli; print(*{'pydantic', 'httpx', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == ""
