"""That each network route reaches its mathematics, and that its errors point at its own fields."""

import pytest

from tests.api.examples import finish, problem, submit
from tests.models import poisson, tandem
from tests.networks.models import served

TANDEM = tandem(poisson(1), a=served(0.5), b=served(0.75))
JACKSON = {"arrival_rates": [1, 0], "service_rates": [5, 4], "routing": [[0, 0.75], [1, 0]], "names": ["cpu", "disk"]}
MVA = {"population": 3, "demands": [1, 1]}


@pytest.mark.parametrize(
    ("route", "body", "response_time"),
    [
        ("", {"network": TANDEM}, 1 + 3),
        ("/jackson", JACKSON, 4 + 3),
        ("/jackson", {"arrival_rates": [0], "service_rates": [2], "routing": [[0.5]]}, 1),
        # Balanced stations: (users + stations − 1) × demand.
        ("/mva", MVA, 4),
    ],
)
def test_a_route_gives_the_closed_form(client, route, body, response_time):
    solution = client.post(f"/v1/networks{route}", json=body).json()
    assert solution["metrics"]["response_time"]["mean"] == pytest.approx(response_time)


@pytest.mark.parametrize(
    ("route", "body", "pointer"),
    [
        ("", {"network": TANDEM, "report": {"joint_states": [[1]]}}, "/report/joint_states/0"),
        ("/jackson", JACKSON | {"routing": [[0, 1], [1, 0]]}, "/routing"),
        ("/jackson", JACKSON | {"routing": [[0, 0], [0.7, 0.7]]}, "/routing/1"),
        ("/jackson", JACKSON | {"routing": [[0], [0, 0]]}, "/routing/0"),
        ("/jackson", JACKSON | {"arrival_rates": [1]}, "/arrival_rates"),
        ("/mva", MVA | {"names": ["a", "a"]}, "/names"),
        ("/mva", MVA | {"servers": [1]}, "/servers"),
        ("/mva", MVA | {"demands": [1, -1]}, "/demands/1"),
    ],
)
def test_an_error_points_at_the_field_that_was_sent(client, route, body, pointer):
    errors = problem(client.post(f"/v1/networks{route}", json=body), 422, "invalid_request")["errors"]
    assert [error["pointer"] for error in errors] == [pointer]


def test_an_overloaded_station_is_named(client):
    response = client.post("/v1/networks/jackson", json=JACKSON | {"service_rates": [5, 2.5]})
    assert problem(response, 422, "unstable")["station"] == "disk"


def test_a_network_without_a_formula_is_handed_back(client):
    network = tandem(poisson(1), a=served(0.5, capacity=2), b=served(0.5))
    assert (
        problem(client.post("/v1/networks", json={"network": network}), 422, "needs_simulation")["network"] == network
    )


def test_a_simulated_network_comes_with_its_analytic_answer(client):
    job = finish(client, submit(client, {"network": TANDEM, "simulation": {"customers": 1000, "replications": 2}}))
    assert job["solution"]["simulation"]["analytic"]["metrics"]["response_time"]["mean"] == pytest.approx(4)
