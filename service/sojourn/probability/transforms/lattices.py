"""Laws whose values are all multiples of one span. Their transforms repeat along the imaginary axis."""

import math
from fractions import Fraction

import numpy as np

from sojourn.probability import laws
from sojourn.probability.laws import Floats, Law
from sojourn.probability.laws.counts import Count, Multiples
from sojourn.probability.transforms.terms import (
    VANISHED,
    Complexes,
    Spend,
    Terms,
    Transform,
    added,
    compounded,
    of_constant,
    of_exponent,
    of_ramp,
)

# With more steps than this up to the largest value, any floats would pass for multiples.
MOST_STEPS = 10**7
ROUNDING = 2e-15


def span_of(law: Law) -> float | None:
    """A span of which every value is a multiple: 0 if the only value is 0, and None if there is no such span."""
    if isinstance(law, Count | Multiples):
        return law.step if isinstance(law, Multiples) else 1.0
    return common_span(law.atoms[0]) if law.is_discrete else None


def common_span(values: Floats) -> float | None:
    """The greatest common divisor of some floats, each of which may have been rounded a few times."""
    values = values[values > 0]
    if not len(values):
        return 0.0
    least, parts = float(values.min()), 1
    # A few values nearly always settle it, and a list may have a million.
    for sample in (values[:: len(values) // 16 + 1], values):
        while float(sample.max()) / least * parts <= MOST_STEPS:
            steps = sample / least * parts
            if not len(apart := steps[abs(steps - np.rint(steps)) > ROUNDING * steps]):
                break
            finer = Fraction(apart[0]).limit_denominator(int(MOST_STEPS / apart[0]) + 1)
            if abs(finer - apart[0]) > ROUNDING * apart[0] or finer.denominator == 1:
                return None
            parts *= finer.denominator
        else:
            return None
    return least / parts


def periodic(transform: Transform, span: float, mean: float) -> Transform:
    """The same transform, which is then only ever taken within one period of the real axis."""
    period = math.tau / span

    def reduced(s: Complexes) -> Terms:
        near = np.minimum(s.real, VANISHED / span) + 1j * (s.imag - period * np.rint(s.imag / period))
        drop, bend = transform(near)
        return Terms(drop, bend + (s - near) * mean)

    return reduced


def of_count(law: Count, spend: Spend, s: Complexes) -> Terms:
    spend(250.0 * len(s))
    one = of_constant(s)
    match law:
        case laws.Poisson():
            return of_exponent(law.mean * one.drop, law.mean * one.bend)
        case laws.Binomial():
            trials = law.trials
            return compounded(lambda u: of_constant(u * trials), trials, Terms(law.p * one.drop, law.p * one.bend))
        case laws.Geometric():
            drop = one.drop / (law.p + (1 - law.p) * one.drop)
            return Terms(drop, (one.bend + (1 - law.p) * one.drop * drop) / law.p)
    # Equally likely counts, plus a time that is uniform up to 1, are uniform.
    unit, whole = of_ramp(s, 0), of_ramp(s * (law.highest - law.lowest + 1), 0)
    drop = (whole.drop - unit.drop) / unit.value
    return added(of_constant(s * law.lowest), Terms(drop, whole.bend - unit.bend - drop * unit.drop))
