"""The gamma family, and the exponential within it."""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from sojourn.probability.laws.base import Floats, Law
from sojourn.probability.laws.numerics import LARGE_SHAPE, gamma_above, gamma_below, poisson_term, times


class _GammaFamily(Law):
    """x^n times a gamma density is a gamma density of a shape n higher, which gives every partial moment."""

    scv: float

    def phases(self, most: int) -> tuple[Floats, Floats] | None:
        count = round(1 / self.scv)
        if count > most or abs(count * self.scv - 1) > 1e-14:
            return None
        return np.eye(count)[0], (np.eye(count, k=1) - np.eye(count)) * (count / self.mean)

    def _moment(self, order: int) -> float:
        return math.prod(self.mean * (1 + step * self.scv) for step in range(order))

    def _head(self, order: int, t: Floats) -> Floats:
        return times(self.moment(order), gamma_below(1 / self.scv + order, t / (self.mean * self.scv)))

    def _tail(self, order: int, t: Floats) -> Floats:
        return times(self.moment(order), gamma_above(1 / self.scv + order, t / (self.mean * self.scv)))


class Exponential(_GammaFamily):
    """Keeps both `rate` and `mean`, so that the one that was given is not rounded by two divisions."""

    is_smooth = True
    scv = 1.0

    def __init__(self, *, rate: float | None = None, mean: float | None = None) -> None:
        self.rate = rate or 1 / (mean or math.nan)
        self.mean = mean or 1 / self.rate
        self.variance = self.mean * self.mean

    def sample(self, random: Generator, size: int) -> Floats:
        values = random.standard_exponential(size)
        values *= self.mean
        return values

    def phases(self, most: int) -> tuple[Floats, Floats] | None:
        return (np.ones(1), np.full((1, 1), -float(self.rate))) if most >= 1 else None

    def _head(self, order: int, t: Floats) -> Floats:
        return super()._head(order, t) if order else -np.expm1(-self.rate * t)

    def _tail(self, order: int, t: Floats) -> Floats:
        return super()._tail(order, t) if order else np.exp(-self.rate * t)

    def _excess(self, t: Floats) -> Floats:
        return self.mean * np.exp(-self.rate * t)

    def _density(self, t: Floats) -> Floats:
        return self.rate * np.exp(-self.rate * t)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self.mean * cumulative_hazard(below, above)

    def _scaled(self, factor: float) -> Law:
        return Exponential(rate=self.rate / factor, mean=self.mean * factor)


class Gamma(_GammaFamily):
    def __init__(self, mean: float, scv: float) -> None:
        self.mean, self.variance, self.scv = mean, scv * mean * mean, scv
        self.is_smooth = 0.01 < scv < 5

    def sample(self, random: Generator, size: int) -> Floats:
        return random.gamma(1 / self.scv, self.mean * self.scv, size)

    def _density(self, t: Floats) -> Floats:
        shape, scale = 1 / self.scv, self.mean * self.scv
        x = np.minimum(t / scale, 1e300)
        if shape > 2:
            return poisson_term(shape - 1, x) / scale
        exponent: Floats = np.asarray(special.xlogy(shape - 1, x), float) - x - math.lgamma(shape)
        return np.exp(exponent) / scale

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        shape, low, values = 1 / self.scv, below <= 0.5, np.empty(len(below))
        if shape > LARGE_SHAPE:
            return super()._quantile(below, above)
        values[low], values[~low] = special.gammaincinv(shape, below[low]), special.gammainccinv(shape, above[~low])
        return self.mean * self.scv * values

    def _scaled(self, factor: float) -> Law:
        return Gamma(self.mean * factor, self.scv)


def cumulative_hazard(below: Floats, above: Floats) -> Floats:
    """−ln `above`, from whichever of the two has the digits."""
    return np.where(below <= 0.5, -np.log1p(-below), -np.log(above))
