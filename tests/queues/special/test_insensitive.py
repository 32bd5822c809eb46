"""Loss systems and processor sharing."""

import mpmath
import numpy as np
import pytest

from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from sojourn.probability.times import law_of
from tests.models import codes, constant, exponential, mmc, poisson, users
from tests.queues.special.reference import (
    answer,
    assert_number,
    assert_simulated,
    assert_time,
    close,
    empirical,
    gamma,
    lognormal,
    pareto,
    stationary,
    uniform,
)

SHARING = {"discipline": "processor_sharing"}
CLASSES = [
    {"name": "a", "arrivals": poisson(1), "service": uniform(0, 1)},
    {"name": "b", "arrivals": poisson(0.5), "service": gamma(1.6, 2)},
]


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (5, 4), (2000, 1500), (100_000, 101_000)])
def test_erlangs_loss_formula_holds_for_a_heavy_tail(servers, load):
    solved = answer({"arrivals": poisson(load), "service": pareto(1.2), "servers": servers, "waiting_room": 0})
    blocking = mpmath.mpf(load) ** servers * mpmath.exp(-load) / mpmath.gammainc(servers + 1, load)
    assert (solved.method, solved.accuracy) == ("erlang_loss", "exact")
    assert solved.metrics.probability_loss == close(float(blocking))


@pytest.mark.parametrize(
    ("rate", "servers", "top", "fields"),
    [
        (0.7, 1, 110, {}),
        (1e-5, 1, 8, {}),
        (2.0, 3, 100, {}),
        (5.0, 2, 9, {"capacity": 9}),
        (0.9, 2, 80, {"speed_by_load": [1, 1.5, 1.2, 0.8]}),
        (2.0, 4, 7, {"speed_by_load": [1, 0.6], "capacity": 7}),
    ],
)
def test_exponential_sharing_follows_the_tagged_customers_chain(rate, servers, top, fields):
    solved = answer(mmc(rate, servers=servers, **fields) | SHARING, times=[0.01, 1, 20], pmf_length=9)
    present = np.arange(1, top + 1)
    speeds = np.take(fields.get("speed_by_load", [1]), present - 1, mode="clip") * np.minimum(servers / present, 1)
    pmf = stationary(rate * np.eye(top + 1, k=1) + np.diag(present * speeds, -1))
    moves = rate * np.eye(top, k=1) + np.diag(((present - 1) * speeds)[1:], -1)
    assert (solved.method, solved.accuracy) == ("processor_sharing", "exact")
    assert_number(solved.metrics.number_in_system, pmf)
    assert solved.metrics.busy_servers == close(pmf[1:] @ np.minimum(present, servers))
    generator = moves - np.diag(moves.sum(axis=1) + speeds)
    assert_time(solved.metrics.response_time, solved.report, pmf[:-1] / pmf[:-1].sum(), generator)


def test_near_full_load_the_response_is_a_product_of_two_exponentials():
    solved = answer(mmc(1 - 2**-29) | SHARING, times=[2.0**29 * 4])
    assert solved.metrics.response_time.cdf == close([1 - 4 * float(mpmath.besselk(1, 4))], 1e-7)


@pytest.mark.parametrize("load", [1e-4, 0.5, 1 - 2**-28])
def test_constant_work_has_the_variance_of_erlangs_wait(load):
    """Within one service time, a first-come wait has the cdf (1 − ρ) exp(ρu)."""
    with mpmath.workdps(30):
        expected = (
            2 * mpmath.quad(lambda u: (1 - u) * (1 - (1 - load) * mpmath.exp(load * u)), [0, 1]) / (1 - load) ** 2
        )
    solved = answer({"arrivals": poisson(load / 3), "service": constant(3)} | SHARING)
    assert solved.metrics.response_time.variance == close(9 * float(expected), 3e-7)


@pytest.mark.parametrize("own", [exponential(1e-3), constant(2), empirical(0.1, 0.2, 40), pareto(2.5), lognormal(1, 9)])
def test_a_rare_class_among_exponential_work_has_the_known_variance(own):
    """Coffman, Muntz and Trotter give the variance for each size, in M/M/1."""
    classes = [{"name": "usual", **mmc(0.8)}, {"name": "rare", "arrivals": poisson(0), "service": own}]
    queue = {"classes": classes} | SHARING
    law = law_of(parse(Queue, queue).classes[1].service)
    sizes, weights = law.rule
    expected = law.variance / 0.2**2 + 1.6 / 0.2**4 * (weights @ (0.2 * sizes + np.expm1(-0.2 * sizes)))
    assert answer(queue).classes[1].metrics.response_time.variance == close(expected, 3e-7)


def test_ample_servers_leave_the_service_as_it_is():
    solved = answer({"arrivals": poisson(10), "service": constant(0.3), "servers": 10**7} | SHARING, times=[0.3])
    assert solved.metrics.response_time.cdf == [1]


def test_a_heavy_tail_has_a_finite_mean_response():
    solved = answer({"arrivals": poisson(0.75), "service": pareto(1.5)} | SHARING)
    assert solved.metrics.response_time.mean == close(4)
    assert "infinite" in codes(solved)


@pytest.mark.parametrize(
    ("method", "fields"),
    [
        ("erlang_loss", {"classes": CLASSES, "servers": 2, "capacity": 2, "replicas": 2, "discipline": "srpt"}),
        ("erlang_loss", {"arrivals": users(6, constant(2)), "service": gamma(1, 2), "servers": 2, "capacity": 2}),
        ("erlang_loss", {"classes": CLASSES, "servers": 3, "capacity": 3, "speed_by_load": [1, 0.5]}),
        ("processor_sharing", {"classes": CLASSES, "speed": 2} | SHARING),
        (
            "processor_sharing",
            {"classes": CLASSES, "servers": 2, "capacity": 5, "speed_by_load": [1, 1, 0.6]} | SHARING,
        ),
        ("processor_sharing", {"arrivals": poisson(1), "service": empirical(0, 0.5, 3), "replicas": 2} | SHARING),
        (
            "processor_sharing",
            {"arrivals": users(5, uniform(1, 5)), "service": lognormal(1, 1), "servers": 2} | SHARING,
        ),
        (
            "processor_sharing",
            {"arrivals": users(5, exponential(3)), "service": exponential(1), "capacity": 3} | SHARING,
        ),
        ("processor_sharing", {"arrivals": users(5), "service": gamma(1, 2), "servers": 2} | SHARING),
    ],
)
def test_the_simulator_agrees(method, fields):
    assert_simulated(fields, method)
