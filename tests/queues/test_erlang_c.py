import math

import mpmath
import pytest

from tests.queues.models import flattened, markovian, solved

PERCENTILES = [1e-6, 1, 50, 99, 99.9999999]


@pytest.fixture(autouse=True)
def _fifty_digits():
    with mpmath.workdps(50):
        yield


def erlang_c(load, servers):
    load = mpmath.mpf(load)
    last = mpmath.exp(servers * mpmath.log(load) - load - mpmath.loggamma(servers + 1))
    full = last / (1 - load / servers)
    return full / (full + 1 - last * mpmath.hyp1f1(1, servers + 1, load, maxterms=10**6))


def test_one_server_matches_the_textbook():
    metrics = solved(markovian(2, 3), pmf_length=3, percentiles=[25, 90])
    assert (metrics.number_in_system.mean, metrics.number_in_system.variance) == pytest.approx((2, 6))
    assert metrics.number_in_system.pmf == pytest.approx([1 / 3, 2 / 9, 4 / 27])
    assert metrics.number_in_queue.pmf == pytest.approx([5 / 9, 4 / 27, 8 / 81])
    assert metrics.waiting_time.percentiles == pytest.approx({"p25": 0, "p90": math.log(20 / 3)})
    assert metrics.response_time.percentiles["p90"] == pytest.approx(math.log(10))


@pytest.mark.parametrize(
    ("load", "servers"),
    [(1e-9, 2), (143.5, 144), (790, 800), (10, 100), (999_000, 10**6), (10**6 - 1e-3, 10**6), (10**8 - 46_000, 10**8)],
)
def test_times_match_erlangs_formula_in_fifty_digits(load, servers):
    metrics = solved(markovian(load, servers=servers), percentiles=PERCENTILES)
    waits, gap = erlang_c(load, servers), servers - mpmath.mpf(load)
    assert metrics.probability_wait == pytest.approx(float(waits), rel=1e-9, abs=0)
    assert metrics.waiting_time.mean == pytest.approx(float(waits / gap), rel=1e-9, abs=0)
    for percentile, time in zip(PERCENTILES, metrics.response_time.percentiles.values(), strict=True):
        above = mpmath.exp(-time) + waits * (mpmath.exp(-gap * time) - mpmath.exp(-time)) / (1 - gap)
        share = mpmath.mpf(percentile) / 100
        assert abs(1 - above - share) < 1e-8 * min(share, 1 - share)


def test_the_response_is_smooth_where_the_delay_and_the_service_have_one_rate():
    (cdf,) = solved(markovian(1, servers=2), times=[2]).response_time.cdf
    assert cdf == pytest.approx(1 - math.exp(-2) * (1 + 2 / 3))


def test_a_percentile_on_the_edge_of_not_waiting_is_zero():
    assert solved(markovian(0.1), percentiles=[90]).waiting_time.percentiles == {"p90": 0}


def test_the_gap_to_full_load_is_free_of_rounding():
    rate, mean, speed = 3 * 1.1 / 0.7 * (1 - 1e-11), 0.7, 1.1
    queue = markovian(rate, servers=3, speed=speed, service={"type": "exponential", "mean": mean})
    gap = 3 * mpmath.mpf(speed) / mean - rate
    assert solved(queue).waiting_time.mean == pytest.approx(float(1 / gap), rel=1e-9)


@pytest.mark.parametrize(("load", "servers"), [(1e-30, 1), (0.5, 1), (7, 10), (5, 400), (299_000, 300_000)])
def test_a_capacity_that_is_never_reached_changes_nothing(load, servers):
    report = {"percentiles": PERCENTILES, "times": [0.2], "pmf_length": 5}
    unlimited = flattened(solved(markovian(load, servers=servers), **report))
    limited = flattened(solved(markovian(load, servers=servers, capacity=10**9), **report))
    assert limited == pytest.approx(unlimited, rel=1e-8, abs=1e-290)
