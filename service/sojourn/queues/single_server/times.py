"""A time that is known by its transform, and its percentiles."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats
from sojourn.probability.transforms import Complexes
from sojourn.queues.durations import MOST_STEPS, SMALLEST_SHARE, TIE, Duration, OutOfReach, Tails
from sojourn.queues.inversion import Drop, Estimate, Points, Series, Workshop, period_for

# A third of what an exact answer allows, relatively, and for a probability absolutely.
RELATIVE = 3e-7
ABSOLUTE = 1e-12
LAST_STEP = 1e-8
# In a smaller tail than this, rounding may be over a hundredth of it.
ROUNDED_AWAY = 5e-11
MOST_PARTS = 32
# In usual sizes of the time. The transform of a power tail holds no farther.
FARTHEST = 1e150


class Spread(NamedTuple):
    mean: float
    variance: float

    def plus(self, other: "Spread") -> "Spread":
        return Spread(self.mean + other.mean, self.variance + other.variance)


def pooled(weights: Sequence[float], spreads: Sequence[Spread]) -> Spread:
    """Of a choice, with weights that sum to 1."""
    pairs = [(weight, each) for weight, each in zip(weights, spreads, strict=True) if weight]
    mean = sum(weight * each.mean for weight, each in pairs)
    if mean == math.inf:
        return Spread(mean, mean)
    return Spread(
        mean, sum(weight * (each.variance + (each.mean - mean) * (each.mean - mean)) for weight, each in pairs)
    )


class Part(Protocol):
    """A piece of a distribution that is known both ways, and holds some of its jumps or kinks."""

    mass: float

    @property
    def atoms(self) -> Floats: ...

    def tails(self, time: float) -> Tails: ...

    def drop(self, points: Points) -> Complexes:
        """Its mass less its transform."""


Parts = list[tuple[float, Part]]


@dataclass(frozen=True, eq=False)
class Time:
    """All but `spread` and `scale` are found only when they are asked for."""

    spread: Spread
    scale: float
    """A size that it may well have, which is finite even if the mean is not."""
    drop: Drop
    positive: Callable[[], float]
    """P(T > 0)."""
    parts: Callable[[float], Parts] = lambda reach: []
    """With their weights, valid up to a given time. Taking any of them out changes only how fast the rest converges."""
    grains: Callable[[], list[float]] = list
    floor: float = 0.0
    """If above 0, it is surely longer than this."""


def blend(rates: Sequence[float], times: Sequence[Time]) -> Time:
    """The time of a customer of any class."""
    shares: defaultdict[Time, float] = defaultdict(float)
    for rate, time in zip(rates, times, strict=True):
        if rate:
            shares[time] += rate / sum(rates)
    if len(shares) == 1:
        return next(iter(shares))
    pairs = [(share, time) for time, share in shares.items()]
    return Time(
        pooled(list(shares.values()), [time.spread for time in shares]),
        sum(share * time.scale for share, time in pairs),
        lambda points: np.dot(list(shares.values()), [points.of(time.drop) for time in shares]),
        lambda: sum(share * time.positive() for share, time in pairs),
        lambda reach: [(share * weight, part) for share, time in pairs for weight, part in time.parts(reach)],
        lambda: sorted({grain for time in shares for grain in time.grains()}),
        min(time.floor for time in shares),
    )


class _Window:
    """The times that share a period: the parts are summed directly, and the rest by a series."""

    def __init__(self, time: Time, period: float, workshop: Workshop) -> None:
        parts = sorted(time.parts(period / 4), key=lambda pair: -pair[0] * pair[1].mass)[:MOST_PARTS]

        def rest(points: Points) -> Complexes:
            return points.of(time.drop) - sum(weight * points.of(part.drop) for weight, part in parts)

        self.parts = parts
        self.series = Series(
            rest, 1 - sum(weight * part.mass for weight, part in parts), period, time.grains(), workshop
        )

    def at(self, time: float, allowed: Callable[[Estimate], float]) -> Estimate:
        before = after = density = 0.0
        for weight, part in self.parts:
            tails = part.tails(time)
            before, after, density = before + weight * tails[0], after + weight * tails[1], density + weight * tails[2]

        def whole(rest: Estimate) -> Estimate:
            return Estimate(rest.before + before, rest.after + after, rest.density + density, rest.error)

        return whole(self.series.at(time, lambda rest: allowed(whole(rest))))

    def middle_atom(self, low: float, high: float) -> float | None:
        """One of the atoms above `low` and up to `high`, from the middle of the part that has most."""
        lists = [part.atoms for _, part in self.parts]
        inside = [atoms[slice(*atoms.searchsorted([low, high], side="right"))] for atoms in lists]
        most = max(inside, key=len, default=())
        return float(most[(len(most) - 1) // 2]) if len(most) else None


class Inverted(Duration):
    variance: float

    def __init__(self, time: Time, workshop: Workshop) -> None:
        self.time, self.workshop = time, workshop
        self.mean, self.variance = time.spread
        self._windows: dict[float, _Window] = {}

    @cached_property
    def positive(self) -> float:
        return min(self.time.positive(), 1.0)

    @property
    def typical(self) -> float:
        return self.mean / self.positive if 0 < self.mean < math.inf else self.time.scale

    def tails(self, time: float) -> Tails:
        if time <= self.time.floor or self.positive == 0:
            return 1 - self.positive, self.positive, 0.0
        if self.mean < 1e-17 * time:
            return 1.0, 0.0, 0.0
        found = self._window(time).at(time, lambda found: max(RELATIVE * found.before, ABSOLUTE))
        if found.error > max(RELATIVE * found.before, ABSOLUTE):
            self.is_exact = False
        return found.before, max(found.after, 0.0), found.density

    def quantile(self, below: float, above: float) -> float:
        beyond = self.positive - above
        if beyond <= TIE * above if above <= below else below - (1 - self.positive) <= TIE * below:
            return 0.0
        if min(below, above) < SMALLEST_SHARE:
            raise OutOfReach
        search = _Search(self._window, below, above, self.positive, is_heavy=self.variance == math.inf)
        time = search.run(self._guess(above / self.positive))
        if not search.is_exact(time):
            if min(below, above) < ROUNDED_AWAY:
                raise OutOfReach
            self.is_exact = False
        return time

    def _guess(self, above: float) -> float:
        """From a gamma distribution with about the moments of the time, given that it is not 0."""
        centre, scv = self.typical, 2.0
        if self.variance < math.inf:
            scv = min(max((self.variance + self.mean * self.mean) / centre / centre / self.positive - 1, 0.01), scv)
        return centre * max(scv * float(special.gammainccinv(1 / scv, min(above, 1.0))), (1 - above) / 2, 1e-16)

    def _window(self, time: float) -> _Window:
        if time > FARTHEST * self.time.scale:
            raise OutOfReach
        period = period_for(time)
        if period not in self._windows:
            self._windows[period] = _Window(self.time, period, self.workshop)
        return self._windows[period]


class _Search:
    """For one percentile: bisection among atoms, and between them Newton's method on the smaller tail's logarithm."""

    def __init__(
        self, window: Callable[[float], _Window], below: float, above: float, positive: float, *, is_heavy: bool
    ) -> None:
        self.window, self.below, self.above, self.positive, self.is_heavy = window, below, above, positive, is_heavy
        self.doubt = math.inf
        """The relative error of the answer, where it follows from the density."""

    def run(self, time: float) -> float:
        low, high = 0.0, math.inf
        for _ in range(MOST_STEPS):
            found = self._estimate(time)
            low, high = (time, high) if self._surplus(found) < 0 else (low, time)
            if high - low <= 2e-12 * low:
                return high
            guess = self._newton(time, found)
            if abs(guess - time) < LAST_STEP * time and self.window(time).middle_atom(*sorted((time, guess))) is None:
                self.doubt = found.error / (found.density * time)
                return guess
            if high < 4 * low and (atom := self.window(high).middle_atom(low, high)):
                time = atom if atom < high else high * (1 - 1e-12)
            elif low < guess < high:
                time = guess
            else:
                time = 3 * low if high == math.inf else math.sqrt(low) * math.sqrt(high) if low else high / 3
        raise OutOfReach

    def is_exact(self, time: float) -> bool:
        if self.doubt <= RELATIVE:
            return True
        sooner, later = self._estimate(time * (1 - RELATIVE)), self._estimate(time * (1 + RELATIVE))
        return self._surplus(sooner) < -sooner.error and self._surplus(later) >= later.error

    def _surplus(self, found: Estimate) -> float:
        return self.above - found.after if self.above <= self.below else found.before - self.below

    def _estimate(self, time: float) -> Estimate:
        """Far from the answer, it is enough to know the side."""
        return self.window(time).at(time, lambda at: max(RELATIVE * at.density * time, abs(self._surplus(at)) / 2))

    def _newton(self, time: float, found: Estimate) -> float:
        """The lower tail leaves out the atom at 0, so that it is like a power of the time. No step is 0."""
        positive = self.positive
        slope, upper = found.density * time, self.above <= positive / 2
        wanted = self.above if upper else self.below - (1 - positive) if self.below < 0.5 else positive - self.above
        ratio = self._surplus(found) / wanted * (-1 if upper else 1)
        if slope <= found.error or ratio <= -1:
            return 0.0
        step = math.log1p(ratio) * (1 + ratio) * wanted / slope * (1 if upper else -1)
        if abs(step) < LAST_STEP < abs(ratio) / 1e5:
            return 0.0
        # A light tail is straight against the time, and a heavy one against its logarithm.
        if upper and not self.is_heavy and step > -0.5:
            return time * min(1 + step, 1e3)
        return time * math.exp(min(max(step, -3.0), 12.0 if self.is_heavy else 3.0))
