"""Laws of whole numbers."""

import math
from abc import abstractmethod
from functools import cache, cached_property

import numpy as np
from numpy.random import Generator
from scipy import special

from sojourn.model.rules import require_at_most
from sojourn.probability.laws.base import ROUNDING, Floats, Law
from sojourn.probability.laws.gamma import cumulative_hazard
from sojourn.probability.laws.numerics import gamma_above, gamma_below, poisson_term, power, times

MOST_ATOMS = 5_000_000
LEFT_OUT = 4e-21  # on each side


class Count(Law):
    is_discrete = True

    @abstractmethod
    def mass(self, counts: Floats) -> Floats:
        """The probabilities of whole numbers from `lowest` to `highest`."""

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        first, last = self.quantile([LEFT_OUT, 1.0], [1.0, LEFT_OUT])
        require_at_most(last - first + 1, MOST_ATOMS, "values of a discrete distribution")
        values = np.arange(first, last + 1)
        return values, self.mass(values)

    def _density(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def _scaled(self, factor: float) -> Law:
        return Multiples(self, factor)


@cache
def _partitions(size: int, parts: int) -> int:
    """Stirling's numbers of the second kind, which turn falling powers into powers."""
    if not size or not parts:
        return int(size == parts)
    return parts * _partitions(size - 1, parts) + _partitions(size - 1, parts - 1)


class _Factorial(Count):
    """Weighting by the falling power x(x − 1)…(x − j + 1) gives a count of the same kind, moved up by j."""

    @abstractmethod
    def _falling_moment(self, j: int) -> float: ...

    @abstractmethod
    def _weighted_share(self, j: int, counts: Floats, *, upper: bool) -> Floats:
        """The share of the j-th falling moment that lies above each count, or up to it. No count is under j."""

    def _terms(self, order: int) -> list[tuple[int, float]]:
        terms = [(j, _partitions(order, j) * self._falling_moment(j)) for j in range(min(order, 1), order + 1)]
        return [(j, weight) for j, weight in terms if weight]

    def _part(self, order: int, t: Floats, *, upper: bool) -> Floats:
        counts, total = np.minimum(np.floor(t) - self.lowest, 1e150), np.zeros(len(t))
        for j, weight in self._terms(order):
            shares = np.full(len(t), float(upper))
            shares[counts >= j] = self._weighted_share(j, counts[counts >= j], upper=upper)
            total += times(weight, shares)
        return total

    def _moment(self, order: int) -> float:
        return sum(weight for _, weight in self._terms(order))

    def _head(self, order: int, t: Floats) -> Floats:
        return self._part(order, t, upper=False)

    def _tail(self, order: int, t: Floats) -> Floats:
        return self._part(order, t, upper=True)


class Geometric(_Factorial):
    """Its falling moments are those of the failures, X − 1."""

    lowest = 1.0

    def __init__(self, p: float) -> None:
        self.p, self.mean, self.variance = p, 1 / p, (1 - p) / (p * p)

    def sample(self, random: Generator, size: int) -> Floats:
        # In floats, because numpy's own geometric draws stop at the largest integer.
        return 1 + np.floor(random.standard_exponential(size) / -math.log1p(-self.p))

    def mass(self, counts: Floats) -> Floats:
        return self.p * np.exp((counts - 1) * math.log1p(-self.p))

    def _terms(self, order: int) -> list[tuple[int, float]]:
        return [(j, _partitions(order + 1, j + 1) * self._falling_moment(j)) for j in range(order + 1)]

    def _falling_moment(self, j: int) -> float:
        return math.factorial(j) * power((1 - self.p) / self.p, j)

    def _weighted_share(self, j: int, counts: Floats, *, upper: bool) -> Floats:
        if j:
            return (special.betaincc if upper else special.betainc)(j + 1, counts - j + 1, self.p)
        exponent = (counts + 1) * math.log1p(-self.p)
        return np.exp(exponent) if upper else -np.expm1(exponent)

    def _excess(self, t: Floats) -> Floats:
        return self._tail(0, t) * (self.mean - t % 1)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return np.ceil(cumulative_hazard(below * (1 - ROUNDING), above * (1 + ROUNDING)) / -math.log1p(-self.p))


class Binomial(_Factorial):
    def __init__(self, trials: int, p: float) -> None:
        self.trials, self.p, self.mean, self.variance = trials, p, trials * p, trials * p * (1 - p)
        self.highest = float(trials)

    def sample(self, random: Generator, size: int) -> Floats:
        return random.binomial(self.trials, self.p, size).astype(float)

    def mass(self, counts: Floats) -> Floats:
        # Two Poisson counts, given their total.
        successes, failures = Poisson(self.mean), Poisson(self.trials * (1 - self.p))
        return successes.mass(counts) * failures.mass(self.trials - counts) / poisson_term(self.highest, self.highest)

    def _falling_moment(self, j: int) -> float:
        return math.perm(self.trials, j) * self.p**j

    def _weighted_share(self, j: int, counts: Floats, *, upper: bool) -> Floats:
        share = special.betainc if upper else special.betaincc
        return np.asarray(share(counts - j + 1, self.trials - counts, self.p), float)


class Poisson(_Factorial):
    def __init__(self, mean: float) -> None:
        self.mean = self.variance = mean

    def sample(self, random: Generator, size: int) -> Floats:
        return random.poisson(self.mean, size).astype(float)

    def mass(self, counts: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.where(counts > 0, poisson_term(np.maximum(counts, 1.0), self.mean), math.exp(-self.mean))

    def _falling_moment(self, j: int) -> float:
        return self.mean**j

    def _weighted_share(self, j: int, counts: Floats, *, upper: bool) -> Floats:
        return (gamma_below if upper else gamma_above)(counts - j + 1, self.mean)


class DiscreteUniform(Count):
    def __init__(self, low: int, high: int) -> None:
        self.low, self.high, self.size = low, high, high - low + 1
        self.lowest, self.highest = float(low), float(high)
        self.mean, self.variance = (low + high) / 2, ((high - low + 1) ** 2 - 1) / 12

    def sample(self, random: Generator, size: int) -> Floats:
        return random.integers(self.low, self.high, size, endpoint=True).astype(float)

    def mass(self, counts: Floats) -> Floats:
        return np.full(len(counts), 1 / self.size)

    def _between(self, order: int, first: Floats | float, last: Floats) -> Floats:
        """The part of a moment of order up to 5 that lies in a range, from the range's central moments."""
        count, centre = last - first + 1, (first + last) / 2
        central: dict[int, Floats | float] = {
            0: 1.0,
            2: (count**2 - 1) / 12,
            4: (count**2 - 1) * (3 * count**2 - 7) / 240,
        }
        terms = [math.comb(order, j) * central[j] * centre ** (order - j) for j in range(0, order + 1, 2)]
        return count / self.size * sum(terms, np.zeros(len(last)))

    def _moment(self, order: int) -> float:
        return float(self._between(order, self.lowest, np.array([self.highest]))[0])

    def _head(self, order: int, t: Floats) -> Floats:
        return self._between(order, self.lowest, np.floor(t))

    def _tail(self, order: int, t: Floats) -> Floats:
        return self._between(order, np.floor(t) + 1, np.full_like(t, self.highest))

    def _excess(self, t: Floats) -> Floats:
        least: Floats = np.floor(t) + 1 - t
        return self._tail(0, t) * (least + (self.highest - t)) / 2

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        from_low = self.lowest - 1 + np.ceil(below * (1 - ROUNDING) * self.size)
        return np.where(below <= 0.5, from_low, self.highest - np.floor(above * (1 + ROUNDING) * self.size))


class Multiples(Law):
    """A count times a step."""

    is_discrete = True

    def __init__(self, count: Count, step: float) -> None:
        self.count, self.step = count, step
        self.mean, self.variance = count.mean * step, count.variance * step * step
        self.lowest, self.highest = count.lowest * step, count.highest * step

    def sample(self, random: Generator, size: int) -> Floats:
        return self.step * self.count.sample(random, size)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        return self.step * self.count.atoms[0], self.count.atoms[1]

    def _steps_within(self, t: Floats) -> Floats:
        """Decided by the product, as the atoms are: a quotient may round to just under a whole number."""
        nearest = np.round(t / self.step)
        return nearest - (nearest * self.step > t)

    def _moment(self, order: int) -> float:
        return power(self.step, order) * self.count.moment(order)

    def _head(self, order: int, t: Floats) -> Floats:
        return times(power(self.step, order), self.count.head_moment(order, self._steps_within(t)))

    def _tail(self, order: int, t: Floats) -> Floats:
        return times(power(self.step, order), self.count.tail_moment(order, self._steps_within(t)))

    def _excess(self, t: Floats) -> Floats:
        return self.step * self.count.excess(t / self.step)

    def _density(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self.step * self.count.quantile(below, above)

    def _scaled(self, factor: float) -> Law:
        return self.count.scaled(self.step * factor)
