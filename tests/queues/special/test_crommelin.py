import mpmath
import numpy as np
import pytest
from scipy import special, stats

from tests.models import constant, poisson
from tests.queues.special.reference import answer, assert_number, assert_simulated, close, stationary


def mdc(rate, servers, value=1.0, **fields):
    return {"arrivals": poisson(rate), "service": constant(value), "servers": servers, **fields}


@pytest.mark.parametrize(("load", "servers"), [(0.01, 1), (0.3, 1), (0.35, 1), (0.85, 1), (1.5, 2), (5, 40), (46, 50)])
def test_the_numbers_follow_the_chain_of_one_service_time(load, servers):
    metrics = answer(mdc(load, servers), pmf_length=200).metrics
    states = np.arange(330 if load / servers > 0.5 else 70)
    pmf = stationary(stats.poisson(load).pmf(states - np.maximum(states - servers, 0)[:, None]))
    assert_number(metrics.number_in_system, pmf)
    assert_number(metrics.number_in_queue, np.append(pmf[: servers + 1].sum(), pmf[servers + 1 :]))
    assert metrics.probability_wait == close(pmf[servers:].sum())


@pytest.mark.parametrize("load", [0.2, 0.6, 0.95])
def test_one_server_has_erlangs_distribution(load):
    def cdf(time):
        with mpmath.workdps(120):
            terms = [load * (count - mpmath.mpf(time)) for count in range(int(time) + 1)]
            return (1 - mpmath.mpf(load)) * sum(
                x**n / mpmath.factorial(n) * mpmath.exp(-x) for n, x in enumerate(terms)
            )

    times = [0, 0.5, 1, 2.75, 30]
    wait = answer(mdc(load, 1), times=times, percentiles=[99, 99.9999]).metrics.waiting_time
    assert wait.cdf == close([float(cdf(time)) for time in times], 1e-11)
    assert [float(1 - cdf(time)) for time in wait.percentiles.values()] == close([1e-2, 1e-6])
    assert wait.variance == close(wait.mean**2 + load / (3 * (1 - load)))


@pytest.mark.parametrize(("servers", "spare"), [(3, 2**-29), (1000, 2**-29), (1000, 2**-5), (100_000, 2**-8)])
def test_the_mean_line_is_that_of_the_roots(servers, spare):
    load = 1 - spare
    roots = -special.lambertw(-load * np.exp(2j * np.pi * np.arange(1, servers) / servers - load)) / load
    line = (1 / (1 - roots)).sum().real + (1 - servers * spare * (2 - spare)) / (2 * spare)
    solved = answer(mdc(servers * load, servers))
    assert (solved.method, solved.accuracy) == ("crommelin", "exact")
    assert solved.metrics.number_in_queue.mean == close(line, 1e-7)


def test_ten_million_servers_are_a_gaussian_walk():
    """Spitzer's sum gives the chance that such a walk ever rises above 0."""
    steps = np.arange(1, 200)
    delayed = 1 - np.exp(-(stats.norm.sf(np.sqrt(steps)) / steps).sum())
    assert answer(mdc(1e7 - 1e7**0.5, 10**7), percentiles=[]).metrics.probability_wait == close(delayed, 1e-3)


def test_a_load_that_rounding_blurs_is_labelled():
    assert "/metrics/waiting_time" in answer(mdc(1 - 1e-11, 1)).approximated


@pytest.mark.parametrize("discipline", ["fcfs", "srpt"])
def test_the_simulator_agrees(discipline):
    classes = [{"name": "a", "arrivals": poisson(1)}, {"name": "b", "arrivals": poisson(3.4)}]
    fields = {"classes": classes, "service": constant(2), "speed": 2, "servers": 3, "replicas": 2}
    assert_simulated(fields | {"discipline": discipline}, "crommelin")
