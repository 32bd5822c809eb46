"""A network of one station is that queue, in a network's terms."""

import math

import pytest

from tests.models import codes, constant, poisson, tandem
from tests.networks.models import gamma, network, solve

GENERAL = {"type": "general", "mean": 1, "scv": 2}


def test_joint_probabilities_are_as_exact_as_the_numbers_they_come_from():
    exact = solve(tandem(poisson(0.6), a={"service": constant(1)}), joint_states=[[0], [1]])
    assert exact.joint_probabilities == pytest.approx([0.4, 0.4 * math.expm1(0.6)])
    assert exact.accuracy == "exact"
    service = {"type": "lognormal", "mean": 1, "scv": 2}
    fitted = solve(tandem(poisson(2), a={"service": service, "servers": 3}), joint_states=[[1]])
    assert "/joint_probabilities" in fitted.approximated


def test_an_interrupted_class_has_a_time_to_start_only_at_the_station():
    stations = {"a": {"service": constant(1), "discipline": "priority_preemptive"}}
    solution = solve(
        network(stations, x={"arrivals": poisson(0.3)}, y={"arrivals": poisson(0.4), "priority": 1}), times=[0.0]
    )
    request, visit = solution.classes[1].metrics, solution.stations[0].classes[1].metrics
    assert (request.probability_wait, request.service_level) == (None, [None])
    assert [visit.probability_wait, *visit.service_level] == pytest.approx([0.7, 0.3])


def test_warnings_point_into_the_network():
    solution = solve(tandem({"type": "renewal", "interarrival": GENERAL}, a={"service": gamma(0.5, 0.5)}))
    assert codes(solution) == ["shape_assumed"]
    assert solution.warnings[0].detail.startswith("/network/classes/0/arrivals/interarrival ")


def test_an_infinite_mean_leaves_the_percentiles():
    service = {"type": "pareto", "shape": 1.5, "minimum": 1}
    solution = solve(tandem(poisson(0.1), a={"service": service}), percentiles=[50])
    assert "infinite" in codes(solution)
    for scope in (solution, *solution.classes, *solution.stations):
        assert scope.metrics.response_time.mean == math.inf
        assert 2 ** (2 / 3) < scope.metrics.response_time.percentiles["p50"] < 5
