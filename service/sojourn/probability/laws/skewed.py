"""Families that can have a heavy tail."""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from sojourn.probability.laws.base import Floats, Law
from sojourn.probability.laws.gamma import cumulative_hazard
from sojourn.probability.laws.normal import bell, normal_score
from sojourn.probability.laws.numerics import power, times


class Lognormal(Law):
    def __init__(self, mean: float, scv: float) -> None:
        self.mean, self.variance, self.scv = mean, scv * mean * mean, scv
        self.log_std = math.sqrt(math.log1p(scv))
        self.is_smooth = 0.01 < scv < 100

    def sample(self, random: Generator, size: int) -> Floats:
        return self.mean * np.exp(self.log_std * (random.standard_normal(size) - self.log_std / 2))

    def _score(self, t: Floats) -> Floats:
        return np.log(t / self.mean) / self.log_std + self.log_std / 2

    def _moment(self, order: int) -> float:
        return power(self.mean * power(1 + self.scv, (order - 1) / 2), order)

    def _part(self, order: int, score: Floats) -> Floats:
        if math.isfinite(whole := self.moment(order)):
            return whole * special.ndtr(score)
        return np.exp(order * (math.log(self.mean) + (order - 1) * self.log_std**2 / 2) + special.log_ndtr(score))

    def _head(self, order: int, t: Floats) -> Floats:
        return self._part(order, self._score(t) - order * self.log_std)

    def _tail(self, order: int, t: Floats) -> Floats:
        return self._part(order, order * self.log_std - self._score(t))

    def _density(self, t: Floats) -> Floats:
        return times(1 / (t * self.log_std), bell(self._score(t)))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self.mean * np.exp(self.log_std * (normal_score(below, above) - self.log_std / 2))

    def _scaled(self, factor: float) -> Law:
        return Lognormal(self.mean * factor, self.scv)


class Weibull(Law):
    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.mean = scale * math.gamma(1 + 1 / shape)
        self.variance = weibull_scv(shape) * self.mean * self.mean

    def sample(self, random: Generator, size: int) -> Floats:
        return self.scale * random.standard_exponential(size) ** (1 / self.shape)

    def _hazard(self, t: Floats) -> Floats:
        return (t / self.scale) ** self.shape

    def _moment(self, order: int) -> float:
        return power(self.scale * math.exp(math.lgamma(1 + order / self.shape) / order), order)

    def _head(self, order: int, t: Floats) -> Floats:
        hazard, shape = self._hazard(t), 1 + order / self.shape
        if not order:
            return -np.expm1(-hazard)
        values = times(self.moment(order), special.gammainc(shape, hazard))
        if math.isinf(self.moment(order)):  # Kummer's series does without the moment
            early = hazard < shape
            x = hazard[early]
            values[early] = t[early] ** order * x * np.exp(-x) * special.hyp1f1(1, shape + 1, x) / shape
        return values

    def _tail(self, order: int, t: Floats) -> Floats:
        if not order:
            return np.exp(-self._hazard(t))
        return times(self.moment(order), special.gammaincc(1 + order / self.shape, self._hazard(t)))

    def _excess(self, t: Floats) -> Floats:
        hazard = self._hazard(t)
        return np.where(hazard < 1e-17, self.mean - t, self.mean * special.gammaincc(1 / self.shape, hazard))

    def _density(self, t: Floats) -> Floats:
        return times(self.shape / self.scale * (t / self.scale) ** (self.shape - 1), np.exp(-self._hazard(t)))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self.scale * cumulative_hazard(below, above) ** (1 / self.shape)

    def _scaled(self, factor: float) -> Law:
        return Weibull(self.shape, self.scale * factor)


def weibull_scv(shape: float) -> float:
    if shape < 1e3:
        return math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))
    # The two logarithms cancel here, so their difference is summed from the series of ln Γ(1 + x).
    return math.expm1(sum(float(special.zeta(n)) * (2**n - 2) / n * (-1 / shape) ** n for n in range(2, 8)))


class Pareto(Law):
    def __init__(self, shape: float, minimum: float) -> None:
        self.shape, self.minimum, self.lowest = shape, minimum, minimum
        self.mean = minimum * shape / (shape - 1) if shape > 1 else math.inf
        self.variance = self.mean * self.mean / (shape * (shape - 2)) if shape > 2 else math.inf

    def sample(self, random: Generator, size: int) -> Floats:
        return self.minimum * np.exp(random.standard_exponential(size) / self.shape)

    def _log_ratio(self, t: Floats) -> Floats:
        near = np.log1p((t - self.minimum) / self.minimum)
        return np.where(np.isfinite(near), near, np.log(t) - math.log(self.minimum))

    def _moment(self, order: int) -> float:
        return power(self.minimum, order) * self.shape / (self.shape - order) if self.shape > order else math.inf

    def _head(self, order: int, t: Floats) -> Floats:
        ratio = self._log_ratio(t)
        gap = order - self.shape
        # Taken from the end that holds most of it, so that nothing overflows before the result does.
        end = np.exp(order * math.log(self.minimum) + max(gap, 0) * ratio)
        return times(end, self.shape * ratio * special.exprel(-abs(gap) * ratio))

    def _tail(self, order: int, t: Floats) -> Floats:
        if self.shape <= order:
            return np.full(len(t), math.inf)
        return times(self.moment(order), np.exp((order - self.shape) * self._log_ratio(t)))

    def _excess(self, t: Floats) -> Floats:
        return self._tail(1, t) / self.shape

    def _density(self, t: Floats) -> Floats:
        return self.shape / t * self._tail(0, t)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self.minimum * np.exp(cumulative_hazard(below, above) / self.shape)

    def _scaled(self, factor: float) -> Law:
        return Pareto(self.shape, self.minimum * factor)
