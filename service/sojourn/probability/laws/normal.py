"""The normal distribution: cut off at 0, as a time, and whole."""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from sojourn.probability.laws.base import Floats, Law
from sojourn.probability.laws.numerics import legendre, times


def bell(score: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-score * score / 2) / math.sqrt(2 * math.pi)


def normal_score(below: Floats, above: Floats) -> Floats:
    """The standard normal quantile, from whichever of the two has the digits."""
    return np.where(below <= 0.5, special.ndtri(below), -special.ndtri(above))


def normal_tail(order: int, t: Floats, centre: float, std: float) -> Floats:
    """E[X^order; X > t] of a whole normal distribution, by parts."""
    score = (t - centre) / std
    before, tail, edge = np.zeros(len(t)), special.ndtr(-score), std * bell(score)
    for step in range(order):
        before, tail = tail, centre * tail + step * std * std * before + times(t**step, edge)
    return tail


class PositiveNormal(Law):
    """A normal distribution with a centre of 0 or more, conditioned on being positive."""

    def __init__(self, centre: float, std: float) -> None:
        self.centre, self.std = centre, std
        ratio = centre / std
        self.kept = float(special.ndtr(ratio))
        hazard = math.exp(-ratio * ratio / 2) / math.sqrt(2 * math.pi) / self.kept
        self.mean = centre + std * hazard
        self.variance = std * std * (1 - hazard * (ratio + hazard))

    def sample(self, random: Generator, size: int) -> Floats:
        above = self.kept * (1 - random.random(size))
        return np.maximum(self.centre - self.std * special.ndtri(above), 0.0)

    def _moment(self, order: int) -> float:
        return float(self._tail(order, np.zeros(1))[0])

    def _tail(self, order: int, t: Floats) -> Floats:
        return normal_tail(order, t, self.centre, self.std) / self.kept

    def _head(self, order: int, t: Floats) -> Floats:
        # A difference would lose a small head's digits. It is integrated, from where the density is e^−45 of that at t.
        early = t - self.centre < self.std
        values = np.empty(len(t))
        whole = self.moment(order)
        values[~early] = whole - self._tail(order, t[~early]) if math.isfinite(whole) else whole
        ends, (points, weights) = t[early], legendre(40)
        scores = np.maximum((ends - self.centre) / self.std, -40.0)
        spans = np.minimum(scores + np.sqrt(scores * scores + 90), ends / self.std)
        back = np.outer(spans, points)
        terms = times((ends[:, None] - self.std * back) ** order, bell(scores[:, None] - back))
        values[early] = spans * (terms @ weights) / self.kept
        return values

    def _excess(self, t: Floats) -> Floats:
        return normal_excess(t - self.centre, self.std) / self.kept

    def _density(self, t: Floats) -> Floats:
        return bell((t - self.centre) / self.std) / (self.std * self.kept)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        cut = float(special.ndtr(-self.centre / self.std))
        values = self.centre + self.std * normal_score(cut + self.kept * below, self.kept * above)
        if (blurred := below < 1e-3 * cut).any():
            values[blurred] = super()._quantile(below[blurred], above[blurred])
        return values

    def _scaled(self, factor: float) -> Law:
        return PositiveNormal(self.centre * factor, self.std * factor)


def normal_excess(gap: Floats, std: float) -> Floats:
    """E[(X − t)+] of a whole normal distribution, where t is `gap` above the centre."""
    return np.maximum(std * bell(gap / std) - gap * special.ndtr(-gap / std), 0.0)


class Normal(Law):
    """The whole normal distribution, which is no time."""

    lowest = -math.inf

    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std, self.variance = mean, std, std * std

    def sample(self, random: Generator, size: int) -> Floats:
        return random.normal(self.mean, self.std, size)

    @property
    def corners(self) -> Floats:
        return np.empty(0)

    def _moment(self, order: int) -> float:
        return self.mean * self.moment(order - 1) + (order - 1) * self.variance * self.moment(order - 2)

    def _head(self, order: int, t: Floats) -> Floats:
        return (-1.0) ** order * normal_tail(order, -t, -self.mean, self.std)

    def _tail(self, order: int, t: Floats) -> Floats:
        return normal_tail(order, t, self.mean, self.std)

    def _excess(self, t: Floats) -> Floats:
        return normal_excess(t - self.mean, self.std)

    def _density(self, t: Floats) -> Floats:
        return bell((t - self.mean) / self.std) / self.std

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self.mean + self.std * normal_score(below, above)

    def _scaled(self, factor: float) -> Law:
        return Normal(self.mean * factor, self.std * factor)
