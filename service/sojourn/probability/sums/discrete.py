"""Exact sums of discrete terms: on the lattice that their values share, or value by value."""

import math
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from sojourn.model.errors import TooComplex
from sojourn.model.rules import require_at_most
from sojourn.probability.curves import FEW_ROUNDINGS, Curves, Placed, Questions
from sojourn.probability.laws import Buckets, Floats
from sojourn.probability.laws.base import ROUNDING
from sojourn.probability.laws.numerics import least_float
from sojourn.probability.phase_type import PhaseType
from sojourn.probability.sums.convolution import additions, bulk, convolve, repeated
from sojourn.probability.sums.parts import Part

MOST_VALUES = 4_000_000
MOST_WORK = 100_000_000  # values, over all the additions
DIRECT_PRODUCTS = 200_000_000
MOST_EVALUATIONS = 20_000_000
FEW_PAIRS = 100_000

Atoms = tuple[Floats, Floats]


class Row(NamedTuple):
    """The probabilities of the whole numbers from `first` on."""

    first: int
    masses: Floats


def discrete_sum(parts: list[Part]) -> Placed | None:
    """None if the values are too many to list."""
    room = min(MOST_VALUES, MOST_WORK // sum(additions(part.copies) + 1 for part in parts))
    for method in (partial(_by_value, room=FEW_PAIRS), partial(_on_lattice, room=room), partial(_by_value, room=room)):
        try:
            return method(parts)
        except TooComplex:
            continue
    return None


def _slack(parts: list[Part]) -> float:
    return 4 * FEW_ROUNDINGS * sum(part.copies * abs(part.scale) * np.abs(part.law.atoms[0]).max() for part in parts)


def _by_value(parts: list[Part], room: int) -> Placed:
    def plus(one: Atoms, other: Atoms) -> Atoms:
        require_at_most(len(one[0]) * len(other[0]), room, "pairs of values")
        values, masses = np.add.outer(one[0], other[0]).ravel(), np.outer(one[1], other[1]).ravel()
        order = np.argsort(values)
        values = values[order]
        # The same values, added in another order, may differ in their last digits.
        starts = np.flatnonzero(np.r_[True, np.diff(values) > FEW_ROUNDINGS * np.abs(values[1:])])
        return values[starts], np.add.reduceat(masses[order], starts)

    terms = (repeated((part.scale * part.law.atoms[0], part.law.atoms[1]), part.copies, plus) for part in parts)
    values, masses = reduce(plus, terms)
    gaps, slack = np.diff(np.sort(values)), _slack(parts)
    # Whole numbers add up without rounding, so however large they are, none is taken for its neighbour.
    is_exact = np.abs(values).max() < 2**53 and gaps.min(initial=1) >= 1 and not (values % 1).any()
    return Placed(Buckets(values, values, masses), slack=min(slack, 0.25) if is_exact else slack)


def _on_lattice(parts: list[Part], room: int) -> Placed:
    spacings = [_spacing(part) for part in parts]
    denominator = math.lcm(*(spacing.denominator for _, spacing in spacings))
    step = Fraction(math.gcd(*(int(spacing * denominator) for _, spacing in spacings)), denominator)
    spread = sum(part.copies * part.law.variance * part.scale * part.scale for part in parts)
    require_at_most(4 * math.sqrt(spread) / step, room, "values")

    def plus(one: Row, other: Row) -> Row:
        require_at_most(len(one.masses) + len(other.masses), room, "values")
        direct = len(one.masses) * len(other.masses) <= DIRECT_PRODUCTS
        masses = np.convolve(one.masses, other.masses) if direct else convolve(one.masses, other.masses)
        start, end = bulk(masses, 1e-30 if direct else 1e-15)
        return Row(one.first + other.first + start, masses[start:end] / masses[start:end].sum())

    rows = []
    for part, (ticks, spacing) in zip(parts, spacings, strict=True):
        stride = int(abs(spacing) / step)
        require_at_most(int(ticks[-1]) * stride, room, "values")
        masses = np.bincount(ticks * stride, part.law.atoms[1]).astype(float)
        row = Row(0, masses) if spacing > 0 else Row(1 - len(masses), masses[::-1])
        rows.append(repeated(row, part.copies, plus))
    first, masses = reduce(plus, rows)
    origin = sum(part.copies * _fraction(part.scale) * _fraction(part.law.atoms[0][0]) for part in parts)
    values = np.arange(len(masses), dtype=float)
    law = Buckets(values, values, np.maximum(masses, 0.0))
    return Placed(law, float(step), float(origin + first * step), min(_slack(parts), float(step) / 4))


def _fraction(value: float) -> Fraction:
    """What the float was meant to be: a third, or a decimal."""
    simple = Fraction(value).limit_denominator(10_000)
    return simple if float(simple) == value else Fraction(repr(float(value)))


def _spacing(part: Part) -> tuple[np.typing.NDArray[np.int64], Fraction]:
    """How many steps each value lies above the least, and that step times the scale."""
    values = part.law.atoms[0]
    for places in range(13):
        scaled = values * 10.0**places
        ticks = np.round(scaled)
        if np.abs(ticks).max() < 2**53 and (np.abs(scaled - ticks) <= FEW_ROUNDINGS * np.abs(ticks)).all():
            above = (ticks - ticks[0]).astype(np.int64)
            common = int(np.gcd.reduce(above)) or 1
            return above // common, Fraction(common, 10**places) * _fraction(part.scale)
    raise TooComplex("The values lie on no lattice.")


def over_values(steps: Placed, rest: Placed, questions: Questions) -> Curves | None:
    """The sum of a discrete and a continuous variable, as a mixture over the values. None if that is too much work."""
    values, masses = steps.law.atoms
    values = steps.shift + steps.scale * values
    cost = 10 + len(rest.law.rates) ** 2 // 100 if isinstance(rest.law, PhaseType) else 1
    if cost * len(values) * (2 * len(questions.points) + 64 * len(questions.below)) > MOST_EVALUATIONS:
        return None

    def mixed(name: str, points: Floats) -> Floats:
        shares: Floats = getattr(rest, name)(points[..., None] - values) @ masses
        return shares

    def density(points: Floats) -> Floats:
        # One-sided throughout, or where two pieces meet both would count.
        return rest.law.density((points[:, None] - values) / rest.scale) @ masses / abs(rest.scale)

    low = questions.below <= 0.5
    least, most = questions.below[low, None] * (1 - ROUNDING), questions.above[~low, None] * (1 + ROUNDING)
    quantiles = np.empty(len(low))
    quantiles[low] = least_float(lambda t: mixed("cdf", t) >= least, -math.inf, math.inf, len(least), probes=1)
    quantiles[~low] = least_float(lambda t: mixed("sf", t) <= most, -math.inf, math.inf, len(most), probes=1)
    return Curves(density(questions.points), np.minimum(mixed("cdf", questions.points), 1.0), quantiles)
