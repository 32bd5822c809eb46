"""The simulator shares no mathematics with the formulas, so it checks what each metric means as well as its value."""

import pytest

from tests.models import constant, exponential, poisson, simulate, tandem, users
from tests.networks.models import gamma, leaves, network, random_product_form, served, solve


def assert_exact_metrics_agree(fields, customers=20_000):
    size = len(fields["stations"])
    report = {"percentiles": [90], "times": [2.0], "pmf_length": 3, "joint_states": [[1] * size, [0] * size]}
    solved, simulated = solve(fields, **report), leaves(simulate(fields, report, customers=customers).model_dump())
    compared, misses = 0, {}
    for at, value in leaves(solved.model_dump()).items():
        is_metric = "/metrics/" in at or at.startswith("/joint_probabilities")
        if value is not None and is_metric and not at.startswith(tuple(solved.approximated)):
            width = simulated[at.replace("/metrics/", "/half_widths/").replace("_probabilities", "_half_widths")]
            compared += 1
            if abs(value - simulated[at]) > 3 * (width or 0) + 0.005 * value + 1e-4:
                misses[at] = value, simulated[at], width
    assert misses == {}
    assert compared > 40


@pytest.mark.parametrize("seed", range(24))
def test_every_exact_metric_of_a_random_product_form_network_agrees(seed):
    assert_exact_metrics_agree(random_product_form(seed))


def test_what_an_approximate_method_leaves_unlabelled_agrees():
    stations = {"a": {"service": gamma(1, 0.3)}, "b": {"service": constant(1.5), "servers": 2}}
    assert_exact_metrics_agree(
        network(stations, x={"arrivals": poisson(0.3)}, y={"arrivals": users(4, exponential(5))})
    )
    assert_exact_metrics_agree(tandem(poisson(0.7), **stations))


def test_a_branching_path_without_overtaking_has_exact_percentiles():
    stations = {"edge": served(2, 3), "app": served(0.7), "cache": served(0.5), "db": served(4, 2)}
    routes = [
        {"target": "edge"},
        {"source": "edge", "target": "app", "probability": 0.9},
        {"source": "app", "target": "cache", "probability": 0.6},
        {"source": "app", "target": "db", "probability": 0.3},
    ]
    fields = network(stations, api={"arrivals": poisson(1), "routes": routes})
    assert "/metrics/response_time/percentiles" not in solve(fields, percentiles=[90]).approximated
    assert_exact_metrics_agree(fields)


@pytest.mark.parametrize(
    "fields",
    [
        network(
            {"web": served(0.2, 2), "db": served(0.1)}, api={"arrivals": poisson(1.5), "visits": {"web": 4, "db": 5}}
        ),
        tandem(users(30, exponential(5)), a=served(0.4), b=served(0.8, 2), c=served(0.3)),
        tandem(poisson(0.7), a={"service": gamma(1, 0.25)}, b={"service": gamma(2, 2), "servers": 2}),
    ],
)
def test_an_approximate_p99_is_close(fields):
    solved, simulated = solve(fields, percentiles=[99]), simulate(fields, customers=50_000)
    assert "/metrics/response_time/percentiles" in solved.approximated
    expected = simulated.metrics.response_time.percentiles["p99"]
    assert solved.metrics.response_time.percentiles["p99"] == pytest.approx(expected, rel=0.15)
