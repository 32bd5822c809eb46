import numpy as np
import pytest

from sojourn.markov import fitting, paths
from sojourn.model.markov import ChainFitRequest, SamplePathRequest
from sojourn.model.validation import parse
from tests.markov.reference import codes

MATRIX = [[0.1, 0.9, 0], [0.3, 0.3, 0.4], [1, 0, 0]]


def sample(**body):
    return paths.sample(parse(SamplePathRequest, body))


def fit(*sequences):
    return fitting.fit(parse(ChainFitRequest, {"sequences": list(sequences)}))


def test_a_fit_recovers_the_chain_behind_a_path():
    path = sample(dtmc={"matrix": MATRIX, "initial_state": "2"}, length=50_000, seed=1)
    assert (len(path.states), path.states[0], path.times) == (50_000, "2", None)
    assert np.array(fit(path.states).matrix) == pytest.approx(np.array(MATRIX), rel=0.05)


def test_a_drawn_seed_repeats_the_path():
    path = sample(dtmc={"matrix": MATRIX}, length=100)
    assert sample(dtmc={"matrix": MATRIX}, length=100, seed=path.seed) == path


def test_stays_have_the_mean_that_the_rates_give():
    stays = np.diff(sample(ctmc={"matrix": [[-2, 2], [10, -10]]}, length=40_000, seed=1).times)
    assert (stays[::2].mean(), stays[1::2].mean()) == pytest.approx((0.5, 0.1), rel=0.03)


def test_a_path_in_continuous_time_ends_where_it_is_absorbed():
    path = sample(ctmc={"transitions": [{"source": "up", "target": "down", "value": 1}]}, length=10)
    assert (path.states, len(path.times), codes(path)) == (["up", "down"], 2, ["absorbed"])


def test_a_fit_counts_within_sequences_and_names_a_state_that_was_never_left():
    fitted = fit(["b", "a", "b"], ["a", "zebra"])
    assert (fitted.states, fitted.counts) == (["a", "b", "zebra"], [[0, 1, 1], [1, 0, 0], [0, 0, 0]])
    assert fitted.matrix == [[0, 0.5, 0.5], [1, 0, 0], [0, 0, 1]]
    assert ["zebra" in warning.detail for warning in fitted.warnings] == [True]
