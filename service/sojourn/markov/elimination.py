"""Gaussian elimination without subtraction (Grassmann, Taksar and Heyman), in blocks.

For rates R between states, and rates e of leaving them all, the matrix is A = diag(e + R·1) − R. Its inverse holds the
mean time spent in each state before leaving. Removing a state reroutes the rates through it, which only adds, and each
pivot is found as the sum of the rates that remain. With no cancellation, the smallest result is as accurate as the
largest, however ill-conditioned A is.
"""

from typing import NamedTuple

import numpy as np

from sojourn.markov.arrays import Floats, Indexes

# States removed at once: enough for matrix products to run at full speed.
PANEL = 128


class Panel(NamedTuple):
    """The removal of some states. The first axis runs over a batch of removals that do not touch each other."""

    states: Indexes
    border: Indexes
    """The remaining states that they are linked to."""
    times: Floats
    """The mean time in each removed state before leaving them, from each."""
    onward: Floats
    """The probability of leaving for each border state, from each removed one."""
    inward: Floats
    """The rates from the border to the removed states."""


class Factors(NamedTuple):
    """Solves with A. The index `size` is a spare state that pads a batch, and is linked to nothing."""

    size: int
    panels: list[Panel]

    def accumulate(self, gains: Floats) -> Floats:
        """A⁻¹·gains: what is gained before leaving, from each state, for each column of gains per unit of time."""
        totals = np.vstack([gains, np.zeros(gains.shape[1])])
        for panel in self.panels:
            totals[panel.states] = gained = panel.times @ totals[panel.states]
            np.add.at(totals, panel.border, panel.inward @ gained)
        for panel in reversed(self.panels):
            totals[panel.states] += panel.onward @ totals[panel.border]
        return totals[:-1]

    def occupy(self, start: Floats) -> Floats:
        """start·A⁻¹: the mean time in each state before leaving."""
        times = np.append(start, 0.0)
        for panel in self.panels:
            np.add.at(times, panel.border.ravel(), np.vecmat(times[panel.states], panel.onward).ravel())
        for panel in reversed(self.panels):
            entries = times[panel.states] + np.vecmat(times[panel.border], panel.inward)
            times[panel.states] = np.vecmat(entries, panel.times)
        return times[:-1]


def factor_dense(rates: Floats, exits: Floats) -> Factors:
    """Overwrites `rates`."""
    size = len(rates)
    return Factors(size, eliminate(rates[None], np.arange(size)[None], size, np.append(exits, 1.0)))


def eliminate(rates: Floats, states: Indexes, count: int, exits: Floats) -> list[Panel]:
    """Removes the first `count` of `states` from each of a batch of matrices, in Crout's order.

    The matrices are left holding the factors, and `exits`, which covers the whole chain, is brought up to date.
    """
    panels = []
    for start in range(0, count, PANEL):
        stop = min(start + PANEL, count)
        done, own, rest = slice(start), slice(start, stop), slice(stop, None)
        if start:
            rates[:, own, start:] += rates[:, own, done] @ rates[:, done, start:]
            rates[:, rest, own] += rates[:, rest, done] @ rates[:, done, own]
        leaving = exits[states[:, own]]
        times = _mean_times(rates[:, own, own], leaving + rates[:, own, rest].sum(axis=2))
        rates[:, own, rest] = onward = times @ rates[:, own, rest]
        inward = rates[:, rest, own].copy()
        np.add.at(exits, states[:, rest].ravel(), np.matvec(inward, np.matvec(times, leaving)).ravel())
        panels.append(Panel(states[:, own], states[:, rest], times, onward, inward))
    return panels


def _mean_times(rates: Floats, exits: Floats) -> Floats:
    """A⁻¹ for each of a batch, by halves. The diagonal of `rates` is never read: a return changes nothing."""
    size = rates.shape[1]
    if size == 1:
        return 1 / exits[:, :, None]
    first, second = slice(size // 2), slice(size // 2, None)
    outward, inward = rates[:, first, second], rates[:, second, first]
    within_first = _mean_times(rates[:, first, first], exits[:, first] + outward.sum(axis=2))
    onward, detours = within_first @ outward, inward @ within_first
    rerouted = rates[:, second, second] + inward @ onward
    times = np.empty(rates.shape)
    times[:, second, second] = from_second = _mean_times(
        rerouted, exits[:, second] + np.matvec(detours, exits[:, first])
    )
    times[:, second, first] = back = from_second @ detours
    times[:, first, second] = onward @ from_second
    times[:, first, first] = within_first + onward @ back
    return times
