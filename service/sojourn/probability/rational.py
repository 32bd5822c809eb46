"""A few phases that stand in for any law, by rational interpolation of its Laplace transform.

The result obeys the algebra of a phase-type law, P(X > t) = initial · exp(generator t) · closing, but its entries may
be negative. That lets four phases follow a constant or a lognormal closely, where true phases would need dozens.
Matching the transform across the law's own scales serves a queue far better than matching a third moment, which a
long tail decides alone.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyroots, polyval

from sojourn.probability.laws import Floats, Gamma, Law
from sojourn.probability.memo import by_identity

Spans = tuple[tuple[float, float], ...]

# The first and last points at which the transform is matched, in units of 1 / mean. They are tried in this order.
SPANS = ((0.3, 2.0), (0.15, 1.0), (0.6, 4.0), (0.08, 0.5), (1.0, 8.0))
# A service of a few values far apart has no long tail to follow, so its points go to its steps first.
STEPPED_SPANS = ((1.0, 4.0), *SPANS)
FREQUENCIES = np.geomspace(1e-2, 1e3, 160)
# Equations that are this close to singular say that fewer phases do as well.
WORST_CONDITION = 1e11
# A value of 0 becomes a phase that is this many times shorter than the mean.
INSTANT = 1e4


class Phases(NamedTuple):
    initial: Floats
    generator: Floats
    closing: Floats
    """What each phase counts for: 1 in a true phase-type law."""

    @property
    def exits(self) -> Floats:
        return -self.generator @ self.closing

    @property
    def mean(self) -> float:
        return float(self.initial @ np.linalg.solve(-self.generator, self.closing))

    def widened(self, factor: float) -> "Phases":
        """The same law, with the deviations of a fit in a unit that is so many times larger."""
        units = np.r_[1.0, np.full(len(self.initial) - 1, factor)]
        return Phases(self.initial / units, self.generator * units[:, None] / units, self.closing * units)

    @property
    def overlap(self) -> float:
        """As the function of that name gives it for a law."""
        same = np.eye(len(self.initial))
        both = np.kron(self.generator, same) + np.kron(same, self.generator)
        shorter = np.kron(self.initial, self.initial) @ np.linalg.solve(-both, np.kron(self.closing, self.closing))
        return float(shorter) / self.mean


def true_phases(law: Law, most: int) -> Phases | None:
    found = law.phases(most)
    return found and Phases(*found, np.ones(len(found[0])))


@by_identity
def overlap(law: Law) -> float:
    """The mean of the shorter of two draws, over the mean of one: 1 for a constant, and ½ for an exponential."""
    values, weights = law.rule
    return float((weights * values) @ (2 * law.sf(values) + weights * law.is_discrete)) / law.mean


def fit(law: Law, order: int, reach: float = 1.0, spans: Spans = SPANS) -> Phases:
    """At most `order` phases with the law's mean, and its variance if it has one.

    Phase 0 is the state of a server that has long been busy. The others are deviations from it, and count for 0.
    With `reach`, it also follows values that are so many times shorter than the mean.
    """
    known = _fits(law)
    if (key := (order, reach, spans)) not in known:
        known[key] = _centred(true_phases(law, order) or _fit(law, *key), law.mean)
    return known[key]


def fit_service(law: Law, order: int) -> Phases:
    is_stepped = law.is_discrete and law.rule[1].max() > 0.25 and law.variance > law.mean * law.mean / 2
    return fit(law, order, spans=STEPPED_SPANS if is_stepped else SPANS)


@by_identity
def _fits(law: Law) -> dict[tuple[int, float, Spans], Phases]:
    return {}


def _fit(law: Law, order: int, reach: float, spans: Spans) -> Phases:
    values, weights = law.rule
    at_zero = float(law.cdf(0.0)) if order > 2 else 0.0
    mean = law.mean / (1 - at_zero)
    square = (law.variance / law.mean / law.mean + 1) * (1 - at_zero)
    # Without a variance, the points reach down to the scale of one value in a million.
    spread = max(square - 1, 1.0) if square < math.inf else float(law.quantile(1 - 1e-6)) / mean / 3
    for count in range(order - bool(at_zero), 1, -1):
        for low, high in spans:
            points = np.geomspace(low / spread, high * reach, 2 * count - 2 - (square < math.inf))
            survival = -np.expm1(-np.outer(points, values / mean)) @ weights / points / (1 - at_zero)
            if found := _interpolated(count, points, survival, square, values[-1] / mean):
                return _with_instant(found, at_zero)
    scv = min(law.variance / law.mean / law.mean, 1e3)
    if isinstance(law, Gamma) or abs(scv - 1) < 1e-4:
        return Phases(np.ones(1), -np.eye(1), np.ones(1)) if abs(scv - 1) < 1e-4 else _balanced(scv)
    return fit(Gamma(1.0, max(scv, 1e-6)), order)


def _interpolated(count: int, points: Floats, survival: Floats, square: float, longest: float) -> Phases | None:
    """For a mean of 1, from the transform of P(X > t) at `points`. None where no sound form passes through them.

    That transform is N / Q, where Q has the degree `count`, N one less with the same leading term, and N(0) = Q(0) = 1.
    """
    powers = points[:, None] ** np.arange(1, count + 1)
    rows = np.hstack((powers * survival[:, None], -powers[:, :-1]))
    rows[:, count - 1] -= powers[:, -2]
    rows, sides = rows[:, :-1], 1 - survival
    if square < math.inf:
        slope = np.zeros(2 * count - 1)
        slope[0], slope[count] = 1.0, -1.0
        slope[count - 1] += slope[-1]
        rows, sides = np.vstack((rows, slope[:-1])), np.append(sides, square / 2)
    scales = np.abs(rows).max(axis=0)
    if not ((scales > 0) & (scales < math.inf)).all() or np.linalg.cond(rows / scales) > WORST_CONDITION:
        return None
    terms = np.linalg.solve(rows / scales, sides) / scales
    below, above = np.r_[1.0, terms[:count]], np.r_[1.0, terms[count:], terms[count - 1]]
    poles = polyroots(below).astype(complex)
    # A phase that outlasts every value would add a tail that the law does not have.
    if len(poles) < count or (poles.real * longest > -0.5).any():
        return None
    # A law's transform is at most 1 in size on the imaginary axis. A queue built on a larger one has no steady state.
    axis = 1j * np.r_[FREQUENCIES, np.abs(poles.imag)]
    if (np.abs(1 - axis * polyval(axis, above) / polyval(axis, below)) > 1 + 1e-5).any():
        return None
    generator, closing = _cascade(poles)
    probes = np.r_[0.0, points, np.abs(poles)]
    responses = np.linalg.solve(probes[:, None, None] * np.eye(count) - generator, closing[:, None])[..., 0]
    wanted = polyval(probes, above) / polyval(probes, below)
    initial = np.linalg.lstsq(responses * (1 + probes[:, None]), wanted * (1 + probes))[0]
    return Phases(initial / (initial @ closing), generator, closing)


def _cascade(poles: np.ndarray) -> tuple[Floats, Floats]:
    """A generator with these poles whose phases have orthonormal survival functions, even where poles nearly meet."""
    closing, turning = np.zeros(len(poles)), np.zeros((len(poles), len(poles)))
    for at, pole in _real_blocks(poles):
        closing[at] = math.sqrt(-(4 if pole.imag else 2) * pole.real)
        if pole.imag:
            turning[at, at + 1] = abs(pole)
    both = np.outer(closing, closing)
    return turning - turning.T - np.triu(both, 1) - np.diag(np.diag(both)) / 2, closing


def _real_blocks(poles: np.ndarray) -> Iterator[tuple[int, complex]]:
    at = 0
    for pole in poles[poles.imag >= 0].tolist():
        yield at, pole
        at += 2 if pole.imag else 1


def _balanced(scv: float) -> Phases:
    """Two true phases with a mean of 1, for an scv from ½ up."""
    return Phases(np.array([1.0, 0.0]), np.array([[-2.0, 1 / scv], [0.0, -1 / scv]]), np.ones(2))


def _with_instant(phases: Phases, share: float) -> Phases:
    if not share:
        return phases
    generator = np.pad(phases.generator, (0, 1))
    generator[-1, -1] = -INSTANT / (1 - share)
    return Phases(np.append(phases.initial * (1 - share), share), generator, np.append(phases.closing, 1.0))


def _centred(phases: Phases, mean: float) -> Phases:
    busy = np.linalg.solve(-phases.generator.T, phases.initial)
    found_mean = float(busy @ phases.closing)
    deviations = np.linalg.svd(phases.closing[None])[2][1:] * (0.3 * np.linalg.norm(busy) / found_mean)
    basis = np.vstack((busy / found_mean, deviations))
    inverse = np.linalg.inv(basis)
    generator = basis @ phases.generator @ inverse * (found_mean / mean)
    return Phases(phases.initial @ inverse, generator, np.eye(len(basis))[0])
