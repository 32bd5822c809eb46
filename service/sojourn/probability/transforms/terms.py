"""The value of a Laplace transform, in the form that keeps its digits near 0, and the rules for sums of times."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sojourn.probability.laws import Floats

Complexes = NDArray[np.complex128]

INVERSE_FACTORIALS: Floats = 1 / special.factorial(np.arange(32))
# exp(−40) is below the rounding of 1.
VANISHED = 40.0
# For fewer numbers than this, the count of calls to numpy matters more than the work in each.
SHORT = 300


class Terms(NamedTuple):
    """E[exp(−sX)] at several s. Near full load a queue depends on the digits that 1 − s E[X] would hide."""

    drop: Complexes
    """1 − E[exp(−sX)]."""
    bend: Complexes
    """s E[X] − `drop`. It means nothing where the mean is infinite."""

    @property
    def value(self) -> Complexes:
        return 1 - self.drop


Transform = Callable[[Complexes], Terms]
"""Takes a flat array of s, with real parts of 0 or more."""
Spend = Callable[[float], None]
"""Is told of costly work before it is done, in rough nanoseconds, and may raise to prevent it."""


def expm1(z: Complexes) -> Complexes:
    """exp(z) − 1. One real tangent gives both the sine and the cosine, four times as fast as numpy's own way."""
    if z.size < SHORT:
        return np.asarray(np.expm1(z), complex)
    tangent, change = np.tan(z.imag / 2), np.expm1(np.ascontiguousarray(z.real))
    found = np.empty(z.shape, complex)
    found.imag = sine = 2 * tangent * (1 + change) / (1 + tangent * tangent)
    found.real = change - tangent * sine
    return found


def series(z: Complexes, coefficients: Floats | Complexes) -> Complexes:
    """Σ coefficient × (−z)^j, from j = 0."""
    if len(z) < SHORT:
        return np.asarray(np.vander(-z, len(coefficients), increasing=True) @ coefficients, complex)
    total, factor = np.full(len(z), coefficients[-1], complex), -z
    for coefficient in coefficients[-2::-1].tolist():
        total *= factor
        total += coefficient
    return total


def of_constant(z: Complexes) -> Terms:
    """The value 1, at z."""
    drop = -expm1(-z)
    bend = z - drop
    if (near := abs(z) < 0.125).any():
        small = z[near]
        bend[near] = small * small * series(small, INVERSE_FACTORIALS[2:12])
    return Terms(drop, bend)


def of_ramp(z: Complexes, degree: int) -> Terms:
    """A density on [0, 1] in proportion to (1 − x)^degree, at z. Degree 0 is uniform."""
    near = abs(z) < 2
    far, small = np.where(near, 2.0, z), z[near]
    value = -expm1(-far) / far
    for step in range(2, degree + 2):
        value = step * (1 - value) / far
    drop = 1 - value
    bend = z / (degree + 2) - drop
    bend[near] = small * small * series(small, INVERSE_FACTORIALS[degree + 3 :][:22]) / INVERSE_FACTORIALS[degree + 1]
    drop[near] = small / (degree + 2) - bend[near]
    return Terms(drop, bend)


def of_exponent(exponent: Complexes, shortfall: Complexes) -> Terms:
    """The transform exp(−exponent), where `shortfall` is s E[X] − exponent."""
    drop, bend = of_constant(exponent)
    return Terms(drop, bend + shortfall)


def exponent_of(terms: Terms) -> Complexes:
    """−ln of the transform, on any branch. SciPy's log1p keeps the digits of complex numbers, and numpy's does not."""
    return np.asarray(-special.log1p(-np.where(terms.drop == 1, 1 - 2.0**-53, terms.drop)), complex)


def added(first: Terms, second: Terms) -> Terms:
    """The sum of two independent times."""
    both = first.drop * second.drop
    return Terms(first.drop + second.drop - both, first.bend + second.bend + both)


def compounded(count: Transform, mean_count: float, each: Terms) -> Terms:
    """The sum of a random count of independent times."""
    exponent = exponent_of(each)
    drop, bend = count(exponent)
    return Terms(drop, bend + mean_count * (each.bend - of_constant(exponent).bend))


def mixed(weights: Floats | list[float], parts: list[Terms]) -> Terms:
    """A choice among times."""
    return Terms(np.dot(weights, [part.drop for part in parts]), np.dot(weights, [part.bend for part in parts]))
