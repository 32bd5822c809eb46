"""The pieces of a waiting or response time that hold its jumps and its sharpest kinks."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from sojourn.probability.laws import Buckets, Constant, Floats, Law
from sojourn.probability.laws.counts import Count, Multiples
from sojourn.probability.transforms import Complexes
from sojourn.probability.transforms.lattices import common_span
from sojourn.queues.durations import Tails
from sojourn.queues.inversion import Drop, Points, masses
from sojourn.queues.single_server.traffic import Amount

NO_ATOMS: Floats = np.empty(0)


def listed_atoms(law: Law) -> tuple[Floats, Floats]:
    """None of a count so spread out that the list would be long."""
    count = law.count if isinstance(law, Multiples) else law
    return (NO_ATOMS, NO_ATOMS) if isinstance(count, Count) and count.variance > 4e6 else law.atoms


def undisturbed(service: Amount, rate: float) -> tuple[float, Amount] | None:
    """The chance that nobody arrives during a service, and its law given that. For buckets, roughly."""
    law = service.law
    if not rate or isinstance(law, Constant):
        return math.exp(-rate * law.mean), service
    if isinstance(law, Buckets) and not law.is_discrete:
        lows, highs, weights = law.lows, law.highs, law.choice.probabilities
    else:
        lows, weights = listed_atoms(law)
        highs = lows
    weights = weights * np.exp(-rate * (lows + highs) / 2)
    share = float(weights.sum())
    return (share, Amount(Buckets(lows, highs, weights), service.workshop)) if share > 1e-15 else None


class Whole:
    """A service time."""

    mass = 1.0

    def __init__(self, service: Amount) -> None:
        self.service = service

    @cached_property
    def atoms(self) -> Floats:
        return listed_atoms(self.service.law)[0]

    def tails(self, time: float) -> Tails:
        law = self.service.law
        after = float(law.sf(time))
        before = 1 - after if after < 0.99 else float(law.cdf(time))
        return before, after, 0.0 if law.is_discrete else float(law.density(time))

    def drop(self, points: Points) -> Complexes:
        return points.of(self.service.terms).drop


class Remainder:
    """What is left of a service under way, and `then` a discrete service. Its density is P(X > t), so it has jumps."""

    atoms = NO_ATOMS

    def __init__(self, under_way: Amount, then: Amount | None) -> None:
        self.under_way, self.then, self.mass = under_way, then, under_way.law.mean
        self._shifts, self._weights = listed_atoms(then.law) if then else (np.zeros(1), np.ones(1))

    def tails(self, time: float) -> Tails:
        law, begun = self.under_way.law, self._shifts.searchsorted(time, side="right")
        self.under_way.workshop.spend(1e5 + 200.0 * begun)
        elapsed, weights = time - self._shifts[:begun], self._weights[:begun]
        excess = law.excess(elapsed)
        after = weights @ excess + self._weights[begun:].sum() * self.mass
        return float(weights @ (self.mass - excess)), float(after), float(weights @ law.sf(elapsed))

    def drop(self, points: Points) -> Complexes:
        drop = points.of(self.under_way.terms).bend / points.s
        return drop + (self.mass - drop) * points.of(self.then.terms).drop if self.then else drop


class Atoms:
    """At the multiples of a span, up to `reach`. `value` is the transform of all of them."""

    def __init__(self, value: Drop, span: float, reach: float) -> None:
        self.value = value
        self.atoms, found = _on_lattice(value, span, reach)
        self._totals = np.cumsum(found)
        # What lies past the reach is left to the rest, for which it is only a constant.
        self.mass = float(self._totals[-1])

    def tails(self, time: float) -> Tails:
        # Three services of 0.1 end within 0.3, whatever the rounding.
        before = float(self._totals[self.atoms.searchsorted(time * (1 + 1e-14), side="right") - 1])
        return before, self.mass - before, 0.0

    def drop(self, points: Points) -> Complexes:
        return self.mass - points.of(self.value)


class Steps:
    """A density that jumps at the multiples of a span, and fades at a rate. `value` is the jumps' transform over it."""

    atoms = NO_ATOMS

    def __init__(self, value: Drop, span: float, reach: float, rate: float) -> None:
        self.value, self.rate = value, rate
        self._places, self._masses = _on_lattice(value, span, reach)
        self.mass = float(self._masses.sum())

    def tails(self, time: float) -> Tails:
        begun = self._places.searchsorted(time, side="right")
        before = -float(self._masses[:begun] @ np.expm1(self.rate * (self._places[:begun] - time)))
        return before, self.mass - before, self.rate * (float(self._masses[:begun].sum()) - before)

    def drop(self, points: Points) -> Complexes:
        return self.mass - self.value(points) / (1 + points.s / self.rate)


def _on_lattice(value: Drop, span: float, reach: float) -> tuple[Floats, Floats]:
    count = int(reach / span * (1 + 1e-12)) + 1
    return span * np.arange(count, dtype=float), masses(lambda points: 1 - value(points), span, count)


def shared_span(services: Iterable[Amount]) -> float | None:
    spans = [service.span for service in services]
    return None if None in spans else common_span(np.array(spans, float))
