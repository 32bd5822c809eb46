"""Where a chain of phases is at any time, by sums and products of positive numbers alone, so that none cancels.

Time is counted in ticks, the mean stay in the fastest phase. Uniformisation covers a fraction of a tick, and the whole
ticks are covered in leaps of 1, 2, 4, …, each the square of the one before.
"""

import math

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.probability.laws.numerics import times

ORDERS = 5
SPARE_JUMPS = 24  # within one tick, beyond those that cross every phase
BLOCK = 500_000
HUGE = 1e305  # stands for a moment that has overflowed, since 0 × inf is not 0


class PhaseClock:
    def __init__(self, initial: Floats, generator: Floats, exits: Floats) -> None:
        self.speed = float(-generator.diagonal().min())
        size, jump = len(initial), np.eye(len(initial)) + generator / self.speed
        self._jumps = size + SPARE_JUMPS
        weights = self._jump_counts(np.ones(1))[0]
        walk, leap, visits, leaving = np.eye(size), np.zeros((size, size)), [], []
        for weight in weights:
            visits.append(initial @ walk)
            leaving.append(walk @ exits / self.speed)
            leap += weight * walk
            walk = walk @ jump
        self._visits = np.array(visits)
        ended = np.array([self._ended_by_jump(order, np.array(leaving)) for order in range(ORDERS)])
        ended = np.minimum(ended, HUGE)
        self._ended = ended @ initial
        self._leaps = _leaps(leap, weights @ ended, 1 / self.speed)

    def _jump_counts(self, ticks: Floats) -> Floats:
        """Poisson probabilities, a row for each time."""
        ratios = np.column_stack([np.exp(-ticks), ticks[:, None] / np.arange(1, self._jumps)])
        return np.cumprod(ratios, axis=1)

    def _ended_by_jump(self, order: int, leaving: Floats) -> Floats:
        """Weighted by the probabilities of 0, 1, … jumps in a time, these rows give E[X^order; X ≤ that time]."""
        rising = np.prod((np.arange(1.0, self._jumps + 1)[:, None] + np.arange(order)) / self.speed, axis=1)
        totals = np.cumsum(times(rising[:, None], leaving), axis=0)
        return np.vstack([np.zeros((order + 1, leaving.shape[1])), totals[: -order - 1]])

    def ahead(self, t: Floats, values: Floats) -> Floats:
        """The mean, at each time, of rows of `values` that belong to the phases. The end has the value 0."""
        return np.concatenate([self._run(block, None)[0] @ np.minimum(values, HUGE) for block in self._blocks(t)])

    def ended(self, order: int, t: Floats) -> Floats:
        """E[X^order; X ≤ t]."""
        return np.concatenate([self._run(block, order)[1] for block in self._blocks(t)])

    def _blocks(self, t: Floats) -> list[Floats]:
        return np.array_split(t, 1 + len(t) * self._jumps // BLOCK)

    def _run(self, t: Floats, order: int | None) -> tuple[Floats, Floats]:
        # Nothing is left after the last leap.
        part, whole = np.modf(np.minimum(t * self.speed, 2.0 ** (len(self._leaps) - 1)))
        counts = self._jump_counts(part)
        state, ended, elapsed = counts @ self._visits, counts @ self._ended[order or 0], part / self.speed
        for level, (leap, within) in enumerate(self._leaps):
            if not whole.any():
                break
            halves = whole / 2
            whole = np.floor(halves)
            if not len(taken := np.flatnonzero(whole != halves)):
                continue
            if order is not None:
                ended[taken] += delayed(order, elapsed[taken], within @ state[taken].T)
                elapsed[taken] += 2.0**level / self.speed
            state[taken] = state[taken] @ leap
        return state, ended


def delayed(order: int, delay: Floats | float, moments: Floats) -> Floats:
    """A moment of `delay` + X, from rows of the moments of X."""
    terms = (math.comb(order, j) * times(np.power(delay, order - j), moments[j]) for j in range(order + 1))
    return sum(terms, np.zeros(moments.shape[1]))


def _leaps(leap: Floats, within: Floats, length: float) -> list[tuple[Floats, Floats]]:
    """For each length of leap: where it leads from each phase, and the partial moments of ending within it."""
    leaps = []
    while True:
        # A slow phase's chance of staying rounds to 1, so it is taken from the chances of leaving, which keep digits.
        moved = within[0] + (leap - np.diag(leap.diagonal())).sum(axis=1)
        np.fill_diagonal(leap, np.where(moved < 0.5, 1 - moved, leap.diagonal()))
        leap /= (within[0] + leap.sum(axis=1))[:, None]
        leaps.append((leap, within := np.minimum(within, HUGE)))
        if not leap.any() or len(leaps) > 1000:
            return leaps
        later = np.minimum([delayed(order, length, within) for order in range(ORDERS)], HUGE)
        leap, within, length = leap @ leap, within + later @ leap.T, 2 * length
