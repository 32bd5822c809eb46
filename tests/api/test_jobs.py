"""The routes of jobs, on one machine and with the workers in another process than the API."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from benchmarks.processes import Command, Server
from tests.api.examples import ENDLESS, MM1, QUICK, finish, look_up, problem, submit, upload
from tests.conftest import STORES, wait_until


@pytest.fixture(scope="module", params=STORES)
def deployment(request, tmp_path_factory):
    """The server, and the process that has the workers."""
    if request.param == "sqlite":
        yield (request.getfixturevalue("server"),) * 2
        return
    folder, shared = (
        tmp_path_factory.mktemp("cluster"),
        {"SOJOURN_DATABASE_URL": request.getfixturevalue("postgres").new_database()},
    )
    with (
        closing(Command(folder, "worker", "--workers", 2, **shared)) as machine,
        closing(Server(folder, 0, **shared)) as api,
    ):
        yield api, machine


@pytest.fixture
def client(deployment):
    return deployment[0].client


@pytest.fixture
def endless_job(client):
    job = submit(client, ENDLESS)
    wait_until(lambda: look_up(client, job)["progress"] > 0)
    yield job
    client.delete(f"/v1/jobs/{job['id']}")


def events_of(response):
    fields = (line.partition(": ") for line in response.iter_lines())
    for name, _, value in fields:
        if name == "event":
            yield value, json.loads(next(fields)[2])


def test_a_job_is_found_at_its_location_and_agrees_with_theory(client):
    response = client.post("/v1/simulations", json={"queue": MM1, "simulation": {"seed": 1}})
    assert response.status_code == 202
    job = client.get(response.headers["location"], params={"wait": 280}).json()
    assert (job["kind"], job["status"], job["progress"], job["error"]) == ("simulation", "succeeded", 1, None)
    assert job["solution"]["metrics"]["response_time"]["mean"] == pytest.approx(2, rel=0.03)
    times = [datetime.fromisoformat(job[name]) for name in ("created_at", "started_at", "finished_at")]
    assert times == sorted(times)
    assert times[0].utcoffset() == timedelta(0)


@pytest.mark.parametrize(
    ("route", "question", "field"),
    [
        ("sla", {"targets": [{"metric": "utilization", "max": 0.9}]}, "sla"),
        ("sizing", {"targets": [{"metric": "utilization", "max": 0.9}]}, "sizing"),
        ("sweeps", {"vary": "servers", "values": [1, 2]}, "sweep"),
    ],
)
def test_each_kind_of_job_fills_its_own_field(client, route, question, field):
    job = submit(client, QUICK | question, f"/v1/simulations/{route}", params={"wait": 280})
    assert job["kind"] == field
    assert [name for name in ("solution", "sla", "sizing", "sweep") if job[name] is not None] == [field]


def test_a_drawn_seed_is_reported_and_gives_the_same_numbers_again(client):
    def solve(**seed):
        return finish(client, submit(client, {"queue": MM1, "simulation": {"customers": 1000, **seed}}))["solution"]

    first, second = solve(), solve()
    assert first["metrics"] != second["metrics"]
    assert solve(seed=first["simulation"]["seed"]) == first


def test_what_cannot_be_simulated_is_refused_without_a_job(client):
    before = client.get("/v1/jobs").json()
    problem(client.post("/v1/simulations", json={"queue": MM1 | {"speed": 0.1}}), 422, "unstable")
    assert client.get("/v1/jobs").json() == before


def test_a_job_that_fails_carries_its_problem(client):
    impossible = {"targets": [{"metric": "response_time", "max": 0.1}], "max": 4}
    job = finish(client, submit(client, QUICK | impossible, "/v1/simulations/sizing"))
    assert (job["status"], job["error"]["code"], job["sizing"]) == ("failed", "infeasible", None)


def test_retries_with_one_key_make_one_job_even_when_they_race(client):
    with ThreadPoolExecutor(8) as threads:
        jobs = list(threads.map(lambda _: submit(client, QUICK, headers={"Idempotency-Key": "racing"}), range(8)))
    assert len({job["id"] for job in jobs}) == 1
    assert finish(client, jobs[0])["status"] == "succeeded"


def test_a_key_belongs_to_one_request_until_its_job_is_deleted(client):
    key, other = {"Idempotency-Key": "reused"}, QUICK | {"queue": MM1 | {"servers": 2}}
    first = submit(client, QUICK, headers=key)
    assert submit(client, dict(reversed(QUICK.items())), headers=key)["id"] == first["id"]
    problem(client.post("/v1/simulations", json=other, headers=key), 409, "conflict")
    client.delete(f"/v1/jobs/{first['id']}")
    assert finish(client, submit(client, other, headers=key))["id"] != first["id"]


def test_a_wait_that_runs_out_answers_with_the_job_as_it_is(client, endless_job):
    job = look_up(client, endless_job, wait=0.05)
    assert (job["status"], job["finished_at"], job["solution"]) == ("running", None, None)


def test_progress_is_seen_within_a_replication_and_the_stream_ends_with_the_job(client, endless_job):
    with client.stream("GET", f"/v1/jobs/{endless_job['id']}/events") as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        events = events_of(response)
        seen = [next(events) for _ in range(3)]
        client.post(f"/v1/jobs/{endless_job['id']}/cancel")
        seen += events
    assert [name for name, _ in seen] == ["progress"] * (len(seen) - 1) + ["end"]
    assert seen[-1][1]["status"] == "cancelled"
    progress = [job["progress"] for _, job in seen]
    assert 0 < progress[0] < progress[1] < progress[2] <= progress[-1] < 0.5


def test_the_stream_of_an_ended_job_has_one_event(client):
    job = finish(client, submit(client, QUICK))
    [(name, data)] = events_of(client.get(f"/v1/jobs/{job['id']}/events"))
    assert (name, data["status"]) == ("end", "succeeded")


@pytest.mark.parametrize(("method", "suffix"), [("POST", "/cancel"), ("DELETE", "")])
def test_stopping_a_job_frees_every_worker_without_killing_one(deployment, client, endless_job, method, suffix):
    _, machine = deployment
    workers = machine.workers()
    assert client.request(method, f"/v1/jobs/{endless_job['id']}{suffix}").is_success
    assert finish(client, submit(client, QUICK))["status"] == "succeeded"
    wait_until(lambda: 'sojourn_workers{state="busy"} 0.0' in client.get("/metrics").text)
    assert set(machine.workers()) >= set(workers)


def test_a_small_job_does_not_wait_for_the_long_replications_of_large_ones(client, endless_job):
    # The first holds both workers, and the second the spare.
    second = submit(client, ENDLESS)
    wait_until(lambda: look_up(client, second)["progress"] > 0)
    assert finish(client, submit(client, QUICK))["status"] == "succeeded"
    interrupted_at = look_up(client, second)["progress"]
    wait_until(lambda: look_up(client, second)["progress"] > interrupted_at)
    assert client.post(f"/v1/jobs/{second['id']}/cancel").json()["status"] == "cancelled"
    assert look_up(client, endless_job)["status"] == "running"


def test_a_replay_reaches_its_trace_in_the_workers(client):
    job = finish(client, submit(client, {"queue": upload(client)["replay"] | {"servers": 1}}))
    assert job["solution"]["metrics"]["waiting_time"]["mean"] == pytest.approx((0 + 1 + 2 + 0) / 4)


def test_cancelling_an_ended_job_changes_nothing(client):
    job = finish(client, submit(client, QUICK))
    assert client.post(f"/v1/jobs/{job['id']}/cancel").json() == job


def test_a_deleted_job_is_gone(client):
    path = f"/v1/jobs/{submit(client, QUICK)['id']}"
    assert client.delete(path).status_code == 204
    for response in (client.get(path), client.delete(path), client.post(f"{path}/cancel")):
        problem(response, 404, "not_found")


def test_heavy_solves_do_not_wait_behind_jobs(client, endless_job):
    body = {"queue": MM1, "vary": "servers", "range": {"start": 1, "stop": 1000, "step": 1}}
    assert len(client.post("/v1/sweeps", json=body).json()["points"]) == 1000
    assert look_up(client, endless_job)["status"] == "running"


def test_pages_run_from_newest_to_oldest_and_new_jobs_do_not_shift_them(client):
    ids = [finish(client, submit(client, QUICK))["id"] for _ in range(4)]
    first = client.get("/v1/jobs", params={"limit": 2}).json()
    submit(client, QUICK)
    second = client.get("/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == ids[::-1]
    assert "solution" not in first["items"][0]


def test_the_list_is_filtered_by_status(client, endless_job):
    def listed(status):
        return [job["id"] for job in client.get("/v1/jobs", params={"status": status}).json()["items"]]

    assert endless_job["id"] in listed("running")
    assert endless_job["id"] not in listed("succeeded")
