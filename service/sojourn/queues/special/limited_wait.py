"""The distributions of the wait and the response in M/G/1/K."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats, Law
from sojourn.probability.transforms import Complexes
from sojourn.queues.durations import Duration, OutOfReach, Tails
from sojourn.queues.inversion import Points, Workshop
from sojourn.queues.single_server import grains
from sojourn.queues.single_server.parts import Whole
from sojourn.queues.single_server.times import ABSOLUTE, RELATIVE, Inverted, Spread, Time
from sojourn.queues.single_server.traffic import Amount
from sojourn.queues.special.counts import onward, padded
from sojourn.queues.special.outcomes import OftenZero
from sojourn.queues.special.ticks import Ticks

MOST_PLACES = 4_000
NEGLIGIBLE = 1e-20
# The recursion runs upwards while that magnifies errors by less than e to this power.
GROWTH = 3.0
# What the recursion's rounding may add to a tail, and again for every four places in line.
NOISE = 1e-12
POWERS_AT_ONCE = 64


class Steps(OftenZero):
    """With a constant service D, one that finds n waits for n D less the time that the current service has had."""

    def __init__(self, service: float, rate: float, left: Floats, starts: Floats, moments: Duration) -> None:
        self._service, self._rate, self._left, self._starts = service, rate, left, starts
        self.immediate, self.delayed = float(left[0]), float(left[1:].sum())
        self.mean, self.variance = moments.mean, moments.variance

    def tails(self, time: float) -> Tails:
        part, whole = math.modf(min(time / self._service, len(self._left)))
        found = int(whole) + 1
        if found >= len(self._left):
            return 1.0, 0.0, 0.0
        starts, earlier = self._starts[:found], np.arange(found - 1.0, -1.0, -1.0)
        mean = self._rate * self._service * (1 - part)
        longer = float(starts @ special.gammainc(earlier + 1, mean))
        density = float(starts @ np.exp(special.xlogy(earlier, mean) - mean - special.gammaln(earlier + 1)))
        before = float(self._left[:found].sum()) + max(float(self._left[found]) - longer, 0.0) * (part > 0)
        return before, float(self._left[found + 1 :].sum()) + longer, density * self._rate


class Transformed:
    """The Laplace transform of the wait, with any other service.

    Let Xₙ be that of the rest of the current service, for those that find n. With B the transform of a service and
    z = 1 − s / λ, z Xₙ = Xₙ₋₁ + B · P(a service starts with n) − P(a departure leaves n − 1). Where |z| < 1 it runs
    downwards, from the generating function of the arrivals that the last place sees turned away.
    """

    def __init__(self, service: Law, rate: float, left: Floats, starts: Floats) -> None:
        self._workshop, self._rate = Workshop(), rate
        self._service = Amount(service, self._workshop)
        self._immediate, self._delayed = float(left[0]), float(left[1:].sum())
        self._places = max(int(np.count_nonzero(onward(left) > NEGLIGIBLE * self._delayed)) - 1, 1)
        self._starts = starts[: self._places]
        self._surplus = np.append(left[1], self._starts[1:] - left[1 : self._places])
        """The starts with n, less the departures that leave n − 1."""

    def wait(self, mean: float, variance: float | None) -> Duration:
        time = Time(Spread(mean, math.inf), mean, self._drop, lambda: self._delayed, grains=self._grains)
        return self._inverted(time, variance)

    def response(self, service: Law, mean: float, variance: float | None) -> Duration:
        own = self._service if service is self._service.law else Amount(service, self._workshop)

        def drop(points: Points) -> Complexes:
            waited, served = points.of(self._drop), points.of(own.terms).drop
            return waited + served - waited * served

        def positive() -> float:
            return self._delayed + self._immediate * float(service.sf(0.0))

        at_once = self._immediate, Whole(own)
        time = Time(Spread(mean, math.inf), mean, drop, positive, lambda reach: [at_once], self._grains)
        return self._inverted(time, variance)

    def _inverted(self, time: Time, variance: float | None) -> Duration:
        return Noisy(Inverted(time, self._workshop), variance, NOISE * self._delayed * (1 + self._places / 4))

    def _grains(self) -> list[float]:
        return sorted(grains.of_one(self._service))

    def _drop(self, points: Points) -> Complexes:
        if self._places > MOST_PLACES:
            raise OutOfReach
        self._workshop.spend(self._places * (6e3 + 12.0 * len(points.s)))
        drop, z = points.of(self._service.terms).drop, 1 - points.s / self._rate
        inside = np.abs(z) < math.exp(-GROWTH / self._places)
        waited = np.empty_like(z)
        waited[~inside] = self._upwards(z[~inside], drop[~inside])
        if inside.any():
            waited[inside] = self._downwards(z[inside], drop[inside])
        return self._delayed - waited

    def _upwards(self, z: Complexes, drop: Complexes) -> Complexes:
        rest, total, power = np.zeros_like(z), np.zeros_like(z), np.ones_like(z)
        inverse, service = 1 / z, 1 - drop
        for place, (start, surplus) in enumerate(zip(self._starts.tolist(), self._surplus.tolist(), strict=True)):
            rest = (rest + surplus - start * drop) * inverse
            total += power * rest
            power *= service
            if place % 8 == 7:  # subnormal numbers are slow
                power[np.abs(power) < 1e-30] = 0.0
                if not power.any():
                    break
        return total

    def _downwards(self, z: Complexes, drop: Complexes) -> Complexes:
        self._workshop.spend(4.0 * self._turned_away.size * (len(z) + 30))
        powers, service = np.vander(z, POWERS_AT_ONCE + 1, increasing=True), 1 - drop
        rest, total = np.zeros_like(z), np.zeros_like(z)
        for block in self._turned_away[::-1]:
            rest = rest * powers[:, -1] + powers[:, :-1] @ block
        for start, surplus in zip(self._starts[::-1].tolist(), self._surplus[::-1].tolist(), strict=True):
            total = total * service + rest
            rest = z * rest - surplus + start * drop
        return total

    @cached_property
    def _turned_away(self) -> Floats:
        """The chances that a service sees the last place taken, and then 0, 1, … more arrivals. In rows."""
        end = math.ceil(36 / GROWTH + 1) * self._places + 1
        chances = np.convolve(self._starts, Ticks(self._service.law, self._rate, end).near[:end])[self._places : end]
        rows = math.ceil(len(chances) / POWERS_AT_ONCE)
        return padded(chances, rows * POWERS_AT_ONCE).reshape(rows, POWERS_AT_ONCE)


class Noisy(Duration):
    """An inversion whose tails may be off by `noise` more than it can tell."""

    def __init__(self, inverted: Inverted, variance: float | None, noise: float) -> None:
        self._inverted, self._noise, self.mean, self.variance = inverted, noise, inverted.mean, variance

    def tails(self, time: float) -> Tails:
        tails = self._inverted.tails(time)
        self.is_exact &= self._inverted.is_exact and (not time or self._noise <= max(RELATIVE * tails[0], ABSOLUTE))
        return tails

    def quantile(self, below: float, above: float) -> float:
        time = self._inverted.quantile(below, above)
        if time and min(below, above) < 100 * self._noise:
            raise OutOfReach
        self.is_exact &= self._inverted.is_exact and (not time or self._noise <= RELATIVE * min(below, above))
        return time
