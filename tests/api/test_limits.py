import json
import os
import re
import socket
import subprocess
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest
from pydantic import ValidationError

from sojourn.model import limits
from sojourn.settings import Settings
from tests.api.examples import ENDLESS, HEAVY_SWEEP, LOG, MM1, metric, problem, submit
from tests.conftest import PATIENCE_SECONDS, Server, command, wait_until

JSON = {"Content-Type": "application/json"}
TIGHT = {
    "body_bytes": "1MiB",
    "list_items": "50",
    "trace_lines": "10",
    "servers": "300",
    "classes": "2",
    "chain_states": "20",
    "simulated_events": "1e6",
    "waiting_solves": "1",
    "connections": "12",
    "stall_seconds": "2",
}
# Once released, a name stays.
NAMES = """body_bytes body_fields body_depth list_items trace_bytes trace_lines servers stations classes report_items
targets queue_states sweep_points chain_states replications simulated_events customers_present task_seconds
task_memory_bytes solve_seconds waiting_solves live_jobs wait_seconds connections stall_seconds"""


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    variables = {f"SOJOURN_LIMIT_{name.upper()}": value for name, value in TIGHT.items()}
    with closing(Server(tmp_path_factory.mktemp("limits"), 1, **variables)) as server:
        yield server


def connect(server):
    return socket.create_connection((server.client.base_url.host, server.client.base_url.port), PATIENCE_SECONDS)


def post(path, length):
    headers = f"Host: x\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n"
    return f"POST {path} HTTP/1.1\r\n{headers}\r\n".encode()


def until_closed(connection):
    received = b""
    with suppress(ConnectionError):
        while piece := connection.recv(2**20):
            received += piece
    return received


def test_the_list_has_the_values_in_effect(tight):
    listed = {each["name"]: each for each in tight.client.get("/v1/limits").json()["items"]}
    assert listed.keys() == set(NAMES.split())
    assert {name for name, each in listed.items() if each["value"] != each["default_value"]} == TIGHT.keys()
    assert (listed["body_bytes"]["value"], listed["simulated_events"]["value"]) == (1_048_576, 1_000_000)
    schemas = tight.client.get("/openapi.json").json()["components"]["schemas"]
    assert schemas["Queue"]["properties"]["servers"]["maximum"] == 300


