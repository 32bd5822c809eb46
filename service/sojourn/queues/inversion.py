"""From a Laplace transform back to probabilities, with an estimate of the error.

A function that is damped by exp(−at) and wrapped around a period has its transform at a + 2πik / period as Fourier
coefficients. The series is cut off smoothly. Its error then falls faster than any power of the number of terms, except
right beside a jump or a kink. One period serves every time from an eighth to a quarter of it.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats
from sojourn.probability.transforms import Complexes
from sojourn.queues.durations import OutOfReach

Value = TypeVar("Value")

# Later periods add exp(−31) = 3e-14, and undoing the damping multiplies the rounding by up to exp(31 / 4) = 2,300.
DAMPING = 31.0
ALIASING = math.exp(-DAMPING)
FIRST_TERMS = 256
MOST_TERMS = 1 << 17
# The cut-off is this steep, so that it starts at 1 and ends at 0 to within rounding.
STEEPNESS = 11.5
# A jump at the very time that is asked for moves the answer by 4 times what the last terms show.
SAFETY = 4.0
# In rough nanoseconds, for one queue: no series is lengthened past the first, and nothing is computed past the second.
WORK_TO_REFINE = 1e9
MOST_WORK = 4e9


class Points:
    """Arguments of transforms, and what has been found at them."""

    def __init__(self, s: Complexes) -> None:
        self.s = s
        self._found: dict[Callable[[Points], Any], Any] = {}

    def of(self, function: Callable[["Points"], Value]) -> Value:
        if function not in self._found:
            self._found[function] = function(self)
        found: Value = self._found[function]
        return found


Drop = Callable[[Points], Complexes]
"""1 − the transform of a time."""


class Workshop:
    """What the inversions for one queue share: their points, and a limit on their work."""

    def __init__(self) -> None:
        self.work = 0.0
        self._points: dict[tuple[float, int, int], Points] = {}

    def spend(self, work: float) -> None:
        if self.work + work > MOST_WORK:
            raise OutOfReach
        self.work += work

    def points(self, period: float, first: int, count: int) -> Points:
        key = period, first, count
        if key not in self._points:
            self._points[key] = _contour(period, first, count)
        return self._points[key]


def _contour(period: float, first: int, count: int) -> Points:
    return Points(np.asarray((DAMPING + math.tau * 1j * np.arange(first, first + count)) / period, complex))


def period_for(time: float) -> float:
    if not 1e-290 < time < 1e290:
        raise OutOfReach
    return 4 * 2.0 ** math.ceil(math.log2(time))


def finite(function: Drop, points: Points) -> Complexes:
    """Arguments that are absurd for the queue's scale overflow."""
    with np.errstate(all="ignore"):
        values = function(points)
    if not np.isfinite(values).all():
        raise OutOfReach
    return values


