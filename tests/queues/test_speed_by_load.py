"""Speeds that depend on the number in service, at sizes beyond the dense reference."""

import pytest

from sojourn import queues
from sojourn.model.metrics import Report
from tests.queues.models import flattened, markovian, solved

REPORT = {"percentiles": [1e-6, 50, 99, 99.9999999], "times": [0.3, 4, 1e100]}


def batching(slots, load, **fields):
    speeds = [1 / (1 + 0.02 * others) for others in range(slots)]
    return markovian(load * slots * speeds[-1], servers=slots, speed_by_load=speeds, **fields)


@pytest.mark.parametrize(
    ("servers", "load", "fields"),
    [
        (4, 0.99, {}),
        (4, 1 - 1e-9, {}),
        (256, 0.99, {}),
        (256, 1 - 1e-9, {}),
        (64, 1.05, {"capacity": 300}),
        (64, 1.2, {"patience_rate": 0.1}),
        (8, 1e7, {"waiting_room": 1}),
    ],
)
def test_speeds_that_barely_differ_give_the_answer_for_one_speed(servers, load, fields):
    speeds = [1 + 1e-13] * (servers - 1) + [1]
    varying = solved(markovian(load * servers, servers=servers, speed_by_load=speeds, **fields), **REPORT)
    constant = solved(markovian(load * servers, servers=servers, **fields), **REPORT)
    assert flattened(varying) == pytest.approx(flattened(constant), rel=1e-8, abs=1e-20)


@pytest.mark.parametrize(("slots", "load"), [(4, 0.97), (32, 0.99)])
def test_pooling_the_long_lines_agrees_with_following_each(slots, load):
    pooled = solved(batching(slots, load), percentiles=[1, 50, 99], times=[2]).response_time
    followed = solved(batching(slots, load, patience_rate=1e-30), percentiles=[1, 50, 99], times=[2]).response_time
    assert flattened(pooled) == pytest.approx(flattened(followed), rel=1e-8)


def test_servers_that_share_one_speed_are_processor_sharing():
    """The known variance of the response of M/M/1 under processor sharing."""
    load = 0.6
    queue = markovian(load, discipline="infinite_server", speed_by_load=[1 / count for count in range(1, 200)])
    response = solved(queue, percentiles=[]).response_time
    assert response.mean == pytest.approx(1 / (1 - load))
    assert response.variance == pytest.approx((2 + load) / (2 - load) / (1 - load) ** 2)


def test_past_the_work_limit_only_the_response_distribution_is_null():
    solution = queues.solve(batching(4, 1, capacity=10**6), Report(times=[1]))
    metrics = solution.metrics
    nulls = {path.split("/")[1] for path, value in flattened(metrics).items() if value is None}
    assert nulls == {"response_time", "service_time", "completion_level"}
    assert metrics.number_in_system.mean == pytest.approx(metrics.throughput * metrics.response_time.mean)
    (warning,) = solution.warnings
    assert warning.code == "out_of_reach"
    assert "/v1/simulations" in warning.detail
