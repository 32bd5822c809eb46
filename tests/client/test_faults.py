"""The client against a mock that fails, or that is newer than the client. No socket is opened."""

import json
import time
from email.utils import formatdate
from types import SimpleNamespace

import httpx
import pytest

from sojourn.client import Client, NoAnswer, ProblemError, connection, routes

JOB = {"id": "job_1", "kind": "sla", "status": "queued", "progress": 0, "created_at": "2025-01-01T00:00:00Z"}


def problem(status, code, **facts):
    return {"type": "urn:x", "title": "T", "status": status, "detail": "Why.", "code": code, "errors": []} | facts


def refusal(status, code, retry_after="0", **facts):
    return httpx.Response(status, json=problem(status, code, **facts), headers={"Retry-After": retry_after})


def ok(content):
    return httpx.Response(200, json=content)


def gateway():
    return httpx.Response(502, html="<h1>Bad Gateway</h1>")


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    for module in (connection, routes):
        monkeypatch.setattr(
            module, "time", SimpleNamespace(sleep=taken.append, monotonic=time.monotonic, time=time.time)
        )
    return taken


def scripted(*answers, **options):
    left, sent = list(answers), []

    def answer(request):
        sent.append(request)
        if isinstance(next_one := left.pop(0), Exception):
            raise next_one
        return next_one

    return Client("http://mock.invalid/root/", transport=httpx.MockTransport(answer), **options), sent


def test_a_submission_is_repeated_under_one_key_and_the_next_gets_another(pauses):
    client, sent = scripted(httpx.ReadError(""), refusal(429, "busy", "7"), ok(JOB), ok(JOB), api_key="k")
    assert client.simulate({}).id == client.simulate({}).id == "job_1"
    keys = [request.headers["Idempotency-Key"] for request in sent]
    assert keys[0] == keys[1] == keys[2] != keys[3]
    assert 0.25 <= pauses[0] <= 0.5
    assert 7.5 <= pauses[1] <= 8
    assert (str(sent[0].url), sent[0].headers["Authorization"]) == (
        "http://mock.invalid/root/v1/simulations",
        "Bearer k",
    )


def test_retries_and_pauses_are_bounded_and_a_proxys_page_is_named(pauses):
    client, sent = scripted(*(gateway() for _ in range(9)), retries=7)
    with pytest.raises(NoAnswer, match=r"502 Bad Gateway \(text/html\).*proxy"):
        client.size({})
    assert len(sent) == 8
    assert 4 <= max(pauses) <= 8


@pytest.mark.parametrize(
    "answer",
    [
        refusal(422, "unstable"),
        refusal(500, "internal"),
        refusal(429, "busy", "61"),
        refusal(503, "unavailable", formatdate(time.time() + 86_400, usegmt=True)),
        httpx.ReadTimeout(""),
        httpx.Response(200, html="<p>Sign in"),
        httpx.Response(301, headers={"Location": "https://mock.invalid/"}),
        ok({"status": "fine"}),
    ],
)
def test_what_will_not_soon_pass_is_raised_at_once(answer):
    client, sent = scripted(answer)
    with pytest.raises((ProblemError, NoAnswer)):
        client.size({})
    assert len(sent) == 1


@pytest.mark.parametrize("doubtful", [httpx.ReadError(""), gateway(), refusal(503, "unavailable")])
def test_an_upload_is_repeated_whole_but_only_while_it_cannot_have_been_stored(doubtful, tmp_path):
    (tmp_path / "log").write_bytes(b"arrival\n1\n2\n")
    client, sent = scripted(httpx.ConnectError(""), refusal(429, "busy"), doubtful)
    with pytest.raises((NoAnswer, ProblemError), match=r"may have been stored|unavailable"):
        client.upload_trace(tmp_path / "log")
    assert [request.content for request in sent] == [b"arrival\n1\n2\n"] * 3


def test_a_delete_whose_answer_was_lost_succeeds():
    client, _ = scripted(httpx.ReadError(""), refusal(404, "not_found"), refusal(404, "not_found"))
    client.delete_job("job_1")
    with pytest.raises(ProblemError, match="not_found"):
        client.delete_job("job_1")


def test_a_wait_obeys_a_low_limit_outlasts_a_new_status_and_raises_the_jobs_problem():
    too_long = refusal(422, "invalid_request", errors=[{"pointer": "/query/wait", "detail": "At most 1."}])
    failed = JOB | {"status": "failed", "error": problem(422, "deadlock", stations=["a"])}
    client, sent = scripted(too_long, ok(JOB | {"status": "paused"}), ok(failed))
    with pytest.raises(ProblemError) as raised:
        client.wait("job_1")
    assert raised.value.problem.stations == ["a"]
    assert [float(request.url.params["wait"]) for request in sent] == [20, 1, 1]


@pytest.mark.parametrize(
    "queue",
    [
        {"arrivals": {"type": "poisson", "rate": 1, "jitter": 2}, "retries": 3},
        {"arrivals": {"type": "hawkes", "rate": 1}, "discipline": "deadline", "retries": {"most": 3}},
        {"classes": [{"name": str(n), "arrivals": {"type": "poisson", "rate": 1}} for n in range(101)]},
    ],
)
def test_a_queue_from_a_newer_or_larger_service_goes_back_unchanged(queue):
    client, sent = scripted(refusal(422, "needs_simulation", queue=queue, hint="new"), ok(JOB))
    with pytest.raises(ProblemError) as raised:
        client.size({})
    assert raised.value.problem.model_extra == {"hint": "new"}
    client.simulate({"queue": raised.value.problem.queue.model_copy(update={"servers": 8})})
    assert json.loads(sent[1].content) == {"queue": queue | {"servers": 8}}


def test_a_number_that_overflowed_is_none_in_any_field():
    interval = {"label": None, "offered_load": None, "servers": 1, "scheduled": 1, "checks": [], "metrics": None}
    client, _ = scripted(ok({"intervals": [interval]}))
    assert client.staff({}).intervals[0].offered_load is None


def test_an_id_or_a_path_cannot_lead_to_another_route():
    client, sent = scripted(ok(JOB))
    client.get_job("a?b#c")
    assert sent[0].url.raw_path == b"/root/v1/jobs/a%3Fb%23c"
    for name in ("", "..", "../traces/x"):
        with pytest.raises(ValueError, match="not an id"):
            client.delete_job(name)
    with pytest.raises(ValueError, match="not a path"):
        client.request("GET", "v1/jobs")


@pytest.mark.parametrize(
    ("url", "key"),
    [("mock.invalid:80", None), ("http://a:secret@mock.invalid", None), ("http://mock.invalid", "secret\n")],
)
def test_a_bad_url_or_key_is_refused_without_being_repeated(url, key):
    with pytest.raises(ValueError, match=r"URL|API key") as raised:
        Client(url, api_key=key)
    assert "secret" not in str(raised.value)