def masses(drop: Drop, span: float, count: int) -> Floats:
    """The probabilities of the first `count` multiples of `span`, for a time that takes no other values."""
    size = max(4 << (count - 1).bit_length(), 64)
    points = _contour(size * span, 0, size // 2 + 1)
    found: Floats = -np.fft.irfft(finite(drop, points))[:count] * np.exp(DAMPING / size * np.arange(count))
    found[0] += 1
    return found


class Estimate(NamedTuple):
    before: float
    after: float
    density: float
    error: float
    """Of either tail."""


class Series:
    """Both tails of a distribution of total `mass`, within one period. `drop` is that mass less its transform.

    A `grain` is a spacing at which the distribution may ripple, like the multiples of a fixed service time. Between
    the harmonics of a ripple the coefficients are tiny, and a series that ends there only seems to have converged.
    """

    def __init__(self, drop: Drop, mass: float, period: float, grains: list[float], workshop: Workshop) -> None:
        self.drop, self.mass, self.period, self.grains, self.workshop = drop, mass, period, grains, workshop
        self._drops = self._s = np.empty(0, complex)
        self._ripples: dict[float, Complexes] = {}
        self._last_work = 0.0
        self._extend(FIRST_TERMS)

    def at(self, time: float, allowed: Callable[[Estimate], float]) -> Estimate:
        """Lengthens the series until its error is `allowed`, or until that is hopeless."""
        while True:
            estimate, lasting = self._sum(time)
            if estimate.error <= max(allowed(estimate), 2 * lasting) or len(self._s) >= MOST_TERMS:
                return estimate
            if self.workshop.work + 3 * self._last_work > WORK_TO_REFINE:
                return estimate
            try:
                self._extend(len(self._s))
            except OutOfReach:
                return estimate

    def _extend(self, count: int) -> None:
        before = self.workshop.work
        self.workshop.spend(300.0 * count)
        points = self.workshop.points(self.period, len(self._s), count)
        self._drops = np.concatenate([self._drops, finite(self.drop, points)])
        self._s = np.concatenate([self._s, points.s * self.period])
        self._last_work = self.workshop.work - before
        # The smaller tail has the smaller rounding.
        upper, lower = self._drops / self._s, (self.mass - self._drops) / self._s
        self._is_upper = bool(np.vdot(upper, upper).real <= np.vdot(lower, lower).real)
        terms = upper if self._is_upper else lower
        self._rounding = 4e-16 * math.sqrt(np.vdot(upper, upper).real)
        rows = terms * _filters(len(terms))
        self._rows = np.vstack([rows[0] * self._s, rows]).reshape(-1, FIRST_TERMS)

    def _sum(self, time: float) -> tuple[Estimate, float]:
        """With the part of its error that no more terms would remove."""
        share, count = time / self.period, len(self._s)
        growth = 2 * math.exp(DAMPING * share)
        phases = np.exp(_TURNS * share)
        sums = self._rows @ phases
        if count > FIRST_TERMS:
            self.workshop.work += 5.0 * count
            sums = sums.reshape(4, -1) @ np.exp(math.tau * 1j * (np.arange(0, count, FIRST_TERMS) * share % 1))
        slope, tail, last, earlier = (growth * sums).tolist()
        later = abs(tail.real) + (0.0 if self._is_upper else max(abs(self.mass), 1.0))
        # The modulus, unlike the real part, has no zeros by chance.
        passing, lasting = SAFETY * abs(last), growth * self._rounding + ALIASING * later
        # Right on a kink, `last` is real and the error is in proportion to 1 / count, so it can be taken out.
        if (on_kink := SAFETY * (2 * abs(last.imag) + abs(earlier.real - 1.5 * last.real))) < passing / 200:
            tail, passing = tail + 2 * last, on_kink
        density = (-slope.real if self._is_upper else slope.real) / self.period
        for grain in self.grains:
            if 6 * self.period > count * grain and grain > 1e-8 * time:
                ripple = SAFETY * growth * abs(complex(self._ripple(grain) @ phases))
                if 6 * self.period > MOST_TERMS * grain:
                    lasting += ripple
                else:
                    passing += ripple
        before, after = (self.mass - tail.real, tail.real) if self._is_upper else (tail.real, self.mass - tail.real)
        return Estimate(before, after, density, passing + lasting), lasting

    def _ripple(self, grain: float) -> Complexes:
        """The coefficients around the first harmonic, under a bell."""
        if grain not in self._ripples:
            first = max(round(self.period / grain) - FIRST_TERMS // 2, 0)
            points = self.workshop.points(self.period, first, FIRST_TERMS)
            self._ripples[grain] = finite(self.drop, points) / (points.s * self.period) * _BELL
        return self._ripples[grain]


_TURNS = math.tau * 1j * np.arange(FIRST_TERMS)
_BELL = np.exp(-((STEEPNESS * (np.arange(FIRST_TERMS) / FIRST_TERMS - 0.5)) ** 2))


@cache
def _filters(count: int) -> Floats:
    """The weights of the terms, their excess over those of a series two thirds as long, and that one's likewise."""
    weights = special.erfc(STEEPNESS * (np.outer([1.0, 1.5, 2.25], np.arange(count) / count) - 0.5)) / 2
    filters = np.vstack([weights[0], weights[:-1] - weights[1:]])
    filters[0, 0] /= 2
    return filters
