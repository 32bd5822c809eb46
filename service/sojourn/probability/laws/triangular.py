"""The triangular distribution."""

import numpy as np
from numpy.random import Generator

from sojourn.probability.laws.base import Floats, Law
from sojourn.probability.laws.numerics import legendre


class Triangular(Law):
    def __init__(self, low: float, mode: float, high: float) -> None:
        self.low, self.width, self.peak = low, high - low, (mode - low) / (high - low)
        self.lowest, self.mode, self.highest = low, mode, high
        self.mean = (low + mode + high) / 3
        self.variance = self.width * self.width * (1 - self.peak * (1 - self.peak)) / 18

    def sample(self, random: Generator, size: int) -> Floats:
        return self.low + self.width * random.triangular(0.0, self.peak, 1.0, size)

    @property
    def corners(self) -> Floats:
        return np.unique(np.array([self.lowest, self.mode, self.highest], float))

    def _between(self, order: int, starts: Floats, ends: Floats, origin: Floats | float = 0.0) -> Floats:
        """E[(X − origin)^order; start < X ≤ end]. On each side of the mode, Gauss's rule is exact for it."""
        points, weights = legendre(order // 2 + 2)
        total = np.zeros(len(starts))
        for foot, clamp in ((self.lowest, np.minimum), (self.highest, np.maximum)):
            if foot != self.mode:
                start = clamp(starts, self.mode)
                span = clamp(ends, self.mode) - start
                steps = np.outer(points, span)
                heights = (start - foot + steps) / (self.mode - foot)
                total += 2 * span / self.width * (weights @ (heights * (start - origin + steps) ** order))
        return total

    def _moment(self, order: int) -> float:
        return float(self._tail(order, np.array([self.lowest], float))[0])

    def _head(self, order: int, t: Floats) -> Floats:
        return self._between(order, np.full_like(t, self.lowest), t)

    def _tail(self, order: int, t: Floats) -> Floats:
        return self._between(order, t, np.full_like(t, self.highest))

    def _excess(self, t: Floats) -> Floats:
        return self._between(1, t, np.full_like(t, self.highest), t)

    def _density(self, t: Floats) -> Floats:
        foot = np.where(t < self.mode, self.lowest, self.highest)
        return 2 / self.width * ((t - foot) / (self.mode - foot))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        rise, fall = self.peak, (self.highest - self.mode) / self.width
        early = np.where(below <= 0.5, below <= rise, above > fall)
        from_low = np.where(early, np.sqrt(below * rise), (below + above * rise) / (1 + np.sqrt(above * fall)))
        from_high = np.where(early, (above + below * fall) / (1 + np.sqrt(below * rise)), np.sqrt(above * fall))
        return np.where(below <= 0.5, self.lowest + self.width * from_low, self.highest - self.width * from_high)

    def _scaled(self, factor: float) -> Law:
        return Triangular(self.lowest * factor, self.mode * factor, self.highest * factor)
