"""Special functions and searches that keep their relative digits far into a tail."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

LARGE_SHAPE = 1e5
PROBES = 256


@cache
def legendre(count: int) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def power(base: float, exponent: float) -> float:
    """Infinite where Python's own power would raise."""
    with np.errstate(over="ignore"):
        return float(np.float64(base) ** exponent)


def times(factor: ArrayLike, share: ArrayLike) -> Floats:
    """A product that is 0 where the share is, even if the factor has overflowed."""
    product: Floats = np.where(np.equal(share, 0), 0.0, factor) * np.asarray(share)
    return product


def deviance(value: ArrayLike, centre: ArrayLike) -> Floats:
    """r − 1 − ln r at r = value / centre, without the cancellation near r = 1."""
    gap = np.subtract(value, centre) / centre
    near = np.clip(gap, -0.1, 0.1)
    odd = near / (2 + near)
    series = near * odd - 2 * odd**3 * np.polyval(1 / np.arange(15, 2, -2), odd * odd)
    return np.where(gap == near, series, gap - np.log(np.minimum(np.divide(value, centre), 1e308)))


def stirling_error(count: ArrayLike) -> Floats:
    """ln n! less Stirling's formula for it."""
    small, large = np.minimum(count, 16.0), np.maximum(count, 16.0)
    direct = special.gammaln(small + 1) - (small + 0.5) * np.log(small) + small - math.log(2 * math.pi) / 2
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], large**-2.0) / large
    return np.where(small < 16, direct, series)


def poisson_term(count: ArrayLike, mean: ArrayLike) -> Floats:
    """mean^count e^−mean / count!, for any real count above 0, in Loader's saddle-point form."""
    exponent = -stirling_error(count) - np.multiply(count, deviance(mean, count))
    term: Floats = np.exp(exponent) / np.sqrt(np.multiply(2 * math.pi, count))
    return term


def gamma_below(shape: ArrayLike, x: ArrayLike) -> Floats:
    """The regularised lower incomplete gamma function."""
    return _incomplete_gamma(shape, x, upper=False)


def gamma_above(shape: ArrayLike, x: ArrayLike) -> Floats:
    return _incomplete_gamma(shape, x, upper=True)


def _incomplete_gamma(shape: ArrayLike, x: ArrayLike, *, upper: bool) -> Floats:
    """scipy cuts its series short below the mean of a large shape. Temme's expansion (DLMF 8.12) serves there."""
    shapes, points = np.asarray(shape, float), np.asarray(x, float)
    values: Floats = (special.gammaincc if upper else special.gammainc)(shapes, points)
    if not (shapes > LARGE_SHAPE).any():
        return values
    shapes, points = np.broadcast_arrays(shapes, points)
    far = (shapes > LARGE_SHAPE) & (points > 0) & (shapes - points > 4 * np.sqrt(shapes))
    a, gap = shapes[far], (points[far] - shapes[far]) / shapes[far]
    eta = -np.sqrt(2 * deviance(points[far], a))
    series = 1 / gap - 1 / eta + (1 / eta**3 - 1 / gap**3 - 1 / gap**2 - 1 / (12 * gap)) / a
    below = special.ndtr(eta * np.sqrt(a)) - np.exp(-a * eta * eta / 2) / np.sqrt(2 * math.pi * a) * series
    values[far] = 1 - below if upper else np.maximum(below, 0.0)
    return values


def least_float(holds: Callable[[Floats], Flags], low: float, high: float, size: int, probes: int = PROBES) -> Floats:
    """For each of `size` rising conditions, the least float from `low` to `high` at which it holds.

    `holds` gets a row of points for each condition. The search is over the floats' ranks, so it ends on a jump exactly.
    It tries about `probes` points in each round.
    """
    sections = max(2, probes // max(size, 1))
    first, last = _flipped(np.array([low, high], float).view(np.int64))
    fails, passes, rows = np.full(size, first - 1), np.full(size, last), np.arange(size)
    while (fails + 1 < passes).any():
        step = np.maximum(passes // sections - fails // sections, 1)
        tried = np.minimum(fails[:, None] + step[:, None] * np.arange(1, sections), passes[:, None])
        held = np.column_stack([holds(_flipped(tried).view(float)) | (tried == passes[:, None]), np.ones(size, bool)])
        ranks, found = np.column_stack([fails, tried, passes]), held.argmax(axis=1)
        fails, passes = ranks[rows, found], ranks[rows, found + 1]
    return _flipped(passes).view(float)


def _flipped(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Turns the bits of floats into their ranks, and back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)
