"""A service as it is deployed: with keys, behind a proxy, and called from a web page."""

import http.client
import json
import logging
from contextlib import ExitStack, closing

import httpx
import pytest

from sojourn.api.routes import ROUTES
from sojourn.api.server import warn_if_exposed
from sojourn.settings import Settings
from tests.api.examples import LOG, MM1, QUICK, problem, upload
from tests.conftest import PATIENCE_SECONDS, Server, wait_until

KEYS = ("first-key-2f9c41d7", "second-key-b83a60e5")
PAGE = "https://page.example"


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    variables = {"SOJOURN_API_KEYS": " , ".join(KEYS), "SOJOURN_CORS_ORIGINS": PAGE, "SOJOURN_ROOT_PATH": "/tools/q/"}
    with closing(Server(tmp_path_factory.mktemp("keys"), 1, **variables)) as server:
        yield server


@pytest.fixture
def callers(deployed):
    options = {"base_url": deployed.url, "timeout": PATIENCE_SECONDS, "trust_env": False}
    with ExitStack() as stack:
        yield [stack.enter_context(httpx.Client(headers={"Authorization": f"Bearer {key}"}, **options)) for key in KEYS]


def test_only_the_probes_and_the_pages_are_open(deployed):
    statuses = {
        (route.path, deployed.client.request(method, route.path).status_code)
        for route in ROUTES
        for method in route.methods
    }
    assert {path for path, status in statuses if status != 401} == {"/health", "/ready"}
    assert all(deployed.client.get(page).is_success for page in ("/", "/health", "/docs", "/openapi.json"))


@pytest.mark.parametrize("path", ["/v1/nothing", "/%761/jobs", "/metrics%0A", "/tools/q/v1/jobs", "/tools/q/metrics"])
def test_another_spelling_needs_a_key_too(deployed, path):
    problem(deployed.client.get(path), 401, "unauthorized")


@pytest.mark.parametrize(
    "header",
    [
        "Bearer",
        KEYS[0],
        f"Basic {KEYS[0]}",
        f"Bearer {KEYS[0][:-1]}",
        f"Bearer {KEYS[0]}0",
        f"Bearer {','.join(KEYS)}",
        "Bearer é",
    ],
)
def test_what_is_not_a_key_is_refused(deployed, header):
    response = deployed.client.get("/v1/limits", headers={"Authorization": header.encode()})
    problem(response, 401, "unauthorized")
    assert response.headers["www-authenticate"].startswith("Bearer")
    assert KEYS[0][:-1] not in response.text


def test_the_scheme_has_no_case(deployed):
    assert deployed.client.get("/v1/limits", headers={"Authorization": f"bearer {KEYS[1]}"}).is_success


def test_the_key_is_checked_before_the_body_comes(deployed):
    with closing(http.client.HTTPConnection(deployed.url.removeprefix("http://"), timeout=20)) as connection:
        connection.request("POST", "/v1/traces", headers={"Content-Length": "1000"})
        assert connection.getresponse().status == 401


@pytest.mark.parametrize("padding", [0, 300_000], ids=["small body", "large body"])
def test_an_analytic_route_reads_only_its_callers_traces(callers, padding):
    times = {"type": "trace", "trace_id": upload(callers[0])["id"]}
    queue = {"arrivals": {"type": "poisson", "rate": 0.1}, "service": times}
    for path, body, pointer in [
        ("/v1/queues", {"queue": queue}, "/queue/service"),
        ("/v1/queues/mg1", {"arrival_rate": 0.1, "service": times}, "/service"),
        ("/v1/queues/transient", {"queue": queue, "times": [1]}, "/queue/service"),
        ("/v1/sla", {"queue": queue, "targets": [{"metric": "utilization", "max": 0.5}]}, "/queue/service"),
        ("/v1/distributions", {"distribution": times}, "/distribution"),
        ("/v1/distributions/sum", {"terms": [{"distribution": times}]}, "/terms/0/distribution"),
        ("/v1/distributions/samples", {"distribution": times, "count": 1}, "/distribution"),
    ]:
        request = {"content": json.dumps(body) + " " * padding, "headers": {"Content-Type": "application/json"}}
        own, other = (caller.post(path, **request) for caller in callers)
        assert own.is_success, own.text
        assert problem(other, 404, "not_found")["errors"][0]["pointer"] == f"{pointer}/trace_id"


def test_no_key_reaches_the_log_or_the_store(deployed, callers):
    job = callers[0].post("/v1/simulations", json=QUICK).json()
    assert [caller.get(f"/v1/jobs/{job['id']}").status_code for caller in callers] == [200, 404]
    last = deployed.client.get("/v1/jobs", params={"key": KEYS[0]}, headers={"Authorization": f"Basic {KEYS[1]}"})
    wait_until(lambda: last.headers["x-request-id"] in deployed.log)
    kept = deployed.log.encode() + b"".join(file.read_bytes() for file in deployed.data_dir.glob("*.sqlite3*"))
    assert job["id"].encode() in kept
    assert not any(key.encode() in kept for key in KEYS)


@pytest.mark.parametrize(
    ("address", "keys", "warns"),
    [("127.0.0.1", (), False), ("::1", (), False), ("0.0.0.0", (), True), ("::", (), True), ("0.0.0.0", KEYS, False)],
)
def test_listening_beyond_loopback_without_keys_is_warned_of(caplog, address, keys, warns):
    with caplog.at_level(logging.WARNING):
        warn_if_exposed(address, Settings(api_keys=keys))
    assert ("SOJOURN_API_KEYS" in caplog.text) == warns


def test_a_page_of_a_listed_origin_may_call(deployed):
    asks = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization,idempotency-key"}
    listed, other = (deployed.client.options("/v1/sla", headers=asks | {"Origin": each}) for each in (PAGE, f"{PAGE}s"))
    assert (listed.status_code, listed.headers["access-control-allow-origin"]) == (200, PAGE)
    assert "access-control-allow-origin" not in other.headers
    assert deployed.client.get("/v1/jobs", headers={"Origin": PAGE}).headers["access-control-allow-origin"] == PAGE


def test_no_page_may_call_by_default(client):
    assert "access-control-allow-origin" not in client.get("/v1/limits", headers={"Origin": PAGE}).headers


@pytest.mark.parametrize("left_on", ["", "/tools/q"], ids=["stripped", "not stripped"])
def test_behind_a_proxy_every_link_has_its_path(callers, left_on):
    caller = callers[0]
    for path, request in [("traces", {"content": LOG}), ("simulations", {"json": QUICK})]:
        response = caller.post(f"{left_on}/v1/{path}", **request)
        assert response.headers["location"].startswith("/tools/q/v1/")
        assert caller.get(response.headers["location"]).json()["id"] == response.json()["id"]
    assert caller.get("/tools/q?rate=5").headers["location"] == "/tools/q/?rate=5"
    assert all(caller.get(f"{left_on}/{page}").is_success for page in ("", "assets/main.js"))
    assert caller.get(f"{left_on}/openapi.json").json()["servers"] == [{"url": "/tools/q"}]
    assert caller.get(f"{left_on}/docs/assets/swagger-ui.css").is_success
    assert caller.post(f"{left_on}/v1/queues", json={"queue": MM1}).is_success
