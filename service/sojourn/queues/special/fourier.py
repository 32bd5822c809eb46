"""Laplace transforms inverted by a damped Fourier series, whose terms serve for all the times of one octave."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sojourn.probability.laws import Buckets, Floats, Law
from sojourn.queues.special.nodes import parts_of, rule_for

Complexes = NDArray[np.complex128]

# Each period is damped by e to this power, so later periods add 1e-12 of the tail.
DAMPING = 27.6
# The error that undoing the damping makes of the rounding of the terms.
ROUNDING = 1e-12
# In periods. The damping leaves nothing of a law beyond this.
REACH = 1.35
TAYLOR_TERMS = 12
# The sums that stop at these shares of the terms tell how far the whole sum has settled.
CUTS = (1.0, 0.72, 0.5)
# After so many draws of a smooth law, their sum has no ripple.
SMOOTHED = 400


class Line(NamedTuple):
    """The points s = (`DAMPING` + 2πik) / `period`, for k below `terms`."""

    period: float
    terms: int

    @classmethod
    def for_time(cls, time: float, terms: int) -> "Line":
        return cls(2.0 ** (math.ceil(math.log2(time)) + 2), terms)

    @property
    def points(self) -> Complexes:
        return np.asarray((DAMPING + 2j * math.pi * np.arange(self.terms)) / self.period, complex)

    @property
    def frequency(self) -> float:
        """The highest that the sums pass nearly whole."""
        return math.pi * self.terms / self.period

    def inverse(self, tail: Complexes, time: float) -> tuple[float, float, float]:
        """From the transform of an upper tail: its value, its density, and an estimate of the value's error."""
        points = self.points
        terms = tail * np.exp(points * time) * (2 / self.period)
        whole, *shorter = (_filters(self.terms) @ terms.real).tolist()
        density = -float(_filters(self.terms)[0] @ (terms * points).real)
        return whole, density, max(abs(each - whole) for each in shorter)

    def resolves(self, law: Law, time: float) -> bool:
        """Whether the terms reach every frequency at which a sum of draws from the law may ripple."""
        for _, part in parts_of(law):
            if part.is_discrete:
                return False
            width = math.sqrt(min(part.variance, (part.mean - part.lowest) ** 2))
            if isinstance(part, Buckets):
                width = float(part.widths.min()) / 2
            if self.frequency * width < 4 and not (part.is_smooth and time > SMOOTHED * part.mean):
                return False
        return True


@cache
def _filters(terms: int) -> Floats:
    """Weights that fade the terms out smoothly, so that the sum settles fast wherever the function is smooth."""
    positions = np.arange(terms) / terms / np.array(CUTS)[:, None]
    weights: Floats = special.erfc(12 * (positions - 0.52)) / 2
    weights[:, 0] = 0.5
    return weights


def transform(law: Law, line: Line) -> Complexes:
    """E[exp(−s X)] at every point. Each node goes to the nearest point of a grid, and Taylor's series moves it back."""
    reach = min(REACH * line.period, float(law.rule[0][-1]))
    step = 2 * line.period / line.terms
    nodes, weights = rule_for(law, np.append(step * 0.5 ** np.arange(40), np.arange(step, reach + step, step)))
    kept = nodes <= REACH * line.period
    turns, size = nodes[kept] / line.period, 4 * line.terms
    weights = weights[kept] * np.exp(-DAMPING * turns)
    nearest = (turns * size).round()
    offsets, cells = turns * size - nearest, nearest.astype(np.intp) % size
    angles = -2j * math.pi * np.arange(line.terms) / size
    total, factor = np.zeros(line.terms, complex), np.ones(line.terms, complex)
    for order in range(1, TAYLOR_TERMS + 1):
        total += factor * np.fft.rfft(np.bincount(cells, weights, size))[: line.terms]
        weights, factor = weights * offsets, factor * angles / order
    return total
