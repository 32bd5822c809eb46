"""The time that a request takes over several visits, by convolving its waits and services on a lattice."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from sojourn.networks.durations import MayBeZero
from sojourn.probability.laws import Floats, Law
from sojourn.queues.durations import TIE, OutOfReach, Tails

# The points of a lattice for up to `FEW` sums, and for more.
POINTS, FEW, FEWER_POINTS = 1024, 16, 256
# Each lattice reaches this many times as far as the last, so a time is always many steps from the start of its own.
GROWTH, FINEST, COARSEST = 4.0, -12, 30
# What wraps round the transform comes back smaller by e to twice this power.
DAMPING = 6.0
NOISE = 1e-11


class Term(NamedTuple):
    """A draw from `law` with this chance, and otherwise no time."""

    chance: float
    law: Law

    @property
    def lowest(self) -> float:
        return self.law.lowest if self.chance == 1 else 0.0


class Sums(MayBeZero):
    """Each of these `shares` of the requests adds up the `terms`, each as many times as its row of `counts` says.

    With the chance in `ties`, all the draws of a term are the same. Otherwise they are independent. The least time of
    each sum is kept off the lattice, so that constant services give exact steps.
    """

    def __init__(self, shares: Floats, counts: Floats, ties: Floats, terms: Sequence[Term]) -> None:
        self._shares, self._counts, self._ties, self._terms = shares, counts.astype(int), ties, terms
        self._points = POINTS if len(shares) <= FEW else FEWER_POINTS
        means = counts @ np.array([term.chance * term.law.mean for term in terms])
        self.mean, self.variance = float(shares @ means), None
        self._starts = counts @ np.array([term.lowest for term in terms])
        steps = np.array([1 - term.chance + term.chance * float(term.law.cdf(term.lowest)) for term in terms])
        self._steps = (ties * steps + (1 - ties) * steps**counts).prod(axis=1)
        self._reach = 2 * max(self.mean - float(self._starts.min()), TIE * self.mean) or 1.0
        self._tables: dict[int, Floats] = {}

    def quantile(self, below: float, above: float) -> float:
        if min(below, above) < 100 * NOISE:
            raise OutOfReach
        for start in np.unique(self._starts[self._steps > NOISE]).tolist():
            step = float(self._shares @ (self._steps * (np.abs(self._starts - start) <= TIE * start)))
            if below * (1 - TIE) <= self.tails(start)[0] < below + step:
                return float(start)
        return super().quantile(below, above)

    def tails(self, time: float) -> Tails:
        reached, spans = self._starts * (1 - TIE) <= time, np.maximum(time - self._starts, 0.0)
        if not (longest := float(spans.max())):
            before = float(self._shares @ (self._steps * reached))
            return before, 1 - before, 0.0
        level = max(math.ceil((math.log(longest) - math.log(self._reach)) / math.log(GROWTH)), FINEST)
        if level > COARSEST:
            return 1.0, 0.0, 0.0
        step = self._reach * GROWTH**level / (self._points - 1)
        if level not in self._tables:
            self._tables[level] = self._table(step)
        # A point of the lattice holds what lies within half a step of it.
        places = spans / step + 0.5
        cells, rows = places.astype(int), np.arange(len(spans))
        left, right = self._tables[level][rows, cells], self._tables[level][rows, cells + 1]
        slopes = np.maximum(right - left, 0.0) * np.where(cells, 1.0, 2.0)
        before = float(self._shares @ (reached * (right - slopes * (cells + 1 - places))))
        if before > 1 - NOISE:
            return 1.0, 0.0, 0.0
        return max(before, 0.0), 1 - before, float(self._shares @ (reached * slopes)) / step

    def _table(self, step: float) -> Floats:
        """For each sum, the chance of its least time, and then of each point of the lattice or less."""
        points = self._points
        damping = np.exp(-DAMPING * np.arange(points) / points)
        series = np.ones((len(self._shares), points + 1), complex)
        for term, counts, ties in zip(self._terms, self._counts.T, self._ties.T, strict=True):
            if counts.any() and term.law.highest > term.lowest:
                # Rows with one count have one chance of a tie.
                sizes, firsts, places = np.unique(counts, return_index=True, return_inverse=True)
                tied = ties[firsts] > 0
                # A draw that counts n times over has a step n times as fine.
                steps = step / np.append(1, sizes[tied])[:, None]
                # Each value is shared between its two nearest points, which keeps the mean.
                beyond = -np.diff(term.law.excess(term.lowest + steps * np.arange(points + 1))) * (term.chance / steps)
                draws = fft.rfft(-np.diff(beyond, prepend=1.0) * damping, 2 * points)
                factors = draws[0] ** sizes[:, None]
                factors[tied] += ties[firsts][tied, None] * (draws[1:] - factors[tied])
                series *= factors[places]
        masses = fft.irfft(series)[:, :points] / damping
        return np.column_stack([self._steps, masses.cumsum(axis=1)])
