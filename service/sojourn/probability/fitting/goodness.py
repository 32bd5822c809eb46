"""How far a sample is from a law."""

import numpy as np
from scipy import special

from sojourn.probability.fitting.sample import Sample
from sojourn.probability.laws import Law

LEAST_EXPECTED = 5
MOST_CLASSES = 100
FIRST_LOOK = 1_000


def ks_distance(sample: Sample, law: Law) -> float:
    """Kolmogorov's distance, with the law rounded as the sample is.

    Both cdfs rise, so the values at two ranks bound the gap between them. Only where that bound is high is it refined.
    """
    values, size, half = sample.values, sample.size, sample.step / 2
    ranks, largest = np.unique(np.linspace(0, size - 1, FIRST_LOOK).astype(int)), 0.0
    starts, ends = ranks[:-1], ranks[1:]
    while len(starts):
        points = values[np.r_[starts, ends]]
        before, upto = np.searchsorted(values, points) / size, np.searchsorted(values, points, side="right") / size
        low = law.cdf(points - half)
        high = law.cdf(points + half) if half else low
        largest = max(largest, np.abs(low - before).max(), np.abs(high - upto).max())
        count = len(starts)
        bound = np.maximum(low[count:] - upto[:count], before[count:] - high[:count])
        open_ = (bound > largest * (1 + 1e-3 * (size > 10 * FIRST_LOOK))) & (ends - starts > 1)
        middles = (starts[open_] + ends[open_]) // 2
        starts, ends = np.r_[starts[open_], middles], np.r_[middles, ends[open_]]
    return float(largest)


def p_value(sample: Sample, law: Law, parameters: int) -> float | None:
    """Pearson's test, in classes that the law makes about equally likely. None if there are too few of them.

    Each estimated parameter costs a degree of freedom. Since the estimates come from the values and not from the
    classes, that rejects slightly too often where the classes are few (Chernoff and Lehmann).
    """
    classes = min(round(2 * sample.size**0.4), sample.size // LEAST_EXPECTED, MOST_CLASSES)
    if classes < 2:
        return None
    # Each tail is split further, since a queue feels it most.
    tails = 0.25 ** np.arange(1, 10) / classes
    edges = law.quantile(np.r_[tails, np.arange(1, classes) / classes, 1 - tails])
    if sample.step:
        ticks = np.round(edges / sample.step)
        edges = (np.r_[ticks - 0.5, ticks + 0.5] if sample.distinct < classes else ticks + 0.5) * sample.step
    edges = np.unique(np.maximum(edges, sample.highs[0]) if sample.zeros else edges)

    kept, totals, least = [], [0.0], LEAST_EXPECTED * (1 - 1e-9)
    for edge, total in zip(edges, sample.size * law.cdf(edges), strict=True):
        if total - totals[-1] >= least and sample.size - total >= least:
            kept.append(edge)
            totals.append(total)
    if (freedom := len(kept) - parameters) < 1:
        return None
    expected = np.diff(np.r_[totals, sample.size])
    observed = np.diff(np.r_[0, np.searchsorted(sample.values, kept, side="right"), sample.size])
    return float(special.chdtrc(freedom, ((observed - expected) ** 2 / expected).sum()))
