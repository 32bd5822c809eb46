"""The transform of each family with a density."""

import math

import numpy as np
from scipy import special

from sojourn.probability import laws
from sojourn.probability.phase_type import PhaseType
from sojourn.probability.transforms.sums import Nodes
from sojourn.probability.transforms.terms import (
    Complexes,
    Spend,
    Terms,
    Transform,
    added,
    mixed,
    of_constant,
    of_exponent,
    of_ramp,
)

# The trapezoidal rule with a step h errs by exp(−2πd / h), where the integrand is analytic within d of the path.
DIGITS = 39.0
QUARTER = math.pi / 4


def exponential(z: Complexes) -> Terms:
    drop = z / (1 + z)
    return Terms(drop, z * drop)


def gamma(law: laws.Gamma, s: Complexes) -> Terms:
    logarithm = special.log1p(s * (law.mean * law.scv))
    return of_exponent(logarithm / law.scv, of_constant(-logarithm).bend / law.scv)


def triangular(law: laws.Triangular, spend: Spend, s: Complexes) -> Terms:
    """A rising ramp is twice a uniform less a falling ramp."""
    spend(300.0 * len(s))
    before = s * (law.mode - law.lowest)
    rising = added(of_constant(s * law.lowest), mixed([2.0, -1.0], [of_ramp(before, 0), of_ramp(before, 1)]))
    falling = added(of_constant(s * law.mode), of_ramp(s * (law.highest - law.mode), 1))
    return mixed([law.peak, 1 - law.peak], [rising, falling])


def phase_type(law: PhaseType, spend: Spend) -> Transform:
    """`drop` is s α (s − T)⁻¹ 1, and `bend` has s (−T)⁻¹ 1 for the 1. Schur's form makes each solve triangular."""
    from scipy.linalg import schur

    count = len(law.generator)
    is_general = np.tril(law.generator, -1).any()
    upper, basis = schur(law.generator, output="complex") if is_general else (law.generator, np.eye(count))
    initial = law.start.probabilities @ basis
    ends = basis.conj().T @ np.column_stack([np.ones(count), np.linalg.solve(-law.generator, np.ones(count))])

    def transform(s: Complexes) -> Terms:
        spend(count * (len(s) * (20.0 + count) + 5e3))
        visits = np.empty((count, len(s)), complex)
        for phase in range(count):
            visits[phase] = (initial[phase] + upper[:phase, phase] @ visits[:phase]) / (s - upper[phase, phase])
        drop, bend = ends.T @ visits * s
        return Terms(drop, bend * s)

    return transform


def lognormal(law: laws.Lognormal, spend: Spend) -> Transform:
    """The trapezoidal rule in ln x. A narrow bell may turn only a little, or it grows off the real axis."""
    spread = law.log_std
    turn = min(1.5, QUARTER / spread)
    step = math.tau * turn / (DIGITS + 2 * turn * turn)
    scores = step * np.arange(-math.ceil(9 / step), (9 + 2 * spread) / step)
    weights = step / math.sqrt(math.tau) * np.exp(-((scores - 1j * turn) ** 2) / 2)
    return Nodes(law.mean * np.exp(spread * (scores - spread / 2)), weights, spend, turn * spread)


def weibull(law: laws.Weibull, spend: Spend) -> Transform:
    """The trapezoidal rule in the logarithm of the cumulative hazard."""
    turn = QUARTER * min(law.shape, 1.0)
    step = math.tau * turn / (DIGITS + 3)
    logarithms = step * np.arange(-math.ceil(DIGITS / step), math.log(70 + 8 / law.shape) / step)
    hazards = np.exp(logarithms - 1j * turn)
    distances = np.exp(np.minimum(math.log(law.scale) + logarithms / law.shape, 700.0))
    return Nodes(distances, step * hazards * np.exp(-hazards), spend, turn / law.shape)


def pareto(law: laws.Pareto, spend: Spend) -> Transform:
    """The trapezoidal rule in ln(x − minimum). Past the last node, the terms of the mean are a geometric series."""
    shape, step = law.shape, math.tau * QUARTER / DIGITS
    unit = 1 / max(shape, 1.0)
    last = math.log(math.expm1(600 * unit) / unit)
    ratios = unit * np.exp(step * np.arange(-math.ceil(DIGITS / step), last / step))
    turned = ratios * np.exp(-1j * QUARTER)
    weights = step * shape * turned / (1 + turned) * np.exp(-shape * special.log1p(turned))
    beyond = weights[-1] * turned[-1] / math.expm1(min((shape - 1) * step, 700.0)) if shape > 1 else 0.0
    excess = Nodes(ratios, weights, spend, QUARTER, beyond)
    return lambda s: added(of_constant(s * law.minimum), excess(s * law.minimum))


def positive_normal(law: laws.PositiveNormal, spend: Spend) -> Transform:
    """In closed form, except for small s, where that cancels."""
    ratio = law.centre / law.std
    points, weights = special.roots_legendre(64)
    scores = 9.5 + (9.5 + min(ratio, 9.5)) * (points - 1) / 2
    weights = weights * np.exp(-scores * scores / 2)
    nodes = Nodes(law.centre + law.std * scores, weights / weights.sum(), spend)

    def transform(s: Complexes) -> Terms:
        spend(400.0 * len(s))
        z = s * law.std
        whole = z.real < ratio
        value = math.exp(-ratio * ratio / 2) / 2 * special.erfcx(np.where(whole, ratio - z, z - ratio) / math.sqrt(2))
        value[whole] = np.exp(z[whole] * (z[whole] / 2 - ratio)) - value[whole]
        drop = np.asarray(1 - value / law.kept, complex)
        bend = s * law.mean - drop
        near = abs(s) * law.mean < 0.5
        drop[near], bend[near] = nodes(s[near])
        return Terms(drop, bend)

    return transform
