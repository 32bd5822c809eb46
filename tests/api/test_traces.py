import pytest

from tests.api.examples import ENDLESS, LOG, finish, look_up, problem, submit, upload
from tests.conftest import wait_until


@pytest.mark.parametrize("media_type", ["text/csv", "application/json", "application/x-www-form-urlencoded"])
def test_a_log_is_stored_whatever_its_content_type(client, media_type):
    response = client.post("/v1/traces", content=LOG, headers={"Content-Type": media_type})
    assert response.status_code == 201
    assert (response.json()["rows"], response.json()["span"]) == (4, 10)
    assert client.get(response.headers["location"]).json() == response.json()


def test_query_parameters_say_how_to_read_it(client):
    log = "at,tokens,code\n0,100,a\n1,300,b\n2,900,c\n"
    trace = upload(client, log, arrival="at", duration="tokens", duration_scale=0.01, where=["code:a", "code:b"])
    assert (trace["rows"], trace["measured"]["service"]["mean"]) == (2, pytest.approx(2))


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ("arival=at", "/query/arival"),
        ("timezone=Mars", "/query/timezone"),
        ("duration_unit=ms&duration_scale=2", "/query/duration_scale"),
    ],
)
def test_a_bad_option_is_pointed_at(client, query, pointer):
    response = client.post(f"/v1/traces?{query}", content=LOG)
    assert problem(response, 422, "invalid_request")["errors"][0]["pointer"] == pointer


def test_an_unreadable_log_names_the_columns_that_were_found(client):
    response = client.post("/v1/traces", content="colour,shape\nred,round\nblue,square\n")
    assert problem(response, 422, "unreadable_trace")["columns"] == ["colour", "shape"]


def test_classes_and_those_who_gave_up_are_replayed(client):
    log = "arrival,wait,duration,tier,outcome\n0,0,5,gold,served\n1,0.001,,free,left\n9,0,2,free,served\n"
    trace = upload(client, log, class_column="tier", abandoned="outcome:left")
    free, gold = finish(client, submit(client, {"queue": trace["replay"]}))["solution"]["classes"]
    assert (free["metrics"]["probability_abandon"], gold["metrics"]["service_time"]["mean"]) == (0.5, 5)
    solution = finish(client, submit(client, {"queue": trace["replay"] | {"servers": 2}}))["solution"]
    assert solution["metrics"]["service_time"]["mean"] == pytest.approx((5 + 2 + 2) / 3)


def test_a_replay_gives_the_waits_worked_out_by_hand(client):
    job = finish(client, submit(client, {"queue": upload(client)["replay"]}))
    assert job["solution"]["metrics"]["waiting_time"]["mean"] == pytest.approx(3 / 4)


def test_formulas_read_a_trace_until_it_is_deleted(client):
    trace_id = upload(client)["id"]
    one_user = {"type": "closed", "population": 1, "think_time": {"type": "trace", "trace_id": trace_id}}
    body = {"queue": {"arrivals": one_user, "service": {"type": "exponential", "mean": 1}}}
    assert client.post("/v1/queues", json=body).json()["metrics"]["throughput"] == pytest.approx(1 / (2 + 1))
    assert client.delete(f"/v1/traces/{trace_id}").status_code == 204
    problem(client.post("/v1/queues", json=body), 404, "not_found")
    problem(client.delete(f"/v1/traces/{trace_id}"), 404, "not_found")


def test_a_trace_stays_while_a_live_job_needs_it(client):
    trace = upload(client)
    in_the_way = submit(client, ENDLESS)
    wait_until(lambda: look_up(client, in_the_way)["progress"] > 0)
    replay = submit(client, {"queue": trace["replay"]})
    problem(client.delete(f"/v1/traces/{trace['id']}"), 409, "conflict")
    client.delete(f"/v1/jobs/{in_the_way['id']}")
    result = finish(client, replay)
    assert client.delete(f"/v1/traces/{trace['id']}").status_code == 204
    assert finish(client, replay) == result
    problem(client.post("/v1/simulations", json={"queue": trace["replay"]}), 404, "not_found")


def test_traces_are_listed_newest_first(client):
    older, newer = upload(client), upload(client)
    first = client.get("/v1/traces", params={"limit": 1}).json()
    second = client.get("/v1/traces", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    assert first["items"] == [{name: newer[name] for name in ("id", "created_at", "rows", "span", "columns")}]
    assert second["items"][0]["id"] == older["id"]