def test_the_reference_has_every_default():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)` \| (\d[^|]*) \| ", page, re.MULTILINE))
    settings = {setting.name: setting for setting in limits.SETTINGS}
    assert listed.keys() == settings.keys()
    assert all(settings[name].read(text.replace(",", "")) == settings[name].default for name, text in listed.items())


@pytest.mark.parametrize("padding", [0, 300_000], ids=["in the server", "in a solver's process"])
@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("queues/mmc", {"arrival_rate": 1, "service_rate": 1, "servers": 301}, "at most 300"),
        ("queues", {"queue": MM1 | {"shifts": {"servers": [301], "interval_length": 1}}}, "at most 300"),
        ("queues", {"queue": {"classes": [MM1 | {"name": name} for name in "abc"]}}, "at most 2"),
        ("random/tests", {"uniforms": [0.5] * 51}, "limit is 50"),
        ("markov/birth-death", {"birth_rates": [1] * 20, "death_rates": [1] * 20}, "limit is 20"),
        ("simulations", ENDLESS, "limit is 1,000,000"),
        (
            "sizing",
            {
                "queue": MM1 | {"arrivals": {"type": "poisson", "rate": 290}},
                "targets": [{"metric": "utilization", "max": 0.5}],
            },
            "at 300, which is the limit",
        ),
    ],
)
def test_a_limit_that_is_set_holds(tight, path, body, words, padding):
    response = tight.client.post(f"/v1/{path}", content=json.dumps(body) + " " * padding, headers=JSON)
    assert response.status_code == 422
    assert words in response.json()["detail"]


def test_sizes_that_are_set_hold(tight):
    assert problem(tight.client.post("/v1/traces", content=LOG + "11,2\n" * 10), 413, "too_large")["limit"] == 10
    response = tight.client.post("/v1/queues", content=" " * (2**20 + 1), headers=JSON)
    assert problem(response, 413, "too_large")["limit"] == 2**20


@pytest.mark.parametrize(
    ("variable", "text", "words"),
    [
        ("LIMIT_SWEEP_POINT", "5", "nearest is SOJOURN_LIMIT_SWEEP_POINTS"),
        ("LIMITS_SERVERS", "5", "nearest is SOJOURN_LIMIT_SERVERS"),
        *(("LIMIT_SERVERS", text, "from 1 to 1,000,000,000") for text in ("0", "-1", "1.5", "1e10", "1KiB", "many")),
        ("API_KEYS", "two words", "without spaces"),
        ("API_KEYS", " , ", "between commas"),
        ("CORS_ORIGINS", "https://page.example/app", "without a path"),
        ("ROOT_PATH", "//page.example", "such as /sojourn"),
    ],
)
def test_a_bad_setting_is_refused(monkeypatch, variable, text, words):
    for name in [name for name in os.environ if name.startswith("SOJOURN_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv(f"SOJOURN_{variable}", text)
    with pytest.raises(ValidationError) as refusal:
        Settings()
    [fault] = refusal.value.errors()
    assert (fault["loc"], words in fault["msg"]) == ((variable.lower(),), True)
    assert "two words" not in str(refusal.value)


def test_a_misspelt_limit_stops_the_start(tmp_path):
    serve = command("serve", "--port", 0, "--data-dir", tmp_path, SOJOURN_LIMIT_SERVER="5")
    ended = subprocess.run(**serve, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert (ended.returncode, "SOJOURN_LIMIT_SERVERS" in ended.stderr) == (2, True)


def test_a_large_body_gets_the_answer_of_a_small_one(client):
    for path, body in [
        ("queues", {"queue": MM1}),
        ("laws/little", {"rate": 2, "time": 3}),
        ("queues/mm1", {"rate": 1}),
    ]:
        small, large = (
            client.post(f"/v1/{path}", content=json.dumps(body) + " " * size, headers=JSON) for size in (0, 300_000)
        )
        assert (large.status_code, large.headers["content-type"]) == (small.status_code, small.headers["content-type"])
        assert large.json() == small.json()


def test_a_large_body_can_start_a_job(client):
    queue = {
        "arrivals": {"type": "trace", "times": list(range(60_000))},
        "service": {"type": "deterministic", "value": 0.5},
    }
    job = submit(client, {"queue": queue}, params={"wait": 280})
    assert job["solution"]["metrics"]["response_time"]["mean"] == pytest.approx(0.5)


def test_heavy_requests_wait_within_a_limit_and_end_when_their_callers_leave(tight):
    body = json.dumps(HEAVY_SWEEP).encode()
    wait_until(lambda: metric(tight.client, "sojourn_solves", state="running") == 0)
    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(connect(tight)).sendall(post("/v1/sweeps", len(body)) + body)
        wait_until(lambda: metric(tight.client, "sojourn_solves", state="waiting") == 1)
        assert problem(tight.client.post("/v1/sweeps", content=body, headers=JSON), 429, "busy")["limit"] == 1
    left = {"method": "POST", "route": "/v1/sweeps", "status": "499"}
    wait_until(lambda: metric(tight.client, "sojourn_solves", state="running") == 0)
    assert metric(tight.client, "sojourn_http_requests_total", **left) == 3
    assert len(tight.workers()) == 1


def test_stalled_clients_are_closed_but_one_that_waits_for_its_answer_is_not(tight):
    draws = json.dumps({"distribution": MM1["service"], "count": 1_000_000}).encode()
    with ExitStack() as stack:
        deaf = stack.enter_context(connect(tight))
        deaf.sendall(post("/v1/distributions/samples", len(draws)) + draws)
        assert deaf.recv(12) == b"HTTP/1.1 200"
        starts = [b"", b"GET /health HT", post("/v1/queues", 100) + b"{", post("/v1/queues", 2**20) + b" " * 300_000]
        stalled = [stack.enter_context(connect(tight)) for _ in starts]
        for connection, start in zip(stalled, starts, strict=True):
            connection.sendall(start)
        assert [until_closed(connection) for connection in stalled] == [b""] * 4
        body = json.dumps(HEAVY_SWEEP).encode()
        waiting = stack.enter_context(connect(tight))
        waiting.sendall(post("/v1/sweeps", len(body)) + body)
        waiting.settimeout(4)
        with pytest.raises(TimeoutError):
            waiting.recv(1)
        assert not until_closed(deaf).endswith(b"}")
    wait_until(lambda: not list((tight.data_dir / "uploads").iterdir()))
    assert '"error"' not in tight.log


def test_a_head_without_end_is_cut_off(tight):
    with connect(tight) as connection, pytest.raises(ConnectionError):  # noqa: PT012
        connection.sendall(b"GET /health HTTP/1.1\r\nLong: ")
        for _ in range(64):
            connection.sendall(b"a" * 2**20)


def test_one_connection_too_many_is_told_so_but_may_probe(tight):
    with ExitStack() as stack:
        for _ in range(12):
            stack.enter_context(connect(tight))
        for path, status in [("/v1/limits", b"429"), ("/health", b"200")]:
            with connect(tight) as connection:
                connection.sendall(f"GET {path} HTTP/1.1\r\nHost: x\r\n\r\n".encode())
                assert until_closed(connection).split()[1] == status
    wait_until(lambda: tight.client.get("/v1/limits").is_success)
