"""A stay under processor sharing, as the true service times a random stretch that gives it the right two moments."""

import numpy as np
from scipy.special import gammainc, gammaincinv

from sojourn.probability import laws
from sojourn.probability.laws import Law

# The stretch is cut into slices at these levels, which are closer together in its tail.
LEVELS = np.r_[np.linspace(0.0, 0.8, 17)[:-1], 1 - np.geomspace(0.2, 1e-6, 40)]
RAREST = 1e-10
CELLS = 200
LEAST_SHAPE = 1e-6


def shared_stay(service: Law, mean: float, variance: float) -> Law:
    """The stretch is 1 plus a gamma variable."""
    extra = mean / service.mean - 1 if service.mean else 0.0
    if extra < RAREST:
        return service
    spread = (variance + mean * mean) / service.moment(2) - (1 + extra) ** 2
    shape = max(extra * extra / max(spread, extra * extra * LEAST_SHAPE), LEAST_SHAPE)
    edges = np.asarray(gammaincinv(shape, LEVELS), float)
    below = np.asarray(gammainc(shape + 1, edges), float)
    shares = np.diff(LEVELS, append=1.0)
    stretches = 1 + extra * np.diff(below, append=1.0) / shares
    low, high = service.quantile([1e-3, 1 - RAREST])
    low = max(low, service.mean * 1e-6)
    times = np.r_[service.lowest if service.lowest < low else [], np.geomspace(low, high * stretches[-1], CELLS)]
    after = service.sf(times[:, None] / stretches) @ shares
    # No crowd can stretch a service that takes no time.
    instant = float(service.cdf(0.0))
    after[0], after[-1] = 1 - instant, 0.0
    stretched = laws.Buckets(times[:-1], times[1:], np.maximum(-np.diff(after), 0.0))
    return laws.mixture([instant, 1 - instant], [laws.Constant(0.0), stretched]) if instant else stretched
