import numpy as np
import pytest
from scipy import integrate

from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from sojourn.probability.times import law_of
from tests.models import codes, constant, mmc, poisson
from tests.queues.models import flattened
from tests.queues.special.reference import (
    THREE_STAGES,
    TWO_SPEEDS,
    answer,
    assert_number,
    assert_simulated,
    assert_time,
    close,
    empirical,
    gamma,
    lognormal,
    pareto,
    phase_type,
    stationary,
    uniform,
)

EXPONENTIAL = {"type": "general", "mean": 1, "scv": 1}


def mg1k(rate, service, capacity, **fields):
    return {"arrivals": poisson(rate), "service": service, "capacity": capacity, **fields}


@pytest.mark.parametrize("law", [TWO_SPEEDS, THREE_STAGES])
@pytest.mark.parametrize(("rate", "room"), [(1e-6, 3), (0.5, 2), (0.6, 30), (1, 12), (1.5, 25), (300, 5)])
def test_phase_type_service_follows_the_plain_chain(law, rate, room):
    report = Report(percentiles=[10, 50, 99, 99.9], times=[0, 1, 7, 40], pmf_length=room + 2)
    solved = answer(mg1k(rate, phase_type(law), room), **report.model_dump())
    (initial, generator), size = law, len(law[0])
    # With nobody present, the phase is that in which the next service will start.
    serving = np.kron(np.diag(np.arange(room + 1) > 0), generator)
    serving += np.kron(np.eye(room + 1, k=-1), np.outer(-generator.sum(axis=1), initial))
    rates = serving + rate * np.eye(size * (room + 1), k=size)
    kept = np.flatnonzero(np.append(initial, np.ones(size * room)))
    shares = np.zeros(len(rates))
    shares[kept] = stationary(rates[np.ix_(kept, kept)])
    pmf, found = shares.reshape(-1, size).sum(axis=1), shares[:-size] / shares[:-size].sum()
    assert solved.method == "departure_chain"
    assert solved.accuracy == "exact" or rate > 1  # where a cdf is too small for the series
    assert_number(solved.metrics.number_in_system, pmf)
    assert solved.metrics.probability_loss == close(pmf[-1])
    assert_time(solved.metrics.waiting_time, report, found[size:], serving[size:-size, size:-size])
    assert_time(solved.metrics.response_time, report, found, serving[size:, size:])


@pytest.mark.parametrize(("rate", "room"), [(0.9, 10**7), (1, 3000), (1.01, 10**7), (1e9, 40)])
def test_any_capacity_gives_the_moments_of_the_exponential_queue(rate, room):
    report = {"percentiles": [99] if rate <= 1 else [], "pmf_length": 5}
    solved = answer(mg1k(rate, EXPONENTIAL, room), **report)
    assert solved.method == "departure_chain"
    assert flattened(solved.metrics) == close(
        flattened(answer(mmc(rate, capacity=room), **report).metrics), 1e-7, 1e-30
    )


def test_constant_service_with_room_to_spare_is_the_unlimited_queue():
    report = {"times": [0, 1, 1.5, 6], "pmf_length": 9}
    expected = answer(mg1k(0.8, constant(1), None), **report).metrics
    assert flattened(answer(mg1k(0.8, constant(1), 200), **report).metrics) == close(flattened(expected), 1e-8, 1e-30)


@pytest.mark.parametrize("service", [empirical(0, 0.5, 2), uniform(0.5, 1.5), pareto(1.5), lognormal(1, 1e-4)])
def test_one_place_to_wait_has_a_plain_integral(service):
    """The wait is what is left of a service after the first arrival within it."""
    law = law_of(parse(Queue, mg1k(1.3, service, 2)).service)

    def cdf(time):
        points = [each - time for each in (*law.corners, 0.9, 1.1) if each > time]
        tail = integrate.quad(lambda u: 1.3 * np.exp(-1.3 * u) * law.sf(time + u), 0, 30, points=points, epsabs=1e-12)
        return 1 - tail[0]

    for time in (0.2, 1 / 3, 0.5, 0.501, 1.0, 1.7):
        solved = answer(mg1k(1.3, service, 2), times=[time], percentiles=[])
        is_exact = "/metrics/waiting_time/cdf" not in solved.approximated
        assert solved.metrics.waiting_time.cdf == close([cdf(time)], 1e-6 if is_exact else 2e-4)
        assert is_exact or time not in (0.2, 1.7)


@pytest.mark.parametrize(
    "service", [pareto(2.05), empirical(*np.random.default_rng(1).lognormal(0, 1, 40_000).tolist())]
)
def test_one_place_to_wait_has_plain_moments(service):
    """Given a service x, the wait has the mean x − (1 − exp(−λx)) / λ."""
    queue = mg1k(2, service, 2)
    law = law_of(parse(Queue, queue).service)
    mean = law.mean + law.rule[1] @ np.expm1(-2 * law.rule[0]) / 2
    wait = answer(queue, percentiles=[]).metrics.waiting_time
    assert (wait.mean, wait.variance) == close((mean, law.moment(2) - mean - mean**2))


def test_a_heavy_tail_has_a_finite_mean_wait_behind_a_capacity():
    solved = answer(mg1k(0.7, pareto(1.1), 20))
    metrics = solved.metrics
    assert metrics.waiting_time.mean == close(metrics.number_in_queue.mean / metrics.throughput)
    assert metrics.probability_empty == close(1 - metrics.utilization)
    assert codes(solved) == ["infinite"]


@pytest.mark.parametrize(
    "fields",
    [
        mg1k(2.4, constant(2), 5, speed=2, replicas=2),
        mg1k(0.9, empirical(0, 0.5, 2), 4),
        {
            "classes": [
                {"name": "a", "arrivals": poisson(1), "service": constant(0.25)},
                {"name": "b", "arrivals": poisson(0.5), "service": gamma(1.6, 2)},
            ],
            "capacity": 6,
        },
    ],
)
def test_the_simulator_agrees(fields):
    assert_simulated(fields, "departure_chain")
