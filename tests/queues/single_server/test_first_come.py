"""M/G/1 in order of arrival, against closed forms and plain chains."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from unittest import mock

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, stats

from sojourn.model.errors import NeedsSimulation
from sojourn.queues import inversion
from tests.models import codes, constant, exponential, poisson
from tests.queues.models import flattened
from tests.queues.single_server.models import PERCENTILES, answer, assert_follows, exact, near, queue, ranked, values

LOGNORMAL = {"type": "lognormal", "mean": 1, "scv": 2}


def erlang_wait(rate, masses):
    """Erlang's alternating sum, for any service with finitely many values."""

    @cache
    def sums(count):
        found = Counter({} if count else {0: mp.mpf(1)})
        for total, share in sums(count - 1).items() if count else ():
            for value, mass in masses.items():
                found[total + value] += share * mass
        return found

    @mp.workdps(80)
    def cdf(time):
        terms = (
            share * mp.exp(gap := rate * (mp.mpf(time) - total)) * (-gap) ** count / mp.factorial(count)
            for count in range(int(time / min(masses)) + 1)
            for total, share in sums(count).items()
            if total <= time
        )
        return (1 - mp.mpf(rate) * sum(value * mass for value, mass in masses.items())) * mp.fsum(terms)

    return cdf


@pytest.mark.parametrize(
    ("rate", "masses"),
    [(1e-3, {1: 1}), (0.3, {1: 1}), (0.9, {1: 1}), (0.05, {1: 0.75, 2.5: 0.25}), (0.4, {1: 0.75, 3: 0.25})],
)
def test_steps_are_exact_even_on_their_kinks(rate, masses):
    times = [0, 0.5, 1, 1 + 1e-7, 2, 2.5, 3, 4, 7.25]
    service = values(*masses, weights=list(masses.values()))
    metrics = exact(queue(rate, service), percentiles=[15, *PERCENTILES], times=times).metrics
    wait = erlang_wait(rate, masses)
    assert_follows(metrics.waiting_time, wait, times)
    assert_follows(
        metrics.response_time, lambda t: sum(mass * wait(t - at) for at, mass in masses.items() if at <= t), times
    )


@pytest.mark.parametrize("load", [1e-12, 0.7, 1 - 2.0**-30])
@pytest.mark.parametrize("unit", [2.0**-280, 2.0**280])
def test_two_phases_at_any_load_in_any_unit(load, unit):
    @mp.workdps(40)
    def cdf(time, served):
        def transform(s):
            service = (1 + s / 2) ** -2
            return (1 - mp.mpf(load)) * service**served / (s - load * (1 - service))

        return mp.invertlaplace(transform, time / unit, degree=50) if time else (1 - load) * (1 - served)

    times = [0.01 * unit, 3 * unit]
    service = {"type": "erlang", "phases": 2, "mean": unit}
    metrics = exact(queue(load / unit, service), percentiles=[1, 50, 99.99], times=times).metrics
    assert_follows(metrics.waiting_time, lambda time: cdf(time, 0), times)
    assert_follows(metrics.response_time, lambda time: cdf(time, 1), times)
    mean = load * 1.5 / (2 * (1 - load))
    assert metrics.waiting_time.variance / unit**2 == pytest.approx(mean**2 + load / (1 - load), rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [1.2, 2.5])
