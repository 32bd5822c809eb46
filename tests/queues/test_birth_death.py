"""Every combination of fields, against a plain dense solution; and the laws that hold for all of them."""

import itertools
import math
import random

import pytest

from tests.queues.models import exponential, flattened, markovian, solved
from tests.queues.reference import Reference

TIMES = [0, 0.01, 0.5, 3, 20]
PERCENTILES = [0.01, 50, 99, 99.9999]


def assert_agrees(queue, reference):
    metrics = solved(queue, times=TIMES, percentiles=PERCENTILES, pmf_length=20)
    found = flattened(metrics)
    for path, expected in flattened(reference.metrics(TIMES, 20)).items():
        assert found[path] == pytest.approx(expected, rel=1e-8, abs=1e-12), path
    tails = (metrics.waiting_time, reference.waiting_tail), (metrics.response_time, reference.response_tail)
    for time, tail in tails:
        for percentile, value in zip(PERCENTILES, time.percentiles.values(), strict=True):
            above = 1 - percentile / 100
            if value == 0:
                assert tail(0) <= above
            else:
                assert tail(value) == pytest.approx(above, rel=0, abs=1e-7 * min(above, 1 - above))


@pytest.mark.parametrize(
    ("load", "servers", "waiting_room", "population", "patience_rate", "speeds"),
    list(itertools.product([0.3, 40], [1, 4], [0, 5], [None, 3, 14], [None, 0.7], [None, [1, 0.6, 1.5]])),
)
def test_every_combination_agrees_with_a_dense_chain(load, servers, waiting_room, population, patience_rate, speeds):
    rate, capacity = load * servers / (population or 1), servers + waiting_room
    fields = {"population": population, "capacity": capacity}
    queue = markovian(rate, servers=servers, patience_rate=patience_rate, speed_by_load=speeds, **fields)
    top = min(capacity, population or capacity)
    assert_agrees(
        queue, Reference(rate, servers, top, patience_rate=patience_rate or 0, speeds=speeds or [1], **fields)
    )


@pytest.mark.parametrize(
    ("rate", "patience_rate", "speeds"),
    [(0.1, None, None), (2, 5.0, None), (0.08, None, [1, 0.8, 0.7]), (2, 5.0, [2, 1])],
)
def test_an_unlimited_line_agrees_with_a_dense_chain(rate, patience_rate, speeds):
    queue = markovian(rate, servers=3, patience_rate=patience_rate, speed_by_load=speeds)
    assert_agrees(queue, Reference(rate, 3, 15, patience_rate=patience_rate or 0, speeds=speeds or [1]))


def test_infinite_servers_hold_a_poisson_number():
    metrics = solved(markovian(6, 2, discipline="infinite_server"), pmf_length=30, percentiles=[99])
    poisson = [math.exp(-3) * 3**count / math.factorial(count) for count in range(30)]
    assert metrics.number_in_system.pmf == pytest.approx(poisson, rel=1e-12, abs=0)
    assert metrics.response_time.percentiles == pytest.approx({"p99": math.log(100) / 2})
    assert (metrics.utilization, metrics.probability_wait, metrics.waiting_time.mean) == (None, 0, 0)


def test_infinite_servers_that_slow_each_other_are_enough_servers_that_do():
    speeds = [1, 0.8, 0.5]
    unlimited = flattened(solved(markovian(2, discipline="infinite_server", speed_by_load=speeds), times=[1]))
    enough = flattened(solved(markovian(2, servers=200, speed_by_load=speeds), times=[1]))
    assert unlimited == pytest.approx(enough | {"/utilization": None})


def test_users_that_do_not_think_wait_for_all_the_others():
    metrics = solved(markovian(None, 2, population=5, servers=3), times=[0, 0.5], pmf_length=7)
    assert metrics.number_in_system.pmf == [0, 0, 0, 0, 0, 1, 0]
    assert (metrics.throughput, metrics.utilization, metrics.probability_wait) == (6, 1, 1)
    # Two completions at rate 6.
    assert (metrics.waiting_time.mean, metrics.waiting_time.variance) == pytest.approx((2 / 6, 2 / 36))
    assert metrics.service_level == pytest.approx([0, 1 - 4 * math.exp(-3)])
    assert metrics.response_time.mean == pytest.approx(5 / 6)


