"""That each route reaches its mathematics. The numbers are from closed forms."""

import math

import pytest

from tests.api.examples import MM1, problem

EXPONENTIAL = {"type": "exponential", "mean": 1}
RATES = {"arrival_rate": 1, "service_rate": 1}


@pytest.mark.parametrize(
    ("route", "body", "mean_number"),
    [
        ("", {"queue": MM1}, 1),
        ("/mm1", {"arrival_rate": 3, "service_rate": 4}, 3),
        ("/mminf", {"arrival_rate": 3, "service_rate": 4}, 3 / 4),
        ("/mmc", RATES | {"servers": 2}, 4 / 3),
        ("/erlang-b", RATES | {"servers": 2}, 4 / 5),
        ("/mmck", RATES | {"capacity": 4}, 2),
        # With patience as long as service, everyone present leaves at the same rate, as in M/M/∞.
        ("/erlang-a", {"arrival_rate": 3, "service_rate": 1, "servers": 2, "mean_patience": 1}, 3),
        ("/finite-source", {"population": 2, "mean_think_time": 1, "service_rate": 1}, 6 / 5),
        ("/mg1", {"arrival_rate": 0.5, "service": EXPONENTIAL}, 1),
        ("/mgc", {"arrival_rate": 1, "service": EXPONENTIAL, "servers": 2}, 4 / 3),
        ("/ggc", {"interarrival": EXPONENTIAL, "service": EXPONENTIAL, "servers": 2}, 4 / 3),
        ("/slotted", {"arrival_probability": 0.25, "service_probability": 0.5}, 3 / 4),
    ],
)
def test_each_queue_route_solves_its_own_model(client, route, body, mean_number):
    solution = client.post(f"/v1/queues{route}", json=body).json()
    assert solution["metrics"]["number_in_system"]["mean"] == pytest.approx(mean_number)


def test_a_short_route_takes_a_report(client):
    body = {"arrival_rate": 1, "service_rate": 2, "report": {"percentiles": [99.9]}}
    times = client.post("/v1/queues/mm1", json=body).json()["metrics"]["response_time"]
    assert times["percentiles"] == {"p99.9": pytest.approx(math.log(1000))}


def test_an_error_on_a_short_route_points_into_the_body_that_was_sent(client):
    body = {"arrival_rate": 1, "service": {"type": "trace", "trace_id": "nothing"}}
    missing = problem(client.post("/v1/queues/mg1", json=body), 404, "not_found")
    assert missing["errors"][0]["pointer"] == "/service/trace_id"


def test_an_overload_says_how_many_servers_it_takes(client):
    response = client.post("/v1/queues/mmc", json={"arrival_rate": 12.4, "service_rate": 1, "servers": 8})
    assert problem(response, 422, "unstable")["min_servers"] == 13


def test_an_sla_has_headroom(client):
    answer = client.post("/v1/sla", json={"queue": MM1, "targets": [{"metric": "response_time", "max": 4}]}).json()
    assert answer["met"]
    assert answer["headroom"] == pytest.approx(0.75 / 0.5)


def test_sizing_finds_the_fewest_servers(client):
    body = {"queue": MM1, "targets": [{"metric": "utilization", "max": 0.15}]}
    assert client.post("/v1/sizing", json=body).json()["value"] == 4


def test_staffing_sizes_each_interval(client):
    body = {
        "interval_length": 100,
        "intervals": [{"arrival_count": 250}, {"arrival_count": 0}],
        "mean_service_time": 1,
        "targets": [{"metric": "utilization", "max": 0.6}],
    }
    assert [each["servers"] for each in client.post("/v1/staffing", json=body).json()["intervals"]] == [5, 0]


def test_a_sweep_too_long_for_the_event_loop_is_answered_all_the_same(client):
    rates = [step / 2_000 for step in range(1, 2_001)]
    sweep = client.post("/v1/sweeps", json={"queue": MM1, "vary": "arrival_rate", "values": rates}).json()
    *stable, overloaded = sweep["points"]
    means = [point["solution"]["metrics"]["response_time"]["mean"] for point in stable]
    assert means == pytest.approx([1 / (1 - rate) for rate in rates[:-1]])
    assert overloaded["error"]["code"] == "unstable"
