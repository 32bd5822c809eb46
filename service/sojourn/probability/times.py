"""The law behind a Distribution that is used as a time or a size."""

import numpy as np
from numpy.typing import ArrayLike

from sojourn.model import distributions as d
from sojourn.model import limits
from sojourn.model.errors import InvalidRequest
from sojourn.probability import laws
from sojourn.probability.laws import Law
from sojourn.probability.memo import by_identity
from sojourn.probability.phase_type import PhaseType


def law_of(distribution: d.Distribution) -> Law:
    """The simplest law that says the same: an Erlang of one phase is `Exponential`, a gamma without spread `Constant`.

    So a method that covers a law covers it under every name.
    """
    law = unbounded_law_of(distribution)
    if law.mean != 0 and not limits.SMALLEST / 2 <= law.mean <= limits.LARGEST * 2:
        raise InvalidRequest(
            f"The {distribution.type} distribution has a mean of {law.mean:.3g}, but a mean must lie from "
            f"{limits.SMALLEST:g} to {limits.LARGEST:g}. Use another unit of time."
        )
    return law


def unbounded_law_of(given: d.Distribution) -> Law:
    """The same, whatever its mean."""
    match given:
        case d.Exponential():
            return laws.Exponential(rate=given.rate, mean=given.mean)
        case d.Deterministic():
            return laws.Constant(given.value)
        case d.Uniform() | d.Triangular() | d.DiscreteUniform() if given.low == given.high:
            return laws.Constant(float(given.low))
        case d.Uniform():
            return laws.Buckets([given.low], [given.high], [1.0])
        case d.Triangular():
            return laws.Triangular(given.low, given.mode, given.high)
        case d.Erlang():
            return _gamma(given.mean, 1 / given.phases)
        case d.Hyperexponential() | d.Hypoexponential() | d.PhaseType():
            return _phase_type(given)
        case d.General() if _scv(given) == 1:  # two moments do not make it exponential
            return laws.Gamma(given.mean, 1.0)
        case d.Gamma() | d.General():
            return _gamma(given.mean, _scv(given))
        case d.Lognormal():
            return laws.Lognormal(given.mean, _scv(given)) if _scv(given) else laws.Constant(given.mean)
        case d.Weibull():
            return laws.Exponential(mean=given.scale) if given.shape == 1 else laws.Weibull(given.shape, given.scale)
        case d.Pareto():
            return laws.Pareto(given.shape, given.minimum)
        case d.Normal():
            return laws.PositiveNormal(given.mean, given.std) if given.std else laws.Constant(given.mean)
        case d.Empirical() | d.TraceValues() | d.Histogram():
            return _listed(given)
        case d.Bernoulli():
            return _binomial(1, given.p)
        case d.Binomial():
            return _binomial(given.trials, given.p)
        case d.Geometric():
            return laws.Geometric(given.p) if given.p < 1 else laws.Constant(1.0)
        case d.Poisson():
            return laws.Poisson(given.mean) if given.mean else laws.Constant(0.0)
        case d.DiscreteUniform():
            return laws.DiscreteUniform(given.low, given.high)


def _scv(given: d.TwoMoments) -> float:
    if given.std is None:
        return given.scv or 0.0
    ratio = given.std / given.mean
    if ratio * ratio > limits.LARGEST:
        raise InvalidRequest(f"A standard deviation of {ratio:.3g} times the mean is too large to compute with.")
    return ratio * ratio if ratio * ratio >= limits.SMALLEST else 0.0


def _gamma(mean: float, scv: float) -> Law:
    if scv == 1:
        return laws.Exponential(mean=mean)
    return laws.Gamma(mean, scv) if scv else laws.Constant(mean)


@by_identity
def _phase_type(given: d.Hyperexponential | d.Hypoexponential | d.PhaseType) -> Law:
    match given:
        case d.Hyperexponential():
            law = PhaseType.parallel(given.probabilities, given.rates)
        case d.Hypoexponential():
            law = PhaseType.in_series(given.rates)
        case d.PhaseType():
            law = PhaseType(given.initial, given.generator)
    exits = -law.generator.sum(axis=1)
    return laws.Exponential(rate=float(exits[0])) if (exits == exits[0]).all() else law


@by_identity
def _listed(given: d.Empirical | d.TraceValues | d.Histogram) -> Law:
    match given:
        case d.Empirical():
            return _values(given.values, given.weights)
        case d.TraceValues():
            return _values(np.asarray(given.series, float), None)
        case d.Histogram():
            return laws.Buckets(given.bounds[:-1], given.bounds[1:], given.counts)


def _values(values: ArrayLike, weights: ArrayLike | None) -> Law:
    points = np.asarray(values, float)
    shares = np.ones(len(points)) if weights is None else np.asarray(weights, float)
    drawn = points[shares > 0]
    return laws.Constant(float(drawn[0])) if (drawn == drawn[0]).all() else laws.Buckets(points, points, shares)


def _binomial(trials: int, p: float) -> Law:
    return laws.Binomial(trials, p) if trials and 0 < p < 1 else laws.Constant(trials * p)