def test_users_that_do_not_think_keep_one_speed():
    metrics = solved(markovian(None, population=2, servers=3, speed_by_load=[1, 0.25, 9]), percentiles=[50])
    assert (metrics.throughput, metrics.probability_wait) == (0.5, 0)
    assert metrics.response_time.percentiles["p50"] == pytest.approx(4 * math.log(2))


@pytest.mark.parametrize(
    "think_time", [{"type": "deterministic", "value": 4}, {"type": "general", "mean": 4, "scv": 9}], ids=str
)
def test_only_the_mean_think_time_counts(think_time):
    fields = {"servers": 2, "capacity": 6, "patience": exponential(1)}
    shaped = markovian(0, arrivals={"type": "closed", "population": 9, "think_time": think_time}, **fields)
    assert solved(shaped) == solved(markovian(0.25, population=9, **fields))


@pytest.mark.parametrize("fields", [{}, {"capacity": 4}, {"patience_rate": 1}, {"speed_by_load": [1, 0.5]}], ids=str)
def test_without_traffic_times_are_those_of_a_lone_arrival(fields):
    metrics = solved(markovian(0, 2, servers=3, **fields), percentiles=[90], times=[1], pmf_length=2)
    assert (metrics.throughput, metrics.probability_empty, metrics.probability_loss) == (0, 1, 0)
    assert (metrics.number_in_system.pmf, metrics.service_level, metrics.waiting_time.mean) == ([1, 0], [1], 0)
    assert (metrics.response_time.mean, metrics.response_time.variance) == (0.5, 0.25)
    assert metrics.response_time.percentiles["p90"] == pytest.approx(math.log(10) / 2)


def drawn(seed, unit=1.0):
    """A queue of any size, with rates per `unit`."""
    draw = random.Random(seed)
    servers, load = int(10 ** draw.uniform(0, 5)), 10 ** draw.uniform(-0.3, 0.3)
    population = draw.choice([None, int(servers * 10 ** draw.uniform(0, 2))])
    patience_rate = draw.choice([None, 10 ** draw.uniform(-2, 1) / unit])
    limited = draw.random() < 0.5 or not (population or patience_rate)
    return markovian(
        load * servers / (population or 1) / unit,
        1 / unit,
        servers=servers,
        population=population,
        patience_rate=patience_rate,
        waiting_room=int(10 ** draw.uniform(0, 2)) if limited else None,
        speed_by_load=draw.choice([None, [1.3, 0.8, 1]]) if servers < 20 else None,
    )


@pytest.mark.parametrize("seed", range(40))
def test_flows_balance_and_littles_law_holds(seed):
    queue = drawn(seed)
    metrics = solved(queue, percentiles=[])
    completed = metrics.throughput / metrics.arrival_rate
    assert completed + metrics.probability_loss + metrics.probability_abandon == pytest.approx(1, rel=1e-12)
    assert metrics.number_in_system.mean == pytest.approx(metrics.busy_servers + metrics.number_in_queue.mean)
    if queue.patience:
        abandoning = metrics.arrival_rate * metrics.probability_abandon
        assert abandoning == pytest.approx(queue.patience.rate * metrics.number_in_queue.mean, rel=1e-9)
    else:
        assert metrics.number_in_system.mean == pytest.approx(metrics.throughput * metrics.response_time.mean, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-90, 1e90])
@pytest.mark.parametrize("seed", range(20))
def test_a_change_of_time_unit_changes_nothing_else(seed, unit):
    plain = flattened(solved(drawn(seed), times=[1.5], pmf_length=3))
    for path, value in flattened(solved(drawn(seed, unit), times=[1.5 * unit], pmf_length=3)).items():
        power = -1 if path in ("/arrival_rate", "/throughput") else 0
        if "_time/" in path and "cdf" not in path:
            power = 2 if path.endswith("variance") else 1
        assert value / unit**power == pytest.approx(plain[path], rel=1e-8, abs=1e-100), path
