"""The ticks of a Poisson clock within a random time, and the chain that they drive."""

import math

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats, Law
from sojourn.queues.special.counts import onward, padded
from sojourn.queues.special.nodes import condensed, rule_for

NODES_AT_ONCE = 64
NEGLIGIBLE = 1e-40
# Weights are scaled down before they can overflow, and those that fall this far behind are dropped.
RANGE = 1e150


class Ticks:
    """The number N of ticks, as far as `length`.

    Times that are sure to hold more than that are kept apart, as the `far` means of Poisson numbers. All the others
    are in `near`, however long that gets. So every tail is a sum of positive terms, even of a very heavy law.
    """

    def __init__(self, law: Law, rate: float, length: int) -> None:
        self._law, self._rate, self.length = law, rate, length
        roots = np.arange(1.0, math.sqrt(length) + 11)
        self._cut = roots[-1] ** 2 / rate
        small = max(min(1.0, rate * law.mean) * 1e-7, 1e-200)
        lower = np.geomspace(small, 1.0, math.ceil(-math.log(small)) + 1)[:-1]
        top = max(float(law.rule[0][-1]) / self._cut, 2.0)
        upper = self._cut * np.geomspace(1.0, top, math.ceil(math.log(top)) + 1)[1:]
        marks = np.concatenate((lower / rate, roots**2 / rate, upper))
        times, weights = condensed(rule_for(law, marks), marks)
        is_far = times > self._cut
        self.far = rate * times[is_far], weights[is_far]
        self.none = float(weights @ np.exp(-rate * times))
        # The third moment is the highest that is used.
        matters = ~is_far & (np.cbrt(weights) * (1 + times / law.mean) > np.cbrt(NEGLIGIBLE))
        self.near = _mixed(rate * times[matters], weights[matters])

    @property
    def more(self) -> Floats:
        """P(N > m) for each m below `length`."""
        return padded(onward(self.near)[1:], self.length) + float(self.far[1].sum())

    def later(self) -> tuple[Floats, Floats]:
        """For the tick numbered m from 0, E[L; N > m] and E[L (L − 1); N > m] of the number L of ticks after it."""
        singles = onward(onward(self.near))[2:]
        pairs = 2 * onward(singles)[1:]
        share, first, second = (float(self._law.tail_moment(order, self._cut)) for order in range(3))
        first, second = self._rate * first, self._rate * second * self._rate
        counts = np.arange(1.0, self.length + 1)
        return (
            padded(singles, self.length) + (first - counts * share),
            padded(pairs, self.length) + (second - 2 * counts * first + counts * (counts + 1) * share),
        )


def _mixed(means: Floats, weights: Floats) -> Floats:
    """The probabilities of a mixture of Poisson numbers with rising means."""
    pmf = np.zeros(_end(float(means[-1])) if len(means) else 1)
    counts = np.arange(float(len(pmf)))
    factorials = special.gammaln(counts + 1)
    for start in range(0, len(means), NODES_AT_ONCE):
        chosen = means[start : start + NODES_AT_ONCE, None]
        least = float(chosen[0, 0])
        window = slice(int(max(least - 12 * math.sqrt(least), 0)), _end(float(chosen[-1, 0])))
        logs = np.log(np.maximum(chosen, 1e-300)) * counts[window] - chosen - factorials[window]
        terms = np.exp(logs, out=np.zeros_like(logs), where=logs > -690)
        pmf[window] += weights[start : start + NODES_AT_ONCE] / terms.sum(axis=1) @ terms
    return pmf


def _end(mean: float) -> int:
    return int(mean + 12 * math.sqrt(mean) + 40)


def crossing(none: float, more: Floats, size: int) -> Floats:
    """The steady state of a chain on `size` states that steps back by one, unless it is at 0, and on by N.

    `none` is P(N = 0) and `more` P(N > m). Each level is crossed as often down as up, which takes no subtraction.
    """
    reach = max(int(np.count_nonzero(more[:size] > 1 / RANGE)), 2)
    more = padded(more, max(size, 2))
    backwards = more[1:reach][::-1].copy()
    weights = np.zeros(size)
    weights[0] = 1.0
    for level in range(size - 1):
        count = min(level, reach - 1)
        up = weights[0] * more[level] + weights[level - count + 1 : level + 1] @ backwards[reach - 1 - count :]
        if up > none * RANGE:
            weights[: level + 1] *= none / up
            weights[weights < 1 / RANGE] = 0.0
            weights[level + 1] = 1.0
        elif up > none / RANGE:
            weights[level + 1] = up / none
    return weights / float(weights.sum())
