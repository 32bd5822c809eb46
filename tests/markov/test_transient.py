import math

import mpmath
import numpy as np
import pytest
from scipy import sparse

from sojourn.model import limits
from sojourn.model.errors import NotConverged, TooComplex
from tests.markov.reference import birth_death, close, codes, ctmc, dtmc, entries, negated_generator


def test_steps_are_answered_in_the_order_asked():
    answer = dtmc(matrix=[[0.75, 0.25], [0.5, 0.5]], initial=[1, 0], steps=[3, 0, 10**12, 1])
    assert np.array(answer.transient) == close([[43 / 64, 21 / 64], [1, 0], [2 / 3, 1 / 3], [0.75, 0.25]])


def test_a_trillion_steps_of_a_slow_chain_do_not_drift():
    answer = dtmc(matrix=[[1 - 1e-12, 1e-12], [0, 1]], initial_state="0", steps=[10**12, 10**14])
    assert [row[0] for row in answer.transient] == close([math.exp(-1 - 5e-13), math.exp(-100 - 5e-11)], 1e-11)


@pytest.mark.parametrize("size", [3, 7, 5_000])
def test_a_cycle_keeps_its_place(size):
    ring = sparse.coo_array((np.ones(size), (np.arange(size), np.roll(np.arange(size), -1))))
    steps = [2, 10**12 + 1, 2**53 - 1]
    answer = dtmc(sparse=entries(ring), initial_state="0", steps=steps)
    assert [row[count % size] for row, count in zip(answer.transient, steps, strict=True)] == close([1, 1, 1])
    assert answer.period == size


@pytest.mark.parametrize("seed", range(6))
def test_a_stiff_chain_agrees_with_a_precise_matrix_exponential(seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-12, 6, (5, 5)) * (random.random((5, 5)) < 0.6)
    np.fill_diagonal(rates, 0)
    times = [0, 1e-9, 0.3, 1e4, 1e9]
    with mpmath.workdps(120):
        generator = -mpmath.matrix(
            [[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in negated_generator(rates)]
        )
        expected = [[float(each) for each in mpmath.expm(generator * time)[0, :]] for time in times]
    answer = ctmc(sparse=entries(rates), initial_state="0", times=times)
    np.testing.assert_allclose(answer.transient, expected, rtol=1e-11, atol=1e-100)


@pytest.mark.parametrize(("size", "times"), [(150, [0.5, 40, 1e9]), (6_000, [0.5, 40, 3_000])])
def test_pure_births_are_poisson_far_into_the_tail(size, times):
    answer = birth_death([1] * size, [0] * size, initial_state="0", times=times)
    for time, row in zip(times, answer.transient, strict=True):
        counts = range(0, size, size // 50)
        expected = [mpmath.exp(-time) * mpmath.mpf(time) ** count / mpmath.factorial(count) for count in counts]
        assert [row[count] for count in counts] == close(expected, 1e-9)


def test_a_large_chain_reaches_its_limit():
    answer = birth_death([1] * 5_000, [2] * 5_000, initial_state="10", times=[1e9])
    assert answer.transient[0][:3] == close([0.5, 0.25, 0.125])
    assert "absolute_accuracy" in codes(answer)


def test_a_large_chain_that_has_not_reached_its_limit_is_an_error(monkeypatch):
    monkeypatch.setattr(limits, "CHAIN_STEP_WORK", 10**7)
    with pytest.raises(NotConverged, match="has not reached its limit"):
        birth_death([1] * 5_000, [0.9] * 5_000, initial_state="0", times=[1e6])


def test_a_walk_that_cannot_settle_in_time_is_refused():
    # Its slowest mode lasts 3,000² / (0.3 π²) = 3e6 steps, and fewer than 1e6 are allowed.
    with pytest.raises(TooComplex, match="to reach its limit"):
        birth_death([0.3] * 2_999, [0.3] * 2_999, discrete=True, initial_state="0", steps=[10**12])
