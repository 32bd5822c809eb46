"""What every law can tell."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from sojourn.probability.laws.numerics import least_float, legendre, times

Floats = NDArray[np.float64]

# A step of the cdf that misses a level by no more than this share of it reaches the level: ten tenths make a whole.
ROUNDING = 1e-13

# A rule's panels end at these levels, and span at most e² each: ten nodes then follow exp(−s x) at every s.
LOWER_LEVELS = np.array([1e-13, 1e-9, 1e-6, 1e-4, 3e-3, 0.05, 0.25, 0.5])
UPPER_LEVELS = np.array([0.2, 0.03, 1e-3, 1e-5, 1e-8, 1e-11, 1e-15, 1e-20, 1e-25])
PANEL_SPAN = 2.0
PANEL_NODES = 10


class Law(ABC):
    """A family fills in the private methods, which get a flat array of points from `lowest` to short of `highest`."""

    mean: float
    variance: float
    is_smooth = False  # whether it has a density that changes little within 1% of any value
    is_discrete = False
    lowest = 0.0
    highest = math.inf

    @abstractmethod
    def sample(self, random: Generator, size: int) -> Floats:
        """Independent draws."""

    @property
    def is_random(self) -> bool:
        return True

    def moment(self, order: int) -> float:
        """E[X^order]."""
        if order < 2:
            return self.mean if order else 1.0
        with np.errstate(over="ignore"):
            return float(self._moment(order))

    def head_moment(self, order: int, t: ArrayLike) -> Floats:
        """E[X^order; X ≤ t]."""
        return self._across(t, lambda inside: self._head(order, inside), 0.0, self.moment(order))

    def tail_moment(self, order: int, t: ArrayLike) -> Floats:
        """E[X^order; X > t]."""
        return self._across(t, lambda inside: self._tail(order, inside), self.moment(order), 0.0)

    def cdf(self, t: ArrayLike) -> Floats:
        shares = self.head_moment(0, t)
        return np.minimum(shares, 1.0, out=shares)

    def sf(self, t: ArrayLike) -> Floats:
        shares = self.tail_moment(0, t)
        return np.minimum(shares, 1.0, out=shares)

    def excess(self, t: ArrayLike) -> Floats:
        """E[(X − t)+]."""
        return self._across(t, self._excess, self.mean - np.minimum(np.asarray(t, float), self.lowest), 0.0)

    def density(self, t: ArrayLike) -> Floats:
        """Of the continuous part. Where it jumps, this is its value on the right."""
        return self._across(t, self._density, 0.0, 0.0)

    def quantile(self, below: ArrayLike, above: ArrayLike | None = None) -> Floats:
        """The least t with P(X ≤ t) ≥ `below`. `above` is 1 − `below` without its rounding."""
        lower = np.asarray(below, float)
        if above is None:
            above = 1 - lower + (2.0**-54 * (lower < 1) if self._has_steps else 0.0)
        lower, upper = np.broadcast_arrays(lower, np.asarray(above, float))
        values = np.where(lower <= 0, self.lowest, self.highest).astype(float)
        inside = (lower > 0) & (upper > 0)
        with np.errstate(over="ignore", divide="ignore"):
            values[inside] = np.clip(self._quantile(lower[inside], upper[inside]), self.lowest, self.highest)
        return values

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        """The values that have a probability of their own, rising, and those probabilities."""
        return np.empty(0), np.empty(0)

    @property
    def corners(self) -> Floats:
        """The finite points, rising, where the cdf jumps or the density jumps or kinks."""
        return self.atoms[0] if self.is_discrete else np.array([self.lowest], float)

    @cached_property
    def rule(self) -> tuple[Floats, Floats]:
        """Rising nodes and positive weights, with Σ weight × f(node) = E[f(X)] for a smooth and bounded f."""
        if self.is_discrete:
            return self.atoms
        with np.errstate(over="ignore", divide="ignore"):
            return merged(*self._rule())

    def scaled(self, factor: float) -> "Law":
        """The law of `factor` × X, for a factor above 0."""
        return self if factor == 1 else self._scaled(factor)

    def phases(self, most: int) -> tuple[Floats, Floats] | None:
        """The initial probabilities and the subgenerator, if the law is phase-type with at most `most` phases."""
        return None

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    @abstractmethod
    def _head(self, order: int, t: Floats) -> Floats: ...

    @abstractmethod
    def _tail(self, order: int, t: Floats) -> Floats: ...

    @abstractmethod
    def _density(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _scaled(self, factor: float) -> "Law": ...

    @property
    def _has_steps(self) -> bool:
        """Whether the quantile function may jump."""
        return self.is_discrete

    def _excess(self, t: Floats) -> Floats:
        return np.maximum(self._tail(1, t) - t * self._tail(0, t), 0.0)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        slack, low, values = ROUNDING * self._has_steps, below <= 0.5, np.empty(len(below))
        least, most = below[low, None] * (1 - slack), above[~low, None] * (1 + slack)
        values[low] = least_float(lambda t: self.cdf(t) >= least, self.lowest, self.highest, len(least))
        values[~low] = least_float(lambda t: self.sf(t) <= most, self.lowest, self.highest, len(most))
        return values

    def _across(self, t: ArrayLike, within: Callable[[Floats], Floats], before: ArrayLike, after: float) -> Floats:
        points = np.asarray(t, float)
        values = np.where(points < self.lowest, before, float(after))
        inside = (points >= self.lowest) & (points < self.highest)
        if inside.any():
            with np.errstate(over="ignore", divide="ignore"):
                values[inside] = within(points[inside])
        return values

    def _rule(self) -> tuple[Floats, Floats]:
        """Gauss's rule on panels, each with its exact probability. What lies beyond them goes to the two ends."""
        edges = self._panel_edges()
        below, above = self.cdf(edges), self.sf(edges)
        masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))
        nodes, weights = panels(edges[:-1], edges[1:], PANEL_NODES)
        weights = weights * self.density(nodes) + np.finfo(float).tiny
        weights = times(masses[:, None], weights / weights.sum(axis=1, keepdims=True))
        return np.r_[edges[0], nodes.ravel(), edges[-1]], np.r_[below[0], weights.ravel(), above[-1]]

    def _panel_edges(self) -> Floats:
        marks = self.quantile(np.r_[LOWER_LEVELS, 1 - UPPER_LEVELS], np.r_[1 - LOWER_LEVELS, UPPER_LEVELS])
        if self.lowest < 0:
            return np.union1d(marks, self.corners)
        # Values this far below the usual ones all count as one, or a steep pole at 0 would take thousands of nodes.
        floor = max(marks[0], 1e-30 * min(self.mean, marks[len(LOWER_LEVELS) + 1]), 1e-300)
        return subdivided(np.unique(np.clip(np.r_[marks, self.corners], self.lowest or min(floor, 1e300), 1e300)))


def subdivided(edges: Floats) -> Floats:
    """Positive edges, with more between any two that are over `PANEL_SPAN` apart in their logarithms."""
    counts = np.ceil(np.diff(np.log(edges)) / PANEL_SPAN).astype(int)
    more = [np.geomspace(edges[at], edges[at + 1], counts[at] + 1)[1:-1] for at in np.flatnonzero(counts > 1)]
    return np.unique(np.concatenate([edges, *more]))


def panels(lows: Floats, highs: Floats, count: int) -> tuple[Floats, Floats]:
    """For each interval, a row of Gauss's nodes and one of weights that sum to 1: in ln x, if all are positive."""
    points, weights = legendre(count)
    if (lows <= 0).any():
        return lows[:, None] + np.outer(highs - lows, points), np.tile(weights, (len(lows), 1))
    growth = np.exp(np.outer(np.log1p((highs - lows) / lows), points))
    return lows[:, None] * growth, growth * weights / (growth @ weights)[:, None]


def merged(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct values that have any weight, rising, and the total weight of each."""
    distinct, places = np.unique(values[weights > 0], return_inverse=True)
    return distinct, np.bincount(places, weights[weights > 0]).astype(float)
