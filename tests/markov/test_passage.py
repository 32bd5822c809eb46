import math
from fractions import Fraction

import numpy as np
import pytest

from tests.markov.reference import birth_death, close, codes, ctmc, dtmc, entries, negated_generator, solve_exactly


def test_a_fair_gamblers_ruin():
    size = 3_000
    stakes = np.arange(size + 1)
    answer = birth_death([0] + [0.5] * (size - 1), [0.5] * (size - 1) + [0], discrete=True, target_states=[str(size)])
    assert answer.absorption.mean_times == close(stakes * (size - stakes))
    assert np.array(answer.absorption.probabilities) == close(np.column_stack([size - stakes, stakes]) / size)
    assert answer.hitting.probabilities == close(stakes / size)
    assert answer.hitting.mean_times == [math.inf] * size + [0]
    assert "infinite" in codes(answer)


def test_a_hopeless_gambler_keeps_the_digits_of_the_chance():
    answer = birth_death([0] + [1] * 599, [2] * 599 + [0], target_states=["600"])
    assert answer.hitting.probabilities == close([Fraction(2**stake - 1, 2**600 - 1) for stake in range(601)])


def test_the_time_to_fill_a_long_buffer_keeps_its_digits():
    # The step from n to n + 1 takes 2ⁿ⁺¹ − 1 on average.
    for size in (50, 800, 1_000):
        answer = birth_death([1] * size, [2] * size, target_states=[str(size)])
        assert answer.hitting.mean_times[0] == close(2 ** (size + 1) - 2 - size)


def test_a_time_past_any_float_is_null_but_the_hit_is_certain():
    answer = birth_death([1] * 2_000, [2] * 2_000, target_states=["2000"])
    assert (answer.hitting.probabilities[0], answer.hitting.mean_times[0]) == (1, math.inf)
    assert "over 1e308" in answer.warnings[-1].detail


def test_a_deep_well_between_two_ends_is_left_evenly():
    answer = birth_death([0] + [1000] * 200 + [1] * 199, [1] * 199 + [1000] * 200 + [0])
    assert answer.absorption.probabilities[200] == close([0.5, 0.5])


def test_what_follows_a_target_does_not_count():
    answer = dtmc(matrix=[[0.5, 0.5, 0], [0, 0, 1], [0, 0, 1]], target_states=["1"])
    assert (answer.hitting.probabilities, answer.hitting.mean_times) == ([1, 1, 0], [2, 0, math.inf])


@pytest.mark.parametrize("seed", range(10))
def test_stiff_absorption_agrees_with_exact_fractions(seed):
    rates = 10 ** np.random.default_rng(seed).uniform(-20, 20, (8, 8))
    rates[6:] = 0
    rates[:, 6:] *= 1e-40
    np.fill_diagonal(rates, 0)
    system = negated_generator(rates)[:6, :6]
    answer = ctmc(sparse=entries(rates), target_states=["6", "7"])
    assert answer.absorption.mean_times[:6] == answer.hitting.mean_times[:6] == close(solve_exactly(system, [1] * 6))
    assert [row[1] for row in answer.absorption.probabilities[:6]] == close(solve_exactly(system, rates[:6, 7]))
