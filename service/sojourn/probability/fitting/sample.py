"""Observations, read for their rounding and gathered into so few cells that a likelihood is quick at any size."""

import math

import numpy as np

from sojourn.probability.laws import Floats, Law

MOST_CELLS = 1_500  # beyond this many distinct values, neighbours share a cell
CELLS_BY_RANK = 300
CELLS_BY_VALUE = 500
FINEST_STEP = 1e-9  # of the largest value


class Sample:
    """A value that is rounded stands for all within half a `step` of it. Otherwise 0 stands for any below the rest."""

    def __init__(self, values: Floats) -> None:
        ordered = np.sort(values)
        self.step = _step_of(ordered)
        self.size, self.mean, self.std = len(ordered), float(ordered.mean()), float(ordered.std())
        self.least, self.most = float(ordered[0]), float(ordered[-1])
        self.values: Floats = np.round(ordered / self.step) * self.step if self.step else ordered
        self.signed = self.least < 0
        self.zeros = 0 if self.signed else int(np.searchsorted(self.values, 0.0, side="right"))

        starts = np.flatnonzero(np.r_[True, self.values[1:] != self.values[:-1]])
        self.distinct = len(starts)
        if self.distinct > MOST_CELLS:
            starts = self._cell_starts()
        ends = np.r_[starts[1:], self.size]
        self.counts: Floats = (ends - starts).astype(float)
        self.shares = self.counts / self.size
        firsts, lasts = self.values[starts], self.values[ends - 1]
        self.centres: Floats = np.clip(np.add.reduceat(self.values, starts) / self.counts, firsts, lasts)
        self.lows: Floats = firsts - self.step / 2 if self.step else self.centres
        self.highs: Floats = lasts + self.step / 2 if self.step else self.centres
        if self.zeros and self.zeros < self.size:
            # The cell's centre must stay above 0, for its logarithm.
            self.highs = np.r_[max((self.step or firsts[1]) / 2, 2 * math.ulp(0.0)), self.highs[1:]]
            self.centres = np.r_[self.highs[0] / 2, self.centres[1:]]

    @property
    def is_coarse(self) -> bool:
        """Whether estimates that take the values as they stand would be biased."""
        small = self.std if self.signed else min(self.std, self.values[self.size // 100])
        return bool(self.zeros) or (self.step > 0.02 * small and 2 * self.distinct <= self.size)

    def _cell_starts(self) -> np.typing.NDArray[np.intp]:
        spaced = np.linspace if self.signed else np.geomspace
        edges = np.r_[
            self.values[:: self.size // CELLS_BY_RANK], spaced(self.values[self.zeros], self.most, CELLS_BY_VALUE)
        ]
        starts = np.unique(np.r_[0, self.zeros, np.searchsorted(self.values, edges)])
        return starts[starts < self.size]

    def log_likelihood(self, law: Law) -> float:
        """Of densities. A rounded value has the mean density of its step, which for a count is its probability."""
        if law.lowest > self.least + self.step / 2 and not (self.zeros and law.lowest < self.highs[0]):
            return -math.inf
        if law.highest < self.most - self.step / 2:
            return -math.inf
        if self.step:
            densities = probability_between(law, self.lows, self.highs) / (self.highs - self.lows)
        else:
            densities = law.density(np.minimum(self.centres, np.nextafter(law.highest, -math.inf)))
            if self.zeros:
                densities[0] = law.cdf(self.highs[0]) / self.highs[0]
        return float(self.counts @ np.log(densities)) if ((densities > 0) & (densities < math.inf)).all() else -math.inf


def probability_between(law: Law, lows: Floats, highs: Floats) -> Floats:
    early = highs <= law.mean
    below, above = law.cdf([lows[early], highs[early]]), law.sf([lows[~early], highs[~early]])
    return np.concatenate([below[1] - below[0], above[0] - above[1]])


def _step_of(ordered: Floats) -> float:
    """The largest step that all the values are multiples of, or 0."""
    largest = max(-ordered[0], ordered[-1])
    if ordered[0] == ordered[-1] or largest < 1e-100:
        return 0.0
    few = ordered[:: 1 + len(ordered) // 200]
    gaps = np.diff(few)
    steps = [10.0**exponent for exponent in range(math.floor(math.log10(largest)), -120, -1)][:12]
    if (gaps > 0).sum() >= 3:
        steps.append(gaps[gaps > 0].min())  # such as a sixtieth
    for step in steps:
        if step >= FINEST_STEP * largest and _are_multiples(few, step) and _are_multiples(ordered, step):
            return float(step * np.gcd.reduce(np.unique(np.round(ordered / step)).astype(np.int64)))
    return 0.0


def _are_multiples(values: Floats, step: float) -> bool:
    # A difference of two epoch times is off by up to 5e-7.
    return bool(
        (np.abs(values - np.round(values / step) * step) <= min(1e-3 * step, 1e-6) + 1e-15 * np.abs(values)).all()
    )
