from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from benchmarks.markov import dense_chain, tandem_chain, tandem_request
from sojourn.markov import equations
from sojourn.model import limits
from sojourn.model.errors import NotConverged
from tests.markov.reference import (
    birth_death,
    close,
    codes,
    ctmc,
    dtmc,
    entries,
    grid,
    negated_generator,
    reversible,
    solve_exactly,
    tangle,
)


def test_a_chain_solved_by_hand():
    answer = dtmc(matrix=[[0, 0, 1], [0, 0.4, 0.6], [0.4, 0.6, 0]], rewards=[0.6, 0, 0])
    assert answer.stationary == answer.limiting == close([1 / 6, 5 / 12, 5 / 12])
    assert answer.mean_recurrence_times == close([6, 2.4, 2.4])
    assert answer.expected_reward == pytest.approx(0.1)
    assert (answer.irreducible, answer.ergodic, answer.period, answer.warnings) == (True, True, 1, [])
    assert answer.residual < 1e-15


def test_a_recurrence_in_continuous_time_is_a_whole_cycle():
    answer = ctmc(matrix=[[-2, 2], [5, -5]])
    assert answer.mean_recurrence_times == close([0.7, 0.7])
    assert answer.period is None


def test_transitions_count_where_the_diagonal_rounds_to_one():
    assert dtmc(matrix=[[1, 1e-17], [2e-17, 1]]).stationary == close([2 / 3, 1 / 3])


