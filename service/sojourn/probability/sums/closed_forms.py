"""Joins the terms whose sum stays within a family."""

import math
from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from sojourn.model import limits
from sojourn.probability import laws
from sojourn.probability.curves import FEW_ROUNDINGS
from sojourn.probability.laws import Law
from sojourn.probability.laws.normal import Normal
from sojourn.probability.phase_type import PhaseType
from sojourn.probability.sums.parts import Part


def simplified(parts: list[Part]) -> tuple[list[Part], float, float]:
    """The random terms that are left, the constant beside them, and how far rounding may have moved that."""
    fixed = [part for part in parts if not part.law.is_random or isinstance(part.law, Normal)]
    constants = [part.copies * part.scale * part.law.mean for part in fixed]
    families: dict[Hashable, list[Part]] = defaultdict(list)
    for index, part in enumerate(parts):
        if part.law.is_random:
            families[_family(part) or index].append(part)
    joined = [_joined(members) for members in families.values()]
    continuous = [part for part in joined if not part.law.is_discrete]
    if sum(part.copies for part in continuous) > 1 and (series := _in_series(continuous)):
        joined = [series, *(part for part in joined if part.law.is_discrete)]
    return joined, math.fsum(constants), FEW_ROUNDINGS * sum(map(abs, constants))


def _family(part: Part) -> Hashable:
    """Equal for terms that join."""
    match law := part.law:
        case Normal():
            return "normal"
        case laws.Exponential() | laws.Gamma():
            return "gamma", f"{part.scale * law.mean * law.scv:.14e}"
        case laws.Poisson():
            return "poisson", part.scale
        case laws.Binomial():
            return "binomial", part.scale, law.p
    return None


def _joined(members: list[Part]) -> Part:
    first = members[0]
    scale, law = first.scale, first.law
    if isinstance(law, Normal):
        std = math.hypot(*(math.sqrt(part.copies * part.law.variance) * part.scale for part in members))
        return Part(Normal(0.0, std), 1, 1.0)
    if _family(first) is None or (len(members), first.copies) == (1, 1):
        return first
    mean = math.fsum(part.copies * part.law.mean * (part.scale / scale) for part in members)
    total: Law
    if isinstance(law, laws.Exponential | laws.Gamma):
        total = laws.Gamma(mean, law.mean * law.scv / mean)
    elif isinstance(law, laws.Binomial):
        total = laws.Binomial(sum(part.copies * int(part.law.highest) for part in members), law.p)
    else:
        total = laws.Poisson(mean)
    return Part(total, 1, scale)


def _in_series(parts: list[Part]) -> Part | None:
    """Phase-type terms of one sign, one after another."""
    sign = math.copysign(1.0, parts[0].scale)
    stages, room = [], limits.PHASES
    for part in parts:
        if part.scale * sign < 0 or (found := part.law.phases(room // part.copies)) is None:
            return None
        stages += [(found[0], found[1] / abs(part.scale))] * part.copies
        room -= part.copies * len(found[0])
    initial, generator = stages[0]
    for entry, block in stages[1:]:
        exits = -generator.sum(axis=1)
        # Rounding in a row's sum must not become a way out.
        exits[exits < 1e-14 * -generator.diagonal()] = 0.0
        generator = np.block([[generator, np.outer(exits, entry)], [np.zeros((len(entry), len(initial))), block]])
        initial = np.r_[initial, np.zeros(len(entry))]
    return Part(PhaseType(initial, generator), 1, sign)
