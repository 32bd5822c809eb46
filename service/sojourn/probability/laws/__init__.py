"""The mathematics of each family of distributions. `times.py` maps the vocabulary onto these."""

from sojourn.probability.laws.base import Floats, Law
from sojourn.probability.laws.buckets import Buckets, Choice, Constant
from sojourn.probability.laws.counts import Binomial, DiscreteUniform, Geometric, Poisson
from sojourn.probability.laws.gamma import Exponential, Gamma
from sojourn.probability.laws.mixtures import Mixture, mixture
from sojourn.probability.laws.normal import PositiveNormal
from sojourn.probability.laws.skewed import Lognormal, Pareto, Weibull
from sojourn.probability.laws.triangular import Triangular

__all__ = [
    "Binomial",
    "Buckets",
    "Choice",
    "Constant",
    "DiscreteUniform",
    "Exponential",
    "Floats",
    "Gamma",
    "Geometric",
    "Law",
    "Lognormal",
    "Mixture",
    "Pareto",
    "Poisson",
    "PositiveNormal",
    "Triangular",
    "Weibull",
    "mixture",
]
