"""Fits every family to a sample, and ranks them."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from sojourn.model.errors import InvalidRequest
from sojourn.model.fitting import DistributionFit, DistributionFits
from sojourn.model.solution import Caveat
from sojourn.probability.fitting.candidates import Candidate, candidate, tail_caveats
from sojourn.probability.fitting.estimates import continuous_estimates, count_estimates
from sojourn.probability.fitting.goodness import ks_distance, p_value
from sojourn.probability.fitting.sample import Sample
from sojourn.probability.laws import Floats

REJECTED_BELOW = 0.01
FEW_SAMPLES = 30
NOTICEABLE_SHARE = 0.05


def fit_samples(values: Floats, *, in_full: bool = True) -> DistributionFits:
    """Fits to one or more finite values, best first. Unless some are negative, each fit is valid as a time.

    Only `in_full` are mixtures tried, whole numbers taken also as counts, and p-values found.
    """
    # A family that cannot hold these values shows as parameters or a likelihood that are not finite, and is left out.
    with np.errstate(all="ignore"):
        sample = Sample(values)
        fits = list(_constant(sample) if sample.distinct == 1 else _fits(sample, in_full=in_full))
    if not fits:
        raise InvalidRequest("These values are too small or too large to fit. Use another unit.", "/samples")
    fits.sort(key=lambda fit: round(fit.bic or 0.0, 6))
    warnings = [*_caveats(sample, fits), *tail_caveats(fits[0])]
    return DistributionFits(fits=fits, resolution=sample.step or None, warnings=warnings)


def _constant(sample: Sample) -> Iterator[DistributionFit]:
    if found := candidate({"type": "deterministic", "value": sample.least}, signed=sample.signed):
        yield found.as_fit(1, ks_distance=0.0)


def _fits(sample: Sample, *, in_full: bool) -> Iterator[DistributionFit]:
    whole = count_estimates(sample) if in_full and sample.step == 1 else ()
    for found, parameters in chain(continuous_estimates(sample, mixtures=in_full), whole):
        if found and found.law.is_random and math.isfinite(likelihood := sample.log_likelihood(found.law)):
            chance = p_value(sample, found.law, parameters) if in_full else None
            yield _judged(sample, found, parameters, likelihood, chance)


def _judged(
    sample: Sample, found: Candidate, parameters: int, likelihood: float, chance: float | None
) -> DistributionFit:
    return found.as_fit(
        parameters,
        log_likelihood=likelihood,
        aic=2 * parameters - 2 * likelihood,
        bic=math.log(sample.size) * parameters - 2 * likelihood,
        ks_distance=ks_distance(sample, found.law),
        p_value=chance,
    )


def _is_rejected(sample: Sample, fit: DistributionFit) -> bool:
    if fit.p_value is not None:
        return fit.p_value < REJECTED_BELOW
    # The Dvoretzky–Kiefer–Wolfowitz bound needs no classes.
    return 2 * math.exp(-2 * sample.size * (fit.ks_distance or 0.0) ** 2) < REJECTED_BELOW


def _caveats(sample: Sample, fits: list[DistributionFit]) -> Iterator[Caveat]:
    best = fits[0]
    if sample.size < FEW_SAMPLES:
        detail = f"{sample.size} values cannot tell one family from another, and say little about the tail."
        yield Caveat(code="few_samples", detail=detail)
    if _is_rejected(sample, best):
        passing = [fit.distribution.type for fit in fits if not _is_rejected(sample, fit)]
        verdict = f"The first fit is rejected, though {passing[0]} is not" if passing else "No family fits"
        detail = (
            f"{verdict}, at the {REJECTED_BELOW:.0%} level. The cdf of the first, {best.distribution.type}, is off by "
            f"up to {best.ks_distance:.2g}. If that matters, use the samples as an 'empirical' distribution."
        )
        yield Caveat(code="poor_fit", detail=detail)
    allowed = max(NOTICEABLE_SHARE * abs(sample.mean), 3 * sample.std / math.sqrt(sample.size))
    if abs(best.mean - sample.mean) > allowed:
        detail = f"The first fit has a mean of {best.mean:.6g}, but the samples have {sample.mean:.6g}."
        yield Caveat(code="mean_differs", detail=f"{detail} A load that is worked out from it would be off as well.")
    if sample.zeros and sample.distinct > 1 and not sample.step:
        detail = f"{sample.zeros:,} of the values are 0. They count as anything under {sample.highs[0]:.3g}."
        yield Caveat(code="zeros_censored", detail=detail)