def test_a_heavy_tail_against_the_renewal_equation(shape):
    """P(W ≤ t) = 1 − ρ + λ ∫ P(W ≤ t − x) P(S > x) dx, on two grids, extrapolated."""
    rate = 0.6 * (shape - 1) / shape

    def on_grid(steps):
        tail = rate / steps * np.maximum(np.arange(8 * steps + 1) / steps, 1.0) ** -shape
        cdf = np.full(len(tail), 0.4)
        for at in range(1, len(tail)):
            cdf[at] = (0.4 + tail[at - 1 : 0 : -1] @ cdf[1:at] + tail[at] * cdf[0] / 2) / (1 - tail[0] / 2)
        return cdf[[steps // 2, steps, 2 * steps, 8 * steps]]

    solution = exact(queue(rate, {"type": "pareto", "shape": shape, "minimum": 1}), times=[0.5, 1, 2, 8])
    waiting = solution.metrics.waiting_time
    assert waiting.cdf == near((4 * on_grid(200) - on_grid(100)) / 3)
    assert (waiting.variance, waiting.mean == math.inf) == (math.inf, shape < 2)
    assert "infinite" in codes(solution)


def test_a_far_percentile_of_a_heavy_tail_is_that_of_one_long_service():
    metrics = exact(queue(0.1, {"type": "pareto", "shape": 1.25, "minimum": 1}), percentiles=[99.99]).metrics
    assert metrics.waiting_time.percentiles["p99.99"] == pytest.approx((0.1 / 0.5 / 0.25 / 1e-4) ** 4, rel=1e-3)


def test_a_percentile_too_vast_for_the_transform_is_null():
    waiting = answer(queue(0.6 / 1001, {"type": "pareto", "shape": 1.001, "minimum": 1})).metrics.waiting_time
    assert set(waiting.percentiles.values()) == {None}


@pytest.mark.parametrize("sizes", [{1: 1.0}, {0: 0.25, 1: 0.25, 4: 0.5}])
def test_numbers_and_waits_match_the_chain_of_phases(sizes):
    """Each customer is two phases of rate 2."""
    batch, top = sum(size * share for size, share in sizes.items()), 900
    rate = 0.6 / batch
    generator = 2 * np.eye(top, k=-1) + sum(rate * share * np.eye(top, k=2 * size) for size, share in sizes.items())
    generator -= np.diag(generator.sum(axis=1))
    phases = linalg.solve(np.vstack([generator.T[1:], np.ones(top)]), np.eye(top)[-1])
    present = np.bincount((np.arange(top) + 1) // 2, phases)
    in_batch = [sum(share for size, share in sizes.items() if 2 * size > at) * (at % 2 == 0) / batch for at in range(8)]
    ahead = np.convolve(phases, in_batch)

    arrivals = poisson(rate, batch_size=values(*sizes, weights=list(sizes.values())))
    fields = {"arrivals": arrivals, "service": {"type": "erlang", "phases": 2, "mean": 1}}
    metrics = exact(fields, percentiles=PERCENTILES, times=[0, 2], pmf_length=300).metrics
    for number, pmf in (
        (metrics.number_in_system, present),
        (metrics.number_in_queue, [sum(present[:2]), *present[2:]]),
    ):
        law = stats.rv_discrete(values=(np.arange(len(pmf)), np.maximum(pmf, 0)))
        assert [number.mean, number.variance, *number.pmf] == near([law.mean(), law.var(), *pmf[:300]])
    for time, own in ((metrics.waiting_time, 0), (metrics.response_time, 2)):
        counts = np.arange(len(ahead)) + own
        assert_follows(time, lambda t, counts=counts: ahead @ stats.poisson.sf(counts - 1, 2 * t), [0, 2])
        assert time.variance == near(ahead @ (counts * (counts + 1)) / 4 - (ahead @ counts / 2) ** 2)
    assert metrics.probability_wait == near(1 - ahead[0])


def test_batches_of_fixed_work_keep_their_atoms():
    """Batches of three are one service of 3, of which a customer needs one, two or three thirds."""
    times, wait = [1, 2 - 1e-9, 2, 3, 5.5], erlang_wait(0.1, {3: 1})
    fields = {"arrivals": poisson(0.1, batch_size=constant(3)), "service": constant(1)}
    metrics = exact(fields, percentiles=[30, *PERCENTILES], times=times).metrics
    assert_follows(metrics.response_time, lambda t: sum(wait(t - own) for own in (1, 2, 3) if own <= t) / 3, times)
    assert metrics.response_time.percentiles["p30"] == 2


def test_services_of_no_time_only_thin_the_arrivals():
    thinned = exact(queue(1.6, values(0, 1)), times=[0, 1]).metrics
    assert_follows(thinned.waiting_time, erlang_wait(0.8, {1: 1}), [0, 1])
    assert thinned.response_time.cdf[0] == near(0.1)


def test_a_long_list_answers_as_the_law_that_it_follows():
    listed = stats.gamma(2, scale=0.5).ppf((np.arange(50_000) + 0.5) / 50_000)
    found = exact(queue(0.7, values(*listed.tolist()))).metrics
    smooth = exact(queue(0.7, {"type": "gamma", "mean": 1, "scv": 0.5})).metrics
    assert found.response_time.percentiles == pytest.approx(smooth.response_time.percentiles, rel=1e-4)


def test_speed_and_replicas_only_rescale():
    report = {"times": [2.0], "pmf_length": 6}
    one = exact(queue(0.5, LOGNORMAL), **report).metrics
    two = exact(queue(1.0, {**LOGNORMAL, "mean": 4}, speed=4, replicas=2), **report).metrics
    assert flattened(two.response_time) == near(flattened(one.response_time))
    assert two.number_in_system.pmf == near(np.convolve(one.number_in_system.pmf, one.number_in_system.pmf)[:6])


def test_the_gap_to_full_load_is_not_rounded():
    rate = (1 - 1e-9) / 3
    expected = Fraction(rate) * 9 / (2 * (1 - 3 * Fraction(rate)))
    assert exact(queue(rate, constant(3))).metrics.waiting_time.mean == pytest.approx(float(expected), rel=1e-13)
    assert "/metrics/waiting_time/mean" in answer(queue(1 - 1e-11, LOGNORMAL)).approximated


def test_means_take_no_inversion():
    fields = ranked("priority", (0.3, LOGNORMAL), (0.4, constant(1)))
    with mock.patch.object(inversion.Workshop, "points", side_effect=AssertionError):
        assert exact(fields, percentiles=[]).classes[0].metrics.waiting_time.mean == near(0.65 / 0.7)


def test_a_tail_past_the_precision_is_labelled_or_null():
    solution = answer(queue(0.5, exponential(1)), percentiles=[100 - 1e-8, 100 - 1e-13])
    rough, beyond = solution.metrics.response_time.percentiles.values()
    assert (rough, beyond) == (pytest.approx(-2 * math.log(1e-10), rel=0.02), None)
    assert "/metrics/response_time/percentiles" in solution.approximated


@pytest.mark.parametrize(
    "fields",
    [
        queue(0.5, LOGNORMAL, capacity=5),
        queue(0.5, LOGNORMAL, patience=exponential(1)),
        queue(0.5, LOGNORMAL, "lcfs", servers=2),
        queue(0.5, exponential(1), "lcfs_preemptive", servers=2),
        queue(0.5, LOGNORMAL, replicas=2, dispatch="round_robin"),
        queue(0.1, LOGNORMAL, "lcfs", arrivals=poisson(0.1, batch_size=constant(2))),
        ranked("priority", (0.3, exponential(1)), (0.3, exponential(2)), servers=2),
    ],
)
def test_other_queues_are_left_alone(fields):
    with pytest.raises(NeedsSimulation):
        answer(fields)