def test_a_reducible_chain_has_a_long_run_for_each_class():
    matrix = [[0, 0.25, 0.75, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    answer = dtmc(matrix=matrix, initial=[0.8, 0.2, 0, 0], rewards=[1, 2, 3, 4])
    found = [(each.states, each.recurrent, each.period, each.stationary) for each in answer.communicating_classes]
    assert found == [([0], False, None, None), ([1], True, 1, [1]), ([2, 3], True, 2, [0.5, 0.5])]
    assert answer.stationary is answer.expected_reward is answer.mean_recurrence_times is answer.period is None
    assert answer.limiting == close([0, 0.4, 0.3, 0.3])
    assert codes(answer) == ["not_unique"]


def test_rounding_in_a_row_does_not_hide_a_period():
    sparse_form = {"size": 4, "rows": [0, 0, 0, 1, 2, 3], "columns": [1, 2, 3, 0, 0, 0]}
    assert dtmc(sparse=sparse_form | {"values": [0.7, 0.2, 0.1, 1, 1, 1]}).period == 2


@pytest.mark.parametrize("seed", range(10))
def test_rates_over_many_orders_of_magnitude_agree_with_exact_fractions(seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-30, 30, (8, 8)) * ((random.random((8, 8)) < 0.3) + np.roll(np.eye(8), 1, axis=1))
    np.fill_diagonal(rates, 0)
    weights = [1, *solve_exactly(negated_generator(rates)[1:, 1:].T, rates[0, 1:])]
    assert ctmc(sparse=entries(rates)).stationary == close([weight / sum(weights) for weight in weights])


def test_a_dense_chain_keeps_the_digits_of_its_rarest_states():
    matrix, exact = dense_chain(300)
    assert dtmc(matrix=matrix.tolist()).stationary == close(exact)


@pytest.mark.parametrize("rates", [(0.001, 1), (1, 0.001)])
def test_probabilities_below_any_float_do_no_harm(rates):
    answer = birth_death([rates[0]] * 2_000, [rates[1]] * 2_000)
    assert sorted(answer.stationary, reverse=True)[:90] == close(0.999 * 0.001 ** np.arange(90))
    assert (answer.method, codes(answer)) == ("elimination", ["out_of_reach"])


@pytest.mark.parametrize("depth", [20, 88, 92, 96, 110, 1_000])
def test_two_wells_share_by_their_depth_however_high_the_barrier(depth):
    slow = Fraction(1, 1024)
    births, deaths = [slow] * depth + [1] * depth, [1] * depth + [slow] * (depth - 1) + [slow / 4]
    weights = np.cumprod([Fraction(1), *(Fraction(up) / down for up, down in zip(births, deaths, strict=True))])
    answer = birth_death(list(map(float, births)), list(map(float, deaths)))
    assert answer.stationary[:20] + answer.stationary[-20:] == close(np.r_[weights[:20], weights[-20:]] / sum(weights))


def test_a_barrier_too_high_for_a_large_chain_is_an_error(monkeypatch):
    monkeypatch.setattr(limits, "CHAIN_DECIMAL_PRODUCTS", 100)
    with pytest.raises(NotConverged, match="range of a float"):
        birth_death([0.001] * 200 + [1] * 200, [1] * 200 + [0.001] * 200)


@pytest.mark.parametrize("sides", [(5_000,), (70, 90), (12, 13, 14), (2,) * 10])
def test_a_rugged_sparse_chain_keeps_its_digits(sides):
    shares = 10 ** np.random.default_rng(1).uniform(-40, 0, np.prod(sides))
    assert ctmc(sparse=entries(reversible(grid(*sides), shares))).stationary == close(shares / shares.sum(), 1e-11)


def test_a_state_that_all_others_lead_to_leaves_the_chain_sparse():
    size, up = 20_000, 0.9999
    ages = np.arange(size - 1)
    rates = sparse.coo_array(
        ([up] * (size - 1) + [1 - up] * (size - 2) + [1], ([*ages, *ages + 1], [*ages + 1, *ages * 0]))
    )
    answer, weights = dtmc(sparse=entries(rates)), up ** np.arange(size)
    assert answer.method == "elimination"
    np.testing.assert_allclose(answer.stationary, weights / weights.sum(), rtol=1e-10)


def test_many_classes_are_solved_side_by_side():
    rates = sparse.block_diag([sparse.coo_array([[0.0, count], [1, 0]]) for count in range(1, 501)])
    found = [each.stationary[0] for each in ctmc(sparse=entries(rates)).communicating_classes]
    assert found == close(1 / np.arange(2, 502))


def test_the_tandem_benchmark():
    # The Quantitative Verification Benchmark Set's result for a capacity of 7.
    assert ctmc(**tandem_request(*tandem_chain(7))).expected_reward == pytest.approx(7.74656218534, rel=1e-11)


def test_a_tangled_chain_is_solved_by_iteration(monkeypatch):
    random = np.random.default_rng(1)
    shares = random.uniform(1, 3, 1_000)
    body = {"sparse": entries(reversible(tangle(1_000, random), shares)), "target_states": ["0"]}
    eliminated = ctmc(**body)
    monkeypatch.setattr(limits, "CHAIN_FRONT", 100)
    answer = ctmc(**body)
    assert answer.stationary == close(shares / shares.sum(), 1e-9)
    assert answer.hitting.mean_times == close(eliminated.hitting.mean_times, 1e-9)
    assert (answer.method, codes(answer)) == ("iteration", ["absolute_accuracy"])


def test_an_iteration_does_not_trust_a_small_residual(monkeypatch):
    monkeypatch.setattr(limits, "CHAIN_FRONT", 100)
    monkeypatch.setattr(limits, "CHAIN_STEP_WORK", 10**8)
    random = np.random.default_rng(1)
    links = sparse.block_diag([tangle(1_000, random), tangle(1_000, random)]).tolil()
    links[0, 1_000] = links[1_000, 0] = 1e-14
    with pytest.raises(NotConverged, match="mixes too slowly"):
        ctmc(sparse=entries(reversible(links, np.repeat([1.0, 5.0], 1_000))))


def test_long_run_shares_leave_out_transient_states():
    rates = np.array([[0, 0, 1.0], [1, 0, 1], [3, 0, 0]])
    assert equations.long_run_shares(rates) == close([0.75, 0, 0.25])
