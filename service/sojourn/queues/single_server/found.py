"""The work that an arrival must wait for, under each order of service."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.probability.transforms import Complexes
from sojourn.queues.durations import OutOfReach
from sojourn.queues.inversion import Drop, Points
from sojourn.queues.single_server.times import Spread, pooled
from sojourn.queues.single_server.traffic import Source, Traffic


class Found(NamedTuple):
    spread: Spread
    drop: Drop
    busy: float
    """The chance that there is any work, and `idle` is 1 less that."""
    idle: float
    scale: float = 0.0
    """A finite size that it may well have."""
    under_way: Sequence[tuple[float, Source]] = ()
    """The jumps of its density are those of Σ weight × rate × P(work of an arrival > t)."""


NOTHING = Found(Spread(0.0, 0.0), lambda points: np.zeros_like(points.s), 0.0, 1.0)


def backlog(before: Traffic, everyone: Traffic) -> Found:
    """All the work of the classes that go `before`, and what is left of any other service under way.

    Where those are everyone, this is the formula of Pollaczek and Khinchine. Otherwise it is Kesten and Runnenburg's.
    """
    if not everyone.sources:
        return NOTHING
    mean = everyone.second / (2 * before.spare)
    variance = math.inf
    if everyone.third < math.inf:
        variance = everyone.third / (3 * before.spare) + mean * (before.second / before.spare - mean)
    ahead = set(before.sources)
    return Found(
        Spread(mean, variance),
        lambda points: points.of(everyone.terms).bend / before.net(points),
        everyone.load,
        everyone.spare,
        max(source.batch * source.service.law.mean for source in everyone.sources) / before.spare,
        [(everyone.spare if source in ahead else 1.0, source) for source in everyone.sources],
    )


def under_way(everyone: Traffic) -> Found:
    """What is left of the service in progress."""
    return backlog(Traffic([]), everyone)._replace(under_way=[(1.0, source) for source in everyone.sources])


def random_order(everyone: Traffic, *, is_exponential: bool) -> Found:
    """The whole wait. Its second moment is the first-come one over 1 − ρ / 2 (Takács)."""
    first_come = backlog(everyone, everyone)
    mean, variance = first_come.spread
    half = everyone.load / 2
    spread = Spread(mean, (variance + half * mean * mean) / (1 - half))
    return first_come._replace(spread=spread, drop=_MixedWait(everyone) if is_exponential else _unknown, under_way=())


def _unknown(points: Points) -> Complexes:
    raise OutOfReach


class _MixedWait:
    """In M/M/1, a wait in random order is a mixture of exponential times (Pollaczek, in Morrison's form).

    It is an integral over an angle θ, here by the trapezoidal rule in v, where tan(θ / 2) is eᵛ(1 − √ρ) / (1 + √ρ).
    """

    STEP = 0.1

    def __init__(self, everyone: Traffic) -> None:
        self.everyone = everyone

    def __call__(self, points: Points) -> Complexes:
        load, spare, root = self.everyone.load, self.everyone.spare, math.sqrt(self.everyone.load)
        v = self.STEP * np.arange(-50, (5 - math.log(spare) / 2) / self.STEP)
        tangents, slopes = spare / (1 + root) ** 2 * np.exp(v), np.sinh(v)
        angles = 2 * np.arctan(tangents)
        weights = np.exp(-angles * slopes - np.logaddexp(0.0, -math.pi * slopes)) / (tangents + 1 / tangents) ** 2
        means = ((1 + root) ** -2 + (tangents * (1 + root) / spare) ** 2) / (1 + tangents**2)
        z = np.outer(points.s, means * self.everyone.sources[0].service.law.mean)
        return np.asarray(z / (1 + z) @ (weights * (load / weights.sum())), complex)


def given_delay(found: Found, delayed: float, at_once: float) -> Found:
    """The same work for those that find any, but with another chance of that."""
    if not found.busy:
        return found
    ratio, (mean, variance) = delayed / found.busy, found.spread
    given = mean / found.busy
    delay = Spread(given, variance / found.busy - found.idle * given * given)
    spread = pooled([at_once, delayed], [Spread(0.0, 0.0), delay])
    return Found(spread, lambda points: ratio * found.drop(points), delayed, at_once, found.scale)
