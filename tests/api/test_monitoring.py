import asyncio
import json
import logging
import re
from datetime import UTC, datetime
from types import SimpleNamespace

import httpx
import pytest

from sojourn.api.app import create_app
from sojourn.jobs.failures import StoreFailure
from sojourn.logs import Log
from sojourn.settings import Settings
from tests.api.examples import HEAVY_SWEEP, QUICK, finish, metric, problem, submit
from tests.conftest import wait_until


def test_requests_are_counted_by_route_and_not_by_path(client):
    labels = {"method": "GET", "route": "/v1/traces/{trace_id}"}

    def counts():
        return [
            metric(client, "sojourn_http_requests_total", **labels, status="404") or 0,
            metric(client, "sojourn_http_request_duration_seconds_count", **labels) or 0,
        ]

    before = counts()
    for path in ("/v1/traces/unheard-of", "/v1/traces/unheard-of-too", "/unheard-of", "/docs/assets/unheard-of"):
        client.get(path)
    client.request("PURGE", "/health")
    assert counts() == [count + 2 for count in before]
    assert not re.search("unheard|PURGE", client.get("/metrics").text)


def test_jobs_and_workers_are_counted(client):
    before = metric(client, "sojourn_jobs", status="succeeded")
    finish(client, submit(client, QUICK))
    assert metric(client, "sojourn_jobs", status="succeeded") > before
    wait_until(lambda: sum(metric(client, "sojourn_workers", state=state) for state in ("busy", "idle")) == 2)
    assert (metric(client, "sojourn_store_up"), metric(client, "sojourn_http_requests_in_progress")) == (1, 1)


def test_a_request_is_logged_under_its_id_and_its_text_stays_text(server):
    began = datetime.now(UTC).replace(microsecond=0)
    request_id = server.client.get("/a%22%0A%7B%E2%80%A8%1B").headers["x-request-id"]
    wait_until(lambda: request_id in server.log and server.log.endswith("\n"))
    [event] = [event for event in map(json.loads, server.log.splitlines()) if event.get("request_id") == request_id]
    assert (event["method"], event["path"], event["status"]) == ("GET", '/a"\n{\u2028\x1b', 404)
    assert began <= datetime.fromisoformat(event["time"]) <= datetime.now(UTC)


@pytest.mark.parametrize(
    ("given", "kept"), [("proxy-7f3a.1", True), ('a", "level": "error', False), ("a" * 129, False)]
)
def test_a_callers_id_is_kept_if_it_is_plain(client, given, kept):
    assert (client.get("/health", headers={"X-Request-Id": given}).headers["x-request-id"] == given) == kept


def test_in_a_text_log_only_an_event_starts_a_line():
    error = ValueError("a\n2026 ERROR forged")
    record = logging.makeLogRecord({"msg": "b\n\x1b[2J", "levelname": "ERROR", "exc_info": (ValueError, error, None)})
    first, *rest = Log(as_json=False).format(record).splitlines()
    assert first.endswith(r" ERROR b\n\x1b[2J")
    assert rest == ["    ValueError: a", "    2026 ERROR forged"]


def ask_a_broken_service(method, path, **request):
    async def fail(*_):
        raise StoreFailure("it is down") if path == "/metrics" else ZeroDivisionError("inner workings")

    async def ask():
        solver = SimpleNamespace(pool=SimpleNamespace(run=fail, running=0, waiting=0))
        app = create_app(SimpleNamespace(solver=solver, job_counts=fail), Settings(), Log(as_json=True))
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://test") as client:
            return await client.request(method, path, **request)

    return asyncio.run(ask())


def test_a_fault_has_one_id_in_the_problem_the_header_and_the_log(caplog, monkeypatch):
    monkeypatch.setattr(caplog.handler, "format", Log(as_json=True).format)
    response = ask_a_broken_service("POST", "/v1/sweeps", json=HEAVY_SWEEP)
    event = json.loads(caplog.text)
    assert problem(response, 500, "internal")["request_id"] == response.headers["x-request-id"] == event["request_id"]
    assert "inner workings" in event["traceback"]


def test_metrics_are_served_while_the_store_is_down():
    assert "\nsojourn_store_up 0.0\n" in ask_a_broken_service("GET", "/metrics").text
