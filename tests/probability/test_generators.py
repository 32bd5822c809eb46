"""Generators against stepping through them, and the tests of randomness against good and bad sources."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from sojourn.model.generators import LcgRequest, RandomnessRequest
from sojourn.probability.congruential import generate
from sojourn.probability.primes import prime_factors
from sojourn.probability.randomness import examine


def generator(*numbers):
    return dict(zip(("multiplier", "increment", "modulus", "seed"), numbers, strict=True))


def run(*numbers, count=0, **fields):
    return generate(LcgRequest(generator=generator(*numbers), count=count, **fields))


def p_values(uniforms):
    return {test.name: test.p_value for test in examine(RandomnessRequest(uniforms=list(uniforms))).tests}


@pytest.mark.parametrize("modulus", [2, 9, 13, 16, 18, 24])
def test_every_small_generator_has_the_period_that_stepping_finds(modulus):
    found = {False: set(), True: set()}
    for multiplier, increment, seed in product(range(modulus), range(modulus), (1, modulus // 2)):
        answer = run(multiplier, increment, modulus, seed, count=2 * modulus)
        cycle = len(set(answer.values[modulus:]))
        assert (answer.period, answer.full_period) == (cycle, cycle == modulus)
        found[increment == 0].add((cycle, answer.longest_period))
    assert all(cycle == longest for cycle, longest in map(max, found.values()))


def test_well_known_generators():
    minimal = run(16807, 0, 2**31 - 1, 1, count=10_000)
    assert (minimal.values[-1], minimal.period, minimal.longest_period) == (1043618065, 2**31 - 2, 2**31 - 2)
    assert run(65539, 0, 2**31, 1).period == 2**29
    assert run(6364136223846793005, 1442695040888963407, 2**64, 0).period == 2**64


def test_the_reasons_name_what_fails():
    assert run(3, 3, 16, 7).reasons == ["4 divides the modulus, but not the multiplier less 1."]
    assert "repeat after 3" in run(3, 0, 13, 1).reasons[1]


def test_large_factors_are_found():
    assert prime_factors(2**64 - 1) == Counter([3, 5, 17, 257, 641, 65537, 6700417])
    assert prime_factors(41**2 * (2**31 - 1)) == {41: 2, 2**31 - 1: 1}


def test_shuffling_by_hand():
    # The table starts as 6, 1 and is refilled with 8, 11, 10, 5. The picks 1, 2, 0, 1 of 3 mean the slots 0, 1, 0, 0.
    answer = run(5, 3, 16, 7, count=300, shuffle_with=generator(1, 1, 3, 0), table_size=2)
    assert answer.values[:4] == [6, 1, 8, 10]
    late = answer.values[100:]
    assert answer.period == next(shift for shift in range(1, 100) if late[shift:] == late[:-shift])


@pytest.mark.parametrize("size", [1_000, 30_000])
def test_randu_is_rejected_by_its_triples(size):
    for seed in range(1, 20, 2):
        assert p_values(run(65539, 0, 2**31, seed, count=size).uniforms)["serial_triples"] < 0.001


def test_shuffling_hides_the_planes_of_randu():
    shuffled = run(65539, 0, 2**31, 1, count=10_000, shuffle_with=generator(16807, 0, 2**31 - 1, 1))
    assert min(p_values(shuffled.uniforms).values()) > 0.01


@pytest.mark.parametrize("size", [100, 1_000, 12_000])
def test_true_uniforms_are_rejected_as_often_as_the_level_says(size):
    random, runs = np.random.default_rng(size), 400
    found = np.array([list(p_values(random.random(size).tolist()).values()) for _ in range(runs)])
    for level in (0.01, 0.1, 0.3):
        least, most = stats.binom.interval(0.9999, runs, level)
        assert all(least <= rejected <= most for rejected in (found < level).sum(axis=0))


def test_each_test_sees_its_own_fault():
    values = np.random.default_rng(1).random(2_000)
    skewed, smoothed = p_values(values**1.3), p_values(stats.rankdata(values + np.roll(values, 1)) / 2_001)
    assert max(skewed["frequency"], skewed["kolmogorov_smirnov"], smoothed["runs"], smoothed["serial_pairs"]) < 1e-6
    assert min(skewed["runs"], smoothed["frequency"]) > 0.01
