"""Sizes and loads at which the textbook's sums overflow, against closed forms in many digits."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special

from sojourn.model.errors import TooComplex
from tests.queues.models import markovian, solved

PERCENTILES = [1e-6, 30, 99, 99.9999999]


@pytest.fixture(autouse=True)
def _fifty_digits():
    with mpmath.workdps(50):
        yield


def assert_percentiles(time, cdf, tail):
    """The true percentile lies within 1e-7 of each that was found."""
    for percentile, value in zip(PERCENTILES, time.percentiles.values(), strict=True):
        earlier, later = value * (1 - 1e-7), value * (1 + 1e-7)
        if value == 0:
            assert cdf(0) >= percentile / 100
        elif percentile < 50:
            assert cdf(earlier) <= percentile / 100 <= cdf(later)
        else:
            assert tail(earlier) >= (100 - percentile) / 100 >= tail(later)


@pytest.mark.parametrize(("load", "servers"), [(10, 100), (5000, 10), (1e6, 10**6), (9.9e6, 10**7), (1e50, 3)])
def test_erlang_b_keeps_its_digits(load, servers):
    metrics = solved(markovian(load, servers=servers, waiting_room=0))
    last = mpmath.exp(servers * mpmath.log(load) - load - mpmath.loggamma(servers + 1))
    if load > servers:
        blocking = 1 / mpmath.fsum(
            mpmath.ff(servers, count) / mpmath.mpf(load) ** count for count in range(servers + 1)
        )
    else:
        blocking = last / (1 + last - last * mpmath.hyp1f1(1, servers + 1, load, maxterms=10**6))
    assert metrics.probability_loss == pytest.approx(float(blocking), rel=1e-8, abs=0)
    assert metrics.throughput == pytest.approx(min(load, servers), rel=0.02)


@pytest.mark.parametrize("capacity", [10, 2000, 10**7, 10**9])
@pytest.mark.parametrize("load", [1e-5, 0.9, 1 - 1e-9, 1 + 1e-12, 2, 1e90])
def test_one_server_with_a_capacity_holds_a_truncated_geometric_number(load, capacity):
    metrics = solved(markovian(load, capacity=capacity), percentiles=[])
    with mpmath.workdps(200):
        ratio, size = mpmath.mpf(load), capacity + 1
        beyond = ratio**size
        loss = (1 - ratio) * ratio**capacity / (1 - beyond)
        mean = ratio / (1 - ratio) - size * beyond / (1 - beyond)
        variance = ratio / (1 - ratio) ** 2 - size**2 * beyond / (1 - beyond) ** 2
        expected = [float(each) for each in (loss, load * (1 - loss), mean, variance)]
    found = [metrics.probability_loss, metrics.throughput, *metrics.number_in_system.model_dump().values()][:4]
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("load", "servers", "places", "patience_rate", "population"),
    [
        (2, 1, 2000, 0, None),
        (1, 1, 20_000, 0, None),
        (1.02, 50, 3000, 0, None),
        (1.5, 20, 1000, 0.01, None),
        (1.5, 20, 1000, 0, 3000),
        (1.2, 5000, 9000, 0.3, 8000),
    ],
)
def test_a_long_line_is_a_mixture_over_the_places_that_arrivals_find(load, servers, places, patience_rate, population):
    rate = load * servers / (population or 1)
    queue = markovian(
        rate, servers=servers, waiting_room=places, patience_rate=patience_rate or None, population=population
    )
    present = np.arange(min(servers + places, population or math.inf))
    births = rate * (population - present) if population else np.full(len(present), rate)
    deaths = np.minimum(present, servers) + np.maximum(present - servers, 0) * patience_rate
    logs = np.concatenate(([0], np.log(births[1:] / deaths[1:]).cumsum()))
    place = np.maximum(present + 1 - servers, 0)
    served = np.exp(logs - logs.max()) / (servers + place * patience_rate)
    served /= served.sum()
    at_once, served, place = served[:servers].sum(), served[servers:], place[servers:]

    def mixed(time, gamma, beta):
        if patience_rate:
            return served @ beta(place, servers / patience_rate + 1, -math.expm1(-patience_rate * time))
        return served @ gamma(place, servers * time)

    assert_percentiles(
        solved(queue, percentiles=PERCENTILES).waiting_time,
        lambda time: at_once + mixed(time, special.gammainc, special.betainc),
        lambda time: mixed(time, special.gammaincc, special.betaincc),
    )


@pytest.mark.parametrize("population", [2, 300, 100_000])
def test_the_response_of_one_server_that_never_rests_is_erlang(population):
    assert_percentiles(
        solved(markovian(None, population=population), percentiles=PERCENTILES).response_time,
        lambda time: special.gammainc(population, time),
        lambda time: special.gammaincc(population, time),
    )


@pytest.mark.parametrize(("rate", "servers", "patience_rate"), [(48e6, 50, 0.5), (1e90, 1, 1e3), (2e7, 10**7, 1e-6)])
def test_overload_with_patience_waits_the_logarithm_of_a_gamma(rate, servers, patience_rate):
    """The line never empties, so λ exp(−θW) / θ has a gamma distribution of shape c μ / θ + 1."""
    metrics = solved(markovian(rate, servers=servers, patience_rate=patience_rate))
    shape = mpmath.mpf(servers) / patience_rate + 1
    mean = (mpmath.log(rate / patience_rate) - mpmath.digamma(shape)) / patience_rate
    variance = mpmath.polygamma(1, shape) / patience_rate**2
    assert metrics.waiting_time.mean == pytest.approx(float(mean), rel=1e-9, abs=0)
    assert metrics.waiting_time.variance == pytest.approx(float(variance), rel=1e-7, abs=0)
    assert metrics.throughput == pytest.approx(servers)
    assert metrics.number_in_queue.variance == pytest.approx(rate / patience_rate)


def test_a_billion_users_that_never_wait_are_binomial():
    number = solved(markovian(0.25, population=10**9, discipline="infinite_server")).number_in_system
    assert (number.mean, number.variance) == pytest.approx((0.2e9, 0.16e9), rel=1e-12)


def test_a_tiny_wait_keeps_its_digits():
    metrics = solved(markovian(1e-100, 1e12, capacity=5))
    assert metrics.probability_wait == pytest.approx(1e-112, rel=1e-9, abs=0)
    assert metrics.waiting_time.mean == pytest.approx(1e-124, rel=1e-9, abs=0)


def test_a_line_too_wide_to_sum_is_refused():
    with pytest.raises(TooComplex, match="the limit is 20,000,000"):
        solved(markovian(1, patience_rate=1e-30))
