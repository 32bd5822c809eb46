"""Point estimates and confidence intervals from independent replications.

Arrays have one replication in each row. An estimate that does not exist is NaN.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats

# With fewer events than this, the spread between replications says little.
RARE = 50


class Estimate(NamedTuple):
    """A number or an array, and the half-width of the interval around each."""

    value: Any
    half_width: Any


class Estimator:
    def __init__(self, replications: int, confidence: float) -> None:
        self.replications, self.confidence = replications, confidence
        self.critical = special.stdtrit(replications - 1, (1 + confidence) / 2) if replications > 1 else math.nan

    def ratio(self, sums: Floats, weights: Floats) -> Estimate:
        """Σ sums / Σ weights. A replication with more customers or more time counts for more (the delta method)."""
        weights = weights.reshape(-1, *[1] * (sums.ndim - 1))
        total = weights.sum() or math.nan
        value = sums.sum(axis=0) / total
        residuals = (sums - value * weights) / total
        # Scaled first, because the square of a variance can overflow.
        largest = np.abs(residuals).max(axis=0) + 1e-300
        spread = largest * np.sqrt(np.square(residuals / largest).sum(axis=0))
        return Estimate(value, self.critical * spread * math.sqrt(self.replications / max(self.replications - 1, 1)))

    def moments(self, weights: Floats, first: Floats, sums: Floats, squares: Floats) -> tuple[Estimate, Estimate]:
        """The mean and the variance, from each replication's sums of distances from its `first` value."""
        reference = first[np.argmax(weights > 0)]
        shift = first - reference
        mean = self.ratio(sums + shift * weights, weights)
        away = shift - mean.value
        variance = self.ratio(squares + 2 * away * sums + away * away * weights, weights)
        return Estimate(reference + mean.value, mean.half_width), Estimate(np.maximum(variance.value, 0), variance[1])

    def share(self, part: Floats, whole: Floats, trials: float) -> Estimate:
        """A probability that was sampled about `trials` independent times.

        An event that was never or seldom seen, or seldom missed, gets at least its Poisson upper bound as its interval.
        """
        value, half_width = self.ratio(part, whole)
        value = np.clip(value, 0.0, 1.0)
        trials = max(trials, 1.0)
        seen = np.minimum(value, 1 - value) * trials
        bound = (special.gammaincinv(np.minimum(seen, RARE) + 1, self.confidence) - seen) / trials
        return Estimate(value, np.maximum(half_width, np.where(seen < RARE, np.minimum(bound, 1.0), 0.0)))
