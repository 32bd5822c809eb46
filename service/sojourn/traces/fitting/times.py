"""A distribution for observed times, with exactly their mean."""

import math
from itertools import pairwise

import numpy as np

from sojourn.model.distributions import Deterministic, Distribution, Empirical, Exponential
from sojourn.model.errors import InvalidRequest
from sojourn.probability.fitting import fit_samples
from sojourn.probability.fitting.candidates import candidate
from sojourn.traces.log import Floats

MOST_GROUPS = 48
_MOST_FITTED = 4_000
_DIGITS = 9
# A family is taken where its cdf, and its mean square, to which waits are proportional, are off by no more than this.
_CDF_ERROR, _SQUARE_ERROR = 0.015, 0.04
_TAIL_ERROR = 0.1
# For each family, its fields that are times. The others, sums of phases, are slow to solve on many servers.
_TIME_FIELDS = {
    "exponential": ("mean",),
    "gamma": ("mean",),
    "lognormal": ("mean",),
    "weibull": ("scale",),
    "pareto": ("minimum",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
}


def distribution_of(times: Floats, groups: int = MOST_GROUPS, *, by_likelihood: bool = True) -> Distribution:
    """The likeliest family that is close enough for a queue, or else a short list."""
    ordered, mean = np.sort(times), float(times.mean())
    if ordered[-1] - ordered[0] <= 1e-6 * mean:
        return Deterministic(type="deterministic", value=mean)
    ranks = (np.arange(size := min(len(ordered), _MOST_FITTED)) + 0.5) * len(ordered) / size
    sample, square = ordered[ranks.astype(int)], float(ordered @ ordered) / len(ordered) / mean**2
    if _is_plainly_exponential(sample / mean, square):
        return Exponential(type="exponential", mean=mean)
    return (by_likelihood and _family(sample, mean, square, len(ordered))) or _listed(ordered, groups)


def distance_from_exponential(ordered: Floats) -> float:
    """Kolmogorov's, for times in units of their mean."""
    middles = (np.arange(len(ordered)) + 0.5) / len(ordered)
    return float(np.abs(middles + np.expm1(-ordered)).max()) + 0.5 / len(ordered)


def _is_plainly_exponential(sample: Floats, square: float) -> bool:
    """No second parameter could then earn its place, so the other families need not be tried."""
    noise = 1 / math.sqrt(len(sample))
    return len(sample) >= 20 and distance_from_exponential(sample) < noise and abs(square / 2 - 1) < 2 * noise


def _family(sample: Floats, mean: float, square: float, count: int) -> Distribution | None:
    try:
        fits = fit_samples(sample, in_full=False).fits
    except InvalidRequest:
        return None
    noise = 1 / math.sqrt(count)
    for fit in fits:
        fields = fit.distribution.model_dump()
        if fields["type"] not in _TIME_FIELDS or not 0 < fit.mean < math.inf or fit.scv is None:
            continue
        found = candidate(fields | {name: fields[name] * mean / fit.mean for name in _TIME_FIELDS[fields["type"]]})
        errors = (
            (fit.ks_distance or 0.0) / max(_CDF_ERROR, 1.2 * noise),
            abs(fit.mean / mean - 1) / max(_CDF_ERROR, noise),
            abs((1 + fit.scv) / square - 1) / max(_SQUARE_ERROR, min(5 * noise, 0.15)),
        )
        if found and max(errors) <= 1:
            tail = float(found.law.quantile(0.99))
            if abs(np.quantile(sample, 0.99) - tail) <= max(_TAIL_ERROR, 6 * noise) * tail:
                return found.distribution
    return None


def _listed(ordered: Floats, groups: int) -> Empirical:
    """Each distinct value if they are few. Otherwise two for each group of neighbours, finest in the tail."""
    size = len(ordered)
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    if len(starts) > 2 * groups:
        zeros = np.searchsorted(ordered, 0.0, side="right")
        by_value = np.searchsorted(ordered, np.geomspace(ordered[zeros], ordered[-1], groups // 6, endpoint=False))
        in_body = np.linspace(0, 0.9 * size, groups * 5 // 12, endpoint=False)
        in_tail = size - np.geomspace(0.1 * size, 1, groups * 5 // 12)
        starts = np.unique(np.r_[0, zeros, by_value, in_body, in_tail].astype(int))
    pairs = [pair for first, last in pairwise([*starts, size]) for pair in _two_points(ordered[first:last])]
    values, weights = ([float(f"{number:.{_DIGITS}g}") for number in part] for part in zip(*pairs, strict=True))
    return Empirical(type="empirical", values=values, weights=weights)


def _two_points(group: Floats) -> list[tuple[float, float]]:
    """Values and weights with the group's first three moments. They lie within its range (Gauss)."""
    mean = float(group.mean())
    if group[-1] - group[0] <= 1e-9 * mean:
        return [(mean, len(group))]
    deviations = group - mean
    variance = float(deviations @ deviations) / len(group)
    lean = float(deviations**2 @ deviations) / len(group) / variance / 2
    reach = math.sqrt(variance + lean * lean)
    upper = len(group) * (reach - lean) / (2 * reach)
    return [(max(mean + lean - reach, 0.0), len(group) - upper), (mean + lean + reach, upper)]
