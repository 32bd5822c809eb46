"""The Laplace transform of every law, at complex arguments, to about 14 digits."""

from functools import partial

from sojourn.probability import laws
from sojourn.probability.laws import Law
from sojourn.probability.laws.counts import Count, Multiples
from sojourn.probability.phase_type import PhaseType
from sojourn.probability.transforms import families, lattices
from sojourn.probability.transforms.sums import Listed
from sojourn.probability.transforms.terms import Complexes, Spend, Terms, Transform, mixed, of_constant

__all__ = ["Complexes", "Terms", "Transform", "transform_of"]


def transform_of(law: Law, spend: Spend = lambda work: None) -> Transform:
    """Keep the result for as long as it is needed: it remembers what it has summed."""
    match law:
        case laws.Constant():
            return lambda s: of_constant(s * law.mean)
        case laws.Exponential():
            return lambda s: families.exponential(s * law.mean)
        case laws.Gamma():
            return partial(families.gamma, law)
        case laws.Triangular():
            return partial(families.triangular, law, spend)
        case laws.Lognormal():
            return families.lognormal(law, spend)
        case laws.Weibull():
            return families.weibull(law, spend)
        case laws.Pareto():
            return families.pareto(law, spend)
        case laws.PositiveNormal():
            return families.positive_normal(law, spend)
        case PhaseType():
            return families.phase_type(law, spend)
        case laws.Buckets():
            return _of_buckets(law, spend)
        case Count():
            return lattices.periodic(partial(lattices.of_count, law, spend), 1.0, law.mean)
        case Multiples():
            count = transform_of(law.count, spend)
            return lambda s: count(s * law.step)
        case laws.Mixture():
            parts = [transform_of(part, spend) for part in law.laws]
            return lambda s: mixed(law.weights, [part(s) for part in parts])
    raise TypeError(f"{type(law).__name__} has no transform.")


def _of_buckets(law: laws.Buckets, spend: Spend) -> Transform:
    if not law.is_discrete:
        return Listed(law.lows, law.highs, law.choice.probabilities, spend)
    values, weights = law.atoms
    listed, span = Listed(values, values, weights, spend), lattices.span_of(law)
    return lattices.periodic(listed, span, law.mean) if span else listed
