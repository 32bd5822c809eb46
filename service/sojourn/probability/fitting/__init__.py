"""Finds the distributions that explain samples, moments or percentiles, and says how well."""

import numpy as np

from sojourn.model.fitting import MOST_SAMPLES, DistributionFitRequest, DistributionFits
from sojourn.model.rules import require_at_most
from sojourn.probability.fitting.matching import fit_moments, fit_percentiles
from sojourn.probability.fitting.ranking import fit_samples

__all__ = ["fit", "fit_moments", "fit_percentiles", "fit_samples"]


def fit(request: DistributionFitRequest) -> DistributionFits:
    if request.samples is not None:
        require_at_most(len(request.samples), MOST_SAMPLES, "samples", "/samples", "Send a random part of them.")
        return fit_samples(np.array(request.samples))
    if request.moments is not None:
        return fit_moments(request.moments)
    levels, values, _ = zip(*request.levels(), strict=True)
    return fit_percentiles(np.array(levels), np.array(values))
