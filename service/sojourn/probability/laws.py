"""The mathematics of each family of distributions. `times.py` maps the vocabulary onto these."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]


class Law(ABC):
    mean: float
    variance: float
    is_smooth = False  # whether it has a density that changes little within 1% of any value

    @abstractmethod
    def sample(self, random: Generator, size: int) -> Floats:
        """Independent draws."""

    @property
    def is_random(self) -> bool:
        return True


class Constant(Law):
    def __init__(self, value: float) -> None:
        self.mean, self.variance = value, 0.0

    def sample(self, random: Generator, size: int) -> Floats:
        return np.full(size, self.mean)

    @property
    def is_random(self) -> bool:
        return False


class Exponential(Law):
    """Keeps both `rate` and `mean`, so that the one that was given is not rounded by two divisions."""

    is_smooth = True

    def __init__(self, *, rate: float | None = None, mean: float | None = None) -> None:
        self.rate = rate or 1 / (mean or math.nan)
        self.mean = mean or 1 / self.rate
        self.variance = self.mean * self.mean

    def sample(self, random: Generator, size: int) -> Floats:
        values = random.standard_exponential(size)
        values *= self.mean
        return values


class Gamma(Law):
    def __init__(self, mean: float, scv: float) -> None:
        self.mean, self.variance, self.scv = mean, scv * mean * mean, scv
        self.is_smooth = 0.01 < scv < 5

    def sample(self, random: Generator, size: int) -> Floats:
        return random.gamma(1 / self.scv, self.mean * self.scv, size)


class Lognormal(Law):
    def __init__(self, mean: float, scv: float) -> None:
        self.mean, self.variance = mean, scv * mean * mean
        self.log_std = math.sqrt(math.log1p(scv))
        self.is_smooth = 0.01 < scv < 100

    def sample(self, random: Generator, size: int) -> Floats:
        return self.mean * np.exp(self.log_std * (random.standard_normal(size) - self.log_std / 2))


class Weibull(Law):
    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale = shape, scale
        self.mean = scale * math.gamma(1 + 1 / shape)
        scv = math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))
        self.variance = max(scv, 0.0) * self.mean * self.mean

    def sample(self, random: Generator, size: int) -> Floats:
        return self.scale * random.standard_exponential(size) ** (1 / self.shape)


class Pareto(Law):
    def __init__(self, shape: float, minimum: float) -> None:
        self.shape, self.minimum = shape, minimum
        self.mean = minimum * shape / (shape - 1) if shape > 1 else math.inf
        self.variance = self.mean * self.mean / (shape * (shape - 2)) if shape > 2 else math.inf

    def sample(self, random: Generator, size: int) -> Floats:
        return self.minimum * np.exp(random.standard_exponential(size) / self.shape)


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


class Triangular(Law):
    def __init__(self, low: float, mode: float, high: float) -> None:
        self.low, self.width, self.peak = low, high - low, (mode - low) / (high - low)
        self.mean = (low + mode + high) / 3
        self.variance = self.width * self.width * (1 - self.peak * (1 - self.peak)) / 18

    def sample(self, random: Generator, size: int) -> Floats:
        return self.low + self.width * random.triangular(0.0, self.peak, 1.0, size)


class Choice:
    """Draws indexes in proportion to their weights."""

    def __init__(self, weights: ArrayLike) -> None:
        given = np.asarray(weights, float)
        self.probabilities: Floats = given / given.sum()
        self._equal = bool((given == given[0]).all())
        totals = np.cumsum(given)
        self._edges = totals / totals[-1]

    def sample(self, random: Generator, size: int) -> NDArray[np.intp]:
        if self._equal:
            return random.integers(len(self._edges), size=size)
        return np.searchsorted(self._edges, random.random(size), side="right")


class Buckets(Law):
    """Uniform within one of several intervals. An interval of width 0 is a single value."""

    def __init__(self, lows: ArrayLike, highs: ArrayLike, weights: ArrayLike) -> None:
        self.lows: Floats = np.asarray(lows, float)
        self.widths: Floats = np.asarray(highs, float) - self.lows
        self.choice = Choice(weights)
        self._spread = bool(self.widths.any())
        centres, shares = self.lows + self.widths / 2, self.choice.probabilities
        self.mean = float(np.sum(shares * centres))
        self.variance = float(np.sum(shares * ((centres - self.mean) ** 2 + self.widths**2 / 12)))

    def sample(self, random: Generator, size: int) -> Floats:
        picked = self.choice.sample(random, size)
        if not self._spread:
            return self.lows[picked]
        return self.lows[picked] + self.widths[picked] * random.random(size)


class Geometric(Law):
    def __init__(self, p: float) -> None:
        self.p, self.mean, self.variance = p, 1 / p, (1 - p) / (p * p)

    def sample(self, random: Generator, size: int) -> Floats:
        # In floats, because numpy's own geometric draws stop at the largest integer.
        return 1 + np.floor(random.standard_exponential(size) / -math.log1p(-self.p))


class Binomial(Law):
    def __init__(self, trials: int, p: float) -> None:
        self.trials, self.p, self.mean, self.variance = trials, p, trials * p, trials * p * (1 - p)

    def sample(self, random: Generator, size: int) -> Floats:
        return random.binomial(self.trials, self.p, size).astype(float)


class Poisson(Law):
    def __init__(self, mean: float) -> None:
        self.mean = self.variance = mean

    def sample(self, random: Generator, size: int) -> Floats:
        return random.poisson(self.mean, size).astype(float)


class DiscreteUniform(Law):
    def __init__(self, low: int, high: int) -> None:
        self.low, self.high = low, high
        self.mean, self.variance = (low + high) / 2, ((high - low + 1) ** 2 - 1) / 12

    def sample(self, random: Generator, size: int) -> Floats:
        return random.integers(self.low, self.high, size, endpoint=True).astype(float)
