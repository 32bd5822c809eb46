"""The most likely parameters of each family."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from sojourn.model import limits
from sojourn.probability.fitting.candidates import Candidate, Fields, candidate, root
from sojourn.probability.fitting.sample import Sample
from sojourn.probability.laws import Floats
from sojourn.probability.laws.numerics import deviance

Estimate = tuple[Candidate | None, int]  # and how many parameters it took

WIDEST_TRIANGLE = 6.0  # in standard deviations: a true one spans under 5
SAMPLES_PER_BRANCH = 10


def continuous_estimates(sample: Sample, *, mixtures: bool) -> Iterator[Estimate]:
    """In the order that settles a tie."""
    if not sample.signed:
        yield _improved(sample, _lognormal(sample)), 2
        yield _improved(sample, {"type": "exponential", "mean": sample.mean}), 1
        yield (gamma := _improved(sample, _gamma(sample))), 2
        if (
            gamma
            and gamma.law.variance
            and 2 <= (phases := round(gamma.law.mean**2 / gamma.law.variance)) <= limits.PHASES
        ):
            yield candidate({"type": "erlang", "phases": phases, "mean": gamma.law.mean}), 2
        yield _improved(sample, _weibull(sample)), 2
        for branches in (2, 3):
            if mixtures and sample.std > sample.mean and sample.size >= SAMPLES_PER_BRANCH * branches:
                yield candidate(_hyperexponential(sample, branches)), 2 * branches - 1
        if not sample.zeros:
            spread = sample.shares @ (np.log(sample.centres) - math.log(sample.least))
            yield _improved(sample, {"type": "pareto", "shape": 1 / spread, "minimum": sample.least}), 2
    yield _improved(sample, {"type": "normal", "mean": sample.mean, "std": sample.std}), 2
    yield _improved(sample, {"type": "uniform", "low": sample.least, "high": sample.most}), 2
    if sample.most - sample.least < WIDEST_TRIANGLE * sample.std and sample.size >= 3 * SAMPLES_PER_BRANCH:
        yield _improved(sample, _triangular(sample), always=True), 3


def count_estimates(sample: Sample) -> Iterator[Estimate]:
    least, most, mean = round(sample.least), round(sample.most), sample.mean
    if (least, most) == (0, 1):
        yield candidate({"type": "bernoulli", "p": mean}), 1
    if least >= 0:
        yield candidate({"type": "poisson", "mean": mean}), 1
    if least >= 1:
        yield candidate({"type": "geometric", "p": 1 / mean}), 1
    if least >= 0 and most > 1 and sample.std**2 < mean:
        yield _binomial(sample), 2
    yield candidate({"type": "discrete_uniform", "low": least, "high": most}, signed=sample.signed), 2


def _lognormal(sample: Sample) -> Fields:
    logs = np.log(sample.centres)
    centre = sample.shares @ logs
    variance = sample.shares @ (logs - centre) ** 2
    return {"type": "lognormal", "mean": np.exp(centre + variance / 2), "scv": np.expm1(variance)}


def _gamma(sample: Sample) -> Fields:
    gap = float(sample.shares @ deviance(sample.centres, sample.shares @ sample.centres))
    # ln k − ψ(k) = gap, whose left side loses its digits at a large k and is then 1/2k + 1/12k².
    scv = (
        2 * gap * (1 - gap / 3)
        if gap < 1e-5
        else root(lambda scv: -math.log(scv) - special.psi(1 / scv) - gap, 1e-5, 1e4)
    )
    return {"type": "gamma", "mean": sample.mean, "scv": scv}


def _weibull(sample: Sample) -> Fields:
    logs = np.log(sample.centres) - math.log(sample.centres[-1])

    def slope(shape: float) -> float:
        weights = sample.shares * np.exp(shape * logs)
        return float(weights @ logs / weights.sum() - sample.shares @ logs - 1 / shape)

    shape = root(slope, 0.02, 1e15)
    scale = sample.centres[-1] * (sample.shares @ np.exp(shape * logs)) ** (1 / shape)
    return {"type": "weibull", "shape": shape, "scale": scale}


def _triangular(sample: Sample) -> Fields:
    margin = sample.std / math.sqrt(sample.size)
    low, high = max(sample.least - margin, -math.inf if sample.signed else 0.0), sample.most + margin
    mode = min(max(3 * sample.mean - low - high, sample.least), sample.most)
    return {"type": "triangular", "low": low, "mode": mode, "high": high}


def _hyperexponential(sample: Sample, branches: int) -> Fields:
    from scipy import optimize  # slow to import

    lows = np.maximum(sample.lows, 0.0) / sample.mean
    widths = sample.highs / sample.mean - lows

    def loss(point: Floats) -> tuple[float, Floats]:
        """And its gradient, in the logarithms of the weights and of the rates."""
        log_weights, rates = special.log_softmax(point[:branches])[:, None], np.exp(point[branches:, None])
        spans = rates * widths
        terms = log_weights + np.log(rates * special.exprel(-spans)) - rates * lows
        largest = terms.max(axis=0)
        parts = np.exp(terms - largest)
        totals = parts.sum(axis=0)
        parts *= sample.shares / totals
        by_weight = parts.sum(axis=1) - np.exp(log_weights[:, 0])
        by_rate = (parts * (1 / special.exprel(spans) - rates * lows)).sum(axis=1)
        return -float(sample.shares @ (largest + np.log(totals))), -np.r_[by_weight, by_rate]

    # Each branch starts with an equal part of the total, which gives the rare long values a branch of their own.
    work = np.cumsum(sample.shares * sample.centres)
    owners = np.minimum((work / work[-1] * branches).astype(int), branches - 1)
    weights = np.bincount(owners, sample.shares, branches) + 1 / sample.size
    fastest = min(60.0, math.log(sample.mean) - math.log(sample.centres[0]) + 1)
    bounds = [(-30.0, 30.0)] * branches + [(-30.0, fastest)] * branches
    options = {"ftol": 1e-13, "gtol": 1e-9, "maxfun": 150}
    start = np.log(np.r_[weights, weights * branches])
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x  # type: ignore[call-overload]
    order = np.argsort(-best[branches:])
    probabilities, rates = special.softmax(best[:branches]), np.exp(best[branches:]) / sample.mean
    return {"type": "hyperexponential", "probabilities": probabilities[order], "rates": rates[order]}


def _binomial(sample: Sample) -> Candidate | None:
    """The likelihood has one peak in the number of trials."""

    def fitted(trials: int) -> Candidate | None:
        return candidate({"type": "binomial", "trials": trials, "p": sample.mean / trials})

    def likelihood(trials: int) -> float:
        return sample.log_likelihood(found.law) if (found := fitted(trials)) else -math.inf

    low = round(sample.most)
    high = min(100 * low, limits.COUNT)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if likelihood(middle + 1) > likelihood(middle) else (low, middle)
    return fitted(low)


def _improved(sample: Sample, fields: Fields, *, always: bool = False) -> Candidate | None:
    """Climbs from an estimate that ignores the rounding to the peak of the likelihood that does not."""
    from scipy import optimize  # slow to import

    first = candidate(fields, signed=sample.signed)
    if first is None or not (always or sample.is_coarse) or sample.log_likelihood(first.law) == -math.inf:
        return first
    names = [name for name in fields if name != "type"]
    start = np.array([fields[name] for name in names], float)
    is_place = np.array(
        [name in ("low", "mode", "high") or (fields["type"], name) == ("normal", "mean") for name in names]
    )

    def moved(steps: Floats) -> Candidate | None:
        values = np.where(is_place, start + steps * sample.std, start * np.exp(steps))
        return candidate(fields | dict(zip(names, values, strict=True)), signed=sample.signed)

    def loss(steps: Floats) -> float:
        return -sample.log_likelihood(found.law) if (found := moved(steps)) else math.inf

    simplex = np.vstack([np.zeros(len(names)), 0.05 * np.eye(len(names))])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-2, "maxfev": 70 * len(names)}
    return moved(optimize.minimize(loss, simplex[0], method="Nelder-Mead", options=options).x)  # type: ignore[call-overload]
