"""A sum of independent draws, as a few hundred values with its mean, its variance and the shape of both its tails."""

import numpy as np

from sojourn.probability import laws
from sojourn.probability.laws import Floats, Law

# Each bin becomes two values. In the logit of the cdf, the bins are narrow at the centre and wide in the tails.
BIN_EDGES = np.sinh(np.linspace(-4.2, 4.2, 121))


def coarse_sum(law: Law, count: int) -> Law:
    if not law.is_random:
        return laws.Constant(law.mean * count)
    if isinstance(law, laws.Gamma | laws.Exponential):
        return laws.Gamma(law.mean * count, law.variance / law.mean / law.mean / count)
    total = one = _coarsened(*law.rule)
    for bit in bin(count)[3:]:
        total = _added(total, total)
        if bit == "1":
            total = _added(total, one)
    return laws.Buckets(total[0], total[0], total[1])


def _added(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    return _coarsened(np.add.outer(first[0], second[0]).ravel(), np.outer(first[1], second[1]).ravel())


def _coarsened(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A bin keeps its lowest value, and one more that gives it the same mean and variance."""
    order = np.argsort(values)
    order = order[weights[order] > 1e-100]
    values, weights = values[order], weights[order] / weights.sum()
    logits = np.log(weights.cumsum() - weights / 2) - np.log(weights[::-1].cumsum()[::-1] - weights / 2)
    _, starts, bins = np.unique(np.searchsorted(BIN_EDGES, logits), return_index=True, return_inverse=True)
    lows = values[starts]
    masses, firsts, seconds = (np.add.reduceat(weights * (values - lows[bins]) ** power, starts) for power in range(3))
    wide = seconds > 0
    offsets = seconds[wide] / firsts[wide]
    upper = firsts[wide] / offsets
    masses[wide] = np.maximum(masses[wide] - upper, 0.0)
    return np.r_[lows, lows[wide] + offsets], np.r_[masses, upper]
