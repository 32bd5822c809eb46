"""Laws that are lists: of values, or of intervals."""

from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from sojourn.probability.laws.base import PANEL_NODES, ROUNDING, Floats, Law, merged, panels, subdivided
from sojourn.probability.laws.numerics import power, times

# A bucket narrower than this share of its values needs only three nodes in a rule.
NARROW = 0.05


class Constant(Law):
    is_discrete = True

    def __init__(self, value: float) -> None:
        self.mean, self.variance = value, 0.0
        self.lowest = self.highest = value

    def sample(self, random: Generator, size: int) -> Floats:
        return np.full(size, self.mean)

    @property
    def is_random(self) -> bool:
        return False

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.mean], float), np.ones(1)

    def _moment(self, order: int) -> float:
        return power(self.mean, order)

    def _head(self, order: int, t: Floats) -> Floats:
        return np.where(t >= self.mean, self.moment(order), 0.0)

    def _tail(self, order: int, t: Floats) -> Floats:
        return np.where(t < self.mean, self.moment(order), 0.0)

    def _density(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return np.full_like(below, self.mean)

    def _scaled(self, factor: float) -> Law:
        return Constant(self.mean * factor)


class Choice:
    """Draws indexes in proportion to their weights."""

    def __init__(self, weights: ArrayLike) -> None:
        self.weights: Floats = np.asarray(weights, float)
        self.probabilities: Floats = self.weights / self.weights.sum()
        self._equal = bool((self.weights == self.weights[0]).all())
        totals = np.cumsum(self.weights)
        self._edges = totals / totals[-1]

    def sample(self, random: Generator, size: int) -> NDArray[np.intp]:
        if self._equal:
            return random.integers(len(self._edges), size=size)
        return np.searchsorted(self._edges, random.random(size), side="right")


class Buckets(Law):
    """Uniform within one of several intervals, which rise and do not overlap. Or single values, in any order."""

    def __init__(self, lows: ArrayLike, highs: ArrayLike, weights: ArrayLike) -> None:
        self.lows: Floats = np.asarray(lows, float)
        self.highs: Floats = np.asarray(highs, float)
        self.widths: Floats = self.highs - self.lows
        self.choice = Choice(weights)
        self.is_discrete = not self.widths.any()
        centres, shares = self.lows + self.widths / 2, self.choice.probabilities
        self.mean = float(np.sum(shares * centres))
        self.variance = float(np.sum(shares * ((centres - self.mean) ** 2 + self.widths**2 / 12)))
        self.lowest = float(self.lows.min(where=shares > 0, initial=np.inf))
        self.highest = float(self.highs.max(where=shares > 0, initial=-np.inf))
        self._sums: dict[int, tuple[Floats, Floats]] = {}

    def sample(self, random: Generator, size: int) -> Floats:
        picked = self.choice.sample(random, size)
        if self.is_discrete:
            return self.lows[picked]
        return self.lows[picked] + self.widths[picked] * random.random(size)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        lows, highs, weights = self._table
        return lows[lows == highs], weights[lows == highs] / weights.sum()

    @cached_property
    def corners(self) -> Floats:
        return self._table[0] if self.is_discrete else np.union1d(*self._table[:2])

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """The lows, highs and weights of the buckets that hold anything, rising. Whole weights add up exactly."""
        weights = self.choice.weights
        if self.is_discrete:
            values, totals = merged(self.lows, weights)
            return values, values, totals
        return self.lows[weights > 0], self.highs[weights > 0], weights[weights > 0]

    @cached_property
    def _total(self) -> float:
        return float(self._table[2].sum())

    @property
    def _has_steps(self) -> bool:
        return len(self.lows) > 1

    def _running(self, order: int) -> tuple[Floats, Floats]:
        """For each bucket, the part of a moment that lies in the buckets before it, and in those from it on."""
        if order not in self._sums:
            lows, highs, weights = self._table
            parts = weights * _mean_power(order, lows, highs)
            self._sums[order] = _running_sum(parts) / self._total, _running_sum(parts[::-1])[::-1] / self._total
        return self._sums[order]

    def _locate(self, t: Floats) -> tuple[NDArray[np.intp], Floats, Floats, Floats, Floats]:
        """The first bucket that ends after t: its index, its ends, and its probability before and after t."""
        lows, highs, weights = self._table
        at = np.searchsorted(highs, t, side="right")
        low, high, share = lows[at], highs[at], weights[at] / self._total
        width = np.where(t > low, high - low, np.inf)
        return at, low, high, share * ((t - low) / width), share * np.where(t > low, (high - t) / width, 1.0)

    def _moment(self, order: int) -> float:
        return float(self._running(order)[0][-1])

    def _head(self, order: int, t: Floats) -> Floats:
        at, low, _, before, _ = self._locate(t)
        return self._running(order)[0][at] + times(_mean_power(order, low, t), before)

    def _tail(self, order: int, t: Floats) -> Floats:
        at, low, high, _, after = self._locate(t)
        return self._running(order)[1][at + 1] + times(_mean_power(order, np.maximum(low, t), high), after)

    @cached_property
    def _excess_at_highs(self) -> Floats:
        lows, highs, _ = self._table
        onward = self._running(0)[1]
        areas = (lows[1:] - highs[:-1]) * onward[1:-1] + (highs - lows)[1:] * (onward[1:-1] + onward[2:]) / 2
        return _running_sum(areas[::-1])[::-1]

    def _excess(self, t: Floats) -> Floats:
        at, low, high, _, after = self._locate(t)
        within = after * (np.maximum(low - t, 0.0) + (high - t)) / 2
        return self._excess_at_highs[at] + (high - t) * self._running(0)[1][at + 1] + within

    def _density(self, t: Floats) -> Floats:
        at, low, high, _, _ = self._locate(t)
        return np.where(t >= low, self._table[2][at] / self._total / (high - low), 0.0)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        (lows, highs, weights), (before, onward), low = self._table, self._running(0), below <= 0.5
        from_start = np.searchsorted(before[1:], below * (1 - ROUNDING))
        from_end = len(lows) - np.searchsorted(onward[:0:-1], above * (1 + ROUNDING), side="right")
        at = np.minimum(np.where(low, from_start, from_end), len(lows) - 1)
        part = np.clip(np.where(low, below - before[at], above - onward[at + 1]) / (weights[at] / self._total), 0, 1)
        step = part * (highs[at] - lows[at])
        return np.where(low, lows[at] + step, highs[at] - step)

    def _rule(self) -> tuple[Floats, Floats]:
        floor = 1e-13 * self._table[1][0] if self.lowest == 0 else self.lowest
        edges = np.maximum(self.corners, floor)
        edges = subdivided(edges) if floor > 0 else edges
        lows, highs = edges[:-1], edges[1:]
        masses, narrow = self.density(lows) * (highs - lows), highs - lows < NARROW * lows
        nodes, weights = [edges[:1]], [self.cdf(edges[:1])]
        for chosen, count in ((narrow, 3), (~narrow, PANEL_NODES)):
            points, shares = panels(lows[chosen], highs[chosen], count)
            nodes.append(points.ravel())
            weights.append((shares * masses[chosen, None]).ravel())
        return np.concatenate(nodes), np.concatenate(weights)

    def _scaled(self, factor: float) -> Law:
        return Buckets(self.lows * factor, self.highs * factor, self.choice.weights)


def _mean_power(order: int, lows: Floats, highs: Floats) -> Floats:
    """The mean of x^order over each interval."""
    if lows is highs:
        return lows**order
    return sum((lows**step * highs ** (order - step) for step in range(order + 1)), np.zeros(len(lows))) / (order + 1)


def _running_sum(parts: Floats) -> Floats:
    """From 0. Extended precision, where there is any, keeps a million roundings from adding up."""
    return np.concatenate([[0.0], np.cumsum(parts, dtype=np.longdouble).astype(float)])
