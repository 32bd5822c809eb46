"""Tests of whether numbers are independent and uniform."""

import math

import numpy as np
from scipy import special

from sojourn.model.generators import MOST_VALUES, Randomness, RandomnessRequest, RandomnessTest
from sojourn.model.rules import require_at_most
from sojourn.probability.laws import Floats

FEWEST_VALUES = 30
MOST_EXACT_KOLMOGOROV = 10_000
# Cells are as fine as leaves this many pairs of tuples in the same one: a lattice shows only in fine cells.
COLLISIONS = 50
MOST_DIVISIONS = {1: 100, 2: 64, 3: 32}


def examine(request: RandomnessRequest) -> Randomness:
    require_at_most(len(request.uniforms), MOST_VALUES, "uniforms", "/uniforms")
    values = np.array(request.uniforms)
    cells = [
        _cells(name, values, length) for length, name in enumerate(("frequency", "serial_pairs", "serial_triples"), 1)
    ]
    return Randomness(tests=[*cells, _runs(values), _kolmogorov_smirnov(values)])


def _cells(name: str, values: Floats, length: int) -> RandomnessTest:
    """Good's serial test: Pearson's statistic of all overlapping tuples, less that of the tuples one shorter."""
    size = len(values)
    finest = max(size // 100, min(size // 5, 10)) if length == 1 else (size * size / (2 * COLLISIONS)) ** (1 / length)
    divisions = max(2, min(int(finest), MOST_DIVISIONS[length]))
    digits = np.minimum((values * divisions).astype(np.int64), divisions - 1)
    codes, pearson = np.zeros(size, np.int64), [0.0]
    for place in range(length):
        codes = codes * divisions + np.roll(digits, -place)
        counts = np.bincount(codes, minlength=divisions ** (place + 1))
        pearson.append(float(((counts - size / len(counts)) ** 2).sum() * len(counts) / size))
    statistic, cells = max(pearson[-1] - pearson[-2], 0.0), divisions**length
    freedom = cells - cells // divisions

    # With few tuples in a cell the statistic is more skewed than a chi-square, so a gamma takes its three cumulants.
    variance = 2 * freedom * (1 - 1 / size)
    third = 8 * freedom + 4 * freedom * cells * (1 - 2 / divisions) / size
    scale = third / (2 * variance)
    shape = variance / scale**2
    tail = float(special.gammaincc(shape, max(shape + (statistic - freedom) / scale, 0.0)))
    return RandomnessTest(
        name=name, statistic=statistic, p_value=tail if size >= FEWEST_VALUES else None, degrees_of_freedom=freedom
    )


def _runs(values: Floats) -> RandomnessTest:
    """The number of runs up and down, in standard deviations from its mean. Too many are as bad as too few."""
    size, rises = len(values), np.diff(values) > 0
    runs = 1 + np.count_nonzero(rises[1:] != rises[:-1])
    score = float((runs - (2 * size - 1) / 3) / math.sqrt((16 * size - 29) / 90))
    return RandomnessTest(
        name="runs", statistic=score, p_value=math.erfc(abs(score) / math.sqrt(2)) if size >= FEWEST_VALUES else None
    )


def _kolmogorov_smirnov(values: Floats) -> RandomnessTest:
    size = len(values)
    gaps = np.sort(values) - np.arange(size) / size
    distance = float(max(gaps.max(), 1 / size - gaps.min()))
    if size <= MOST_EXACT_KOLMOGOROV:
        from scipy import stats  # slow to import

        tail = float(stats.kstwo.sf(distance, size))
    else:
        tail = float(special.kolmogorov((distance + 1 / (6 * size)) * math.sqrt(size)))
    return RandomnessTest(name="kolmogorov_smirnov", statistic=distance, p_value=tail)
