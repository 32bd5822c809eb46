"""One of several laws, chosen at random."""

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sojourn.probability.laws.base import Floats, Law, merged
from sojourn.probability.laws.buckets import Choice, Constant
from sojourn.probability.laws.gamma import Exponential, Gamma


class Mixture(Law):
    """The weights given are above 0, in any unit. `weights` holds them as probabilities."""

    def __init__(self, weights: ArrayLike, laws: Sequence[Law]) -> None:
        self._choice = Choice(weights)
        self.weights, self.laws = self._choice.probabilities, tuple(laws)
        self._parts: list[tuple[float, Law]] = list(zip(self.weights.tolist(), laws, strict=True))
        self.mean = math.fsum(weight * law.mean for weight, law in self._parts)
        spreads = (weight * (law.variance + (law.mean - self.mean) ** 2) for weight, law in self._parts)
        self.variance = math.fsum(spreads) if math.isfinite(self.mean) else math.inf
        self.is_smooth, self.is_discrete = all(law.is_smooth for law in laws), all(law.is_discrete for law in laws)
        self.lowest, self.highest = min(law.lowest for law in laws), max(law.highest for law in laws)

    def sample(self, random: Generator, size: int) -> Floats:
        picked, values = self._choice.sample(random, size), np.empty(size)
        for index, law in enumerate(self.laws):
            chosen = np.flatnonzero(picked == index)
            values[chosen] = law.sample(random, len(chosen))
        return values

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        return self._pooled([law.atoms for law in self.laws])

    @cached_property
    def corners(self) -> Floats:
        return np.unique(np.concatenate([law.corners for law in self.laws]))

    def phases(self, most: int) -> tuple[Floats, Floats] | None:
        initial, generator = np.empty(0), np.empty((0, 0))
        for weight, law in self._parts:
            if (found := law.phases(most - len(initial))) is None:
                return None
            between = np.zeros((len(initial), len(found[0])))
            initial = np.concatenate([initial, weight * found[0]])
            generator = np.block([[generator, between], [between.T, found[1]]])
        return initial, generator

    @property
    def _has_steps(self) -> bool:
        return not self.is_smooth

    def _pooled(self, lists: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        shares = [weight * each for weight, (_, each) in zip(self.weights, lists, strict=True)]
        return merged(np.concatenate([values for values, _ in lists]), np.concatenate(shares))

    def _mixed(self, values: Iterable[Floats]) -> Floats:
        return sum((weight * each for weight, each in zip(self.weights, values, strict=True)), np.zeros(1))

    def _moment(self, order: int) -> float:
        return sum(weight * law.moment(order) for weight, law in self._parts)

    def _head(self, order: int, t: Floats) -> Floats:
        return self._mixed(law.head_moment(order, t) for law in self.laws)

    def _tail(self, order: int, t: Floats) -> Floats:
        return self._mixed(law.tail_moment(order, t) for law in self.laws)

    def _excess(self, t: Floats) -> Floats:
        return self._mixed(law.excess(t) for law in self.laws)

    def _density(self, t: Floats) -> Floats:
        return self._mixed(law.density(t) for law in self.laws)

    def _rule(self) -> tuple[Floats, Floats]:
        return self._pooled([law.rule for law in self.laws])

    def _scaled(self, factor: float) -> Law:
        return Mixture(self.weights, [law.scaled(factor) for law in self.laws])


def mixture(weights: ArrayLike, laws: Sequence[Law]) -> Law:
    """The simplest law of such a choice: no part without weight, none twice, and no mixture within a mixture."""
    totals: dict[Hashable, float] = {}
    distinct: dict[Hashable, Law] = {}
    for weight, law in zip(np.asarray(weights, float).tolist(), laws, strict=True):
        for share, part in zip(law.weights, law.laws, strict=True) if isinstance(law, Mixture) else [(1.0, law)]:
            if weight * share > 0:
                key = (
                    (type(part), part.mean, part.variance) if isinstance(part, Constant | Exponential | Gamma) else part
                )
                totals[key] = totals.get(key, 0.0) + weight * share
                distinct.setdefault(key, part)
    parts = list(distinct.values())
    return parts[0] if len(parts) == 1 else Mixture(list(totals.values()), parts)
