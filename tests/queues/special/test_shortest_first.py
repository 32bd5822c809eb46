import math

import mpmath
import pytest
from scipy import integrate

from tests.models import codes, constant, mmc, poisson
from tests.queues.special.reference import answer, assert_simulated, close, empirical, gamma, pareto, uniform


def queue(rate, service, discipline, **fields):
    return {"arrivals": poisson(rate), "service": service, "discipline": discipline, **fields}


@pytest.mark.parametrize("rate", [1e-11, 0.75, 1 - 2**-29])
def test_exponential_sizes_follow_the_textbook_integrals(rate):
    def spare(x):
        return 1 - mpmath.mpf(rate) * (1 - (1 + x) * mpmath.exp(-x))

    def srpt(x):
        return rate * (1 - (1 + x) * mpmath.exp(-x)) / spare(x) ** 2 + (1 - spare(x)) / spare(x)

    with mpmath.workdps(30):
        for discipline, wait in (("sjf", lambda x: rate / spare(x) ** 2), ("srpt", srpt)):
            solved = answer(mmc(rate, discipline=discipline))
            expected = mpmath.quad(lambda x, wait=wait: wait(x) * mpmath.exp(-x), [0, 5, 15, 20, 25, 30, 50, 100])
            assert (solved.method, solved.accuracy) == ("shortest_first", "exact")
            assert solved.metrics.waiting_time.mean == close(float(expected))


@pytest.mark.parametrize("rate", [0.5, 1 - 2**-20])
def test_uniform_sizes_have_the_variance_of_the_integrals(rate):
    def moments(x):
        spare, squares = 1 - rate * x * x / 4, rate * x**3 / 6
        second, third = (rate * (x ** (k + 1) / (2 * k + 2) + x**k * (1 - x / 2)) for k in (2, 3))
        first = second / (2 * spare**2)
        root = math.sqrt(rate) / 2
        residence = math.atanh(root * x) / root
        residence_variance = rate * x**4 / 24 / spare**2
        variance = third / (3 * spare**3) + second * squares / spare**4 - first**2 + residence_variance
        return first + residence, variance + (first + residence) ** 2

    points = [2 - 10.0**-power for power in range(8)]
    mean, square = (integrate.quad(lambda x, k=k: moments(x)[k] / 2, 0, 2, points=points)[0] for k in (0, 1))
    response = answer(queue(rate, uniform(0, 2), "srpt")).metrics.response_time
    assert (response.mean, response.variance) == close((mean, square - mean**2), 1e-7)


@pytest.mark.parametrize("shape", [1.2, 1.5, 2.05])
def test_a_heavy_tail_has_a_finite_mean_under_srpt_only(shape):
    least = mpmath.mpf(shape - 1) / shape

    def terms(log):
        x = least * mpmath.exp(log)
        larger, spare = (least / x) ** shape, 0.2 + 0.8 * (least / x) ** (shape - 1)
        squares = shape * (x * x * larger - least**2) / (2 - shape) + x * x * larger
        return 0.8 * squares / (2 * spare**2) * shape * larger + x * larger / spare

    solved = answer(queue(0.8, pareto(shape), "srpt"))
    assert solved.metrics.response_time.mean == close(float(least + mpmath.quad(terms, [0, 5, 20, 100, 400])))
    assert ("infinite" in codes(solved)) == (shape < 2)
    assert (answer(queue(0.8, pareto(shape), "sjf")).metrics.waiting_time.mean == math.inf) == (shape < 2)


def test_a_tail_too_heavy_to_follow_is_labelled():
    assert "/metrics/response_time" in answer(queue(0.5, pareto(1.01), "srpt")).approximated


@pytest.mark.parametrize("discipline", ["sjf", "srpt"])
@pytest.mark.parametrize(
    "fields",
    [
        {"arrivals": poisson(0.7), "service": empirical(0, 1, 1, 2)},
        {"arrivals": poisson(2.6), "service": gamma(1, 1.5), "speed": 2, "replicas": 2},
        {
            "classes": [
                {"name": "a", "arrivals": poisson(0.3), "service": constant(1)},
                {"name": "b", "arrivals": poisson(0.3), "service": uniform(0, 2)},
                {"name": "c", "arrivals": poisson(0.1), "service": empirical(0.5, 1)},
            ]
        },
    ],
)
def test_the_simulator_agrees(discipline, fields):
    assert_simulated(fields | {"discipline": discipline}, "shortest_first", 50_000)
