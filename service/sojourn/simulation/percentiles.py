"""Percentiles of all the replications together, with Woodruff's confidence intervals.

The share of times up to the percentile is a plain mean, so it has an honest interval. Reading the ends of that
interval back through the distribution gives the percentile's.
"""

from collections.abc import Sequence

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.simulation.estimates import Estimate, Estimator
from sojourn.simulation.measurements import Table


class Histogram:
    """One series of times, pooled from each replication's cells."""

    def __init__(self, parts: Sequence[Table]) -> None:
        self._parts = parts
        size = 1 + max((int(part["bucket"][-1]) for part in parts if len(part)), default=0)
        counts, ties = np.zeros(size), np.zeros(size)
        least, greatest = np.full(size, np.inf), np.zeros(size)
        for part in parts:
            buckets = part["bucket"].astype(np.intp)
            counts[buckets] += part["count"]
            before = least[buckets]
            least[buckets] = now = np.minimum(before, part["least"])
            ties[buckets] = ties[buckets] * (before == now) + part["ties"] * (part["least"] == now)
            greatest[buckets] = np.maximum(greatest[buckets], part["greatest"])
        self._counts, self._ties, self._least, self._greatest = counts, ties, least, greatest
        self._totals = np.cumsum(counts)
        self.size = float(self._totals[-1])

    def percentiles(self, percentiles: Sequence[float], estimator: Estimator) -> Estimate:
        """A percentile too near the end of the sample to be bounded has no half-width."""
        shares = np.array(percentiles, float) / 100
        if not self.size:
            return Estimate(shares * np.nan, shares * np.nan)
        values, buckets, portions = self._locate(shares)
        below, sizes = zip(*(self._count_below(part, buckets, portions) for part in self._parts), strict=True)
        spread = estimator.share(np.array(below), np.array(sizes), self.size).half_width
        bounded = (shares + spread < 1) | (self._greatest[self._counts > 0].max() == self._least.min())
        spread = np.nan_to_num(spread)
        widest = np.maximum(self._locate(shares + spread)[0] - values, values - self._locate(shares - spread)[0])
        return Estimate(values, np.where(bounded, widest, np.nan))

    def _locate(self, shares: Floats) -> tuple[Floats, Table, Floats]:
        """For each share: the percentile, its bucket, and the portion of that bucket that is no greater."""
        ranks = np.clip(np.ceil(shares * self.size * (1 - 1e-15)), 1, self.size)
        buckets = np.searchsorted(self._totals, ranks)
        counts, ties, least = self._counts[buckets], self._ties[buckets], self._least[buckets]
        within = np.maximum(ranks - (self._totals[buckets] - counts), ties)
        values = least + (self._greatest[buckets] - least) * (within - ties) / np.maximum(counts - ties, 1)
        return values, buckets, within / counts

    @staticmethod
    def _count_below(part: Table, buckets: Table, portions: Floats) -> tuple[Floats, float]:
        totals = np.concatenate([[0.0], np.cumsum(part["count"])])
        before, through = (totals[np.searchsorted(part["bucket"], buckets, side)] for side in ("left", "right"))
        return before + portions * (through - before), totals[-1]
