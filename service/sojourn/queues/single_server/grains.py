"""The spacings at which sums of many service times bunch.

Sums of 1 and √2 lie on no lattice, but nearly on those of 1/5, 1/12, 1/29 and so on. These are only candidates: the
inversion measures the ripple at each.
"""

import math
from collections.abc import Iterable

import numpy as np

from sojourn.probability.laws import Buckets, Floats, Law
from sojourn.queues.single_server.traffic import Amount

# A time with a smaller squared coefficient of variation acts like a fixed one for a while.
NARROW = 0.1
# Sums of more values than this are rough at every frequency, which the inversion sees by itself.
MOST_VALUES = 16
# Frequencies that are tried, in radians per usual service time.
FREQUENCIES = np.arange(2.0, 2000.0, 0.25)
# Where the cosines of the values average less than this, a ripple dies within a few services.
WEAKEST = 0.4


def of_one(service: Amount) -> set[float]:
    law, found = service.law, {service.span or 0.0}
    values, weights = _spikes(law)
    if len(values) and weights.max() > 0.1:
        found.add(float(values[weights.argmax()]))
    if isinstance(law, Buckets) and service.values > 1:
        found.add(float(law.quantile(0.5) if law.is_discrete else np.median(law.widths)))
    return found - {0.0}


def of_sums(services: Iterable[tuple[float, Amount]]) -> set[float]:
    """For services at these rates: in each octave, the spacing that best fits their commonest values."""
    spikes = [(values, rate * weights) for rate, service in services for values, weights in [_spikes(service.law)]]
    if sum(len(values) for values, _ in spikes) < 2:
        return set()
    values, weights = (np.concatenate(column) for column in zip(*spikes, strict=True))
    kept = np.argsort(-weights)[:MOST_VALUES]
    if weights[kept].sum() < WEAKEST * weights.sum() or np.ptp(values[kept]) == 0:
        return set()
    values, weights = values[kept], weights[kept] / weights[kept].sum()
    usual = math.sqrt(weights @ values**2)
    values = values / usual
    fits = np.cos(np.outer(FREQUENCIES, values)) @ weights
    peaks = FREQUENCIES[1:-1][(fits[1:-1] >= np.maximum(fits[:-2], fits[2:])) & (fits[1:-1] > WEAKEST)]
    for _ in range(4):
        peaks = peaks - np.sin(np.outer(peaks, values)) @ (weights * values)
    peaks = peaks[peaks > 1]
    misfits, octaves = 1 - np.cos(np.outer(peaks, values)) @ weights, np.floor(np.log2(peaks))
    found = set()
    for octave in np.unique(octaves):
        best = np.where(octaves == octave, misfits, np.inf).argmin()
        found.add(math.tau * usual / float(peaks[best]))
        if misfits[best] < 1e-12:  # a true lattice, after which the peaks only repeat
            break
    return found


def _spikes(law: Law) -> tuple[Floats, Floats]:
    """The values above 0 that a law takes, or nearly takes, and their probabilities."""
    values, weights = np.empty(0), np.empty(0)
    if isinstance(law, Buckets) and law.is_discrete:
        values, weights = law.atoms
    elif isinstance(law, Buckets):
        values = law.lows + law.widths / 2
        weights = law.choice.probabilities * (law.widths**2 < 12 * NARROW * values**2)
    if law.variance < NARROW * law.mean * law.mean and not 0 < len(values) <= MOST_VALUES:
        values, weights = np.array([law.mean]), np.ones(1)
    kept = (values > 0) & (weights > 0)
    return values[kept], weights[kept]
