"""The distributions of the wait and the response in M/G/1/K."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats, Law
from sojourn.queues.durations import TIE, Duration, OutOfReach, Tails
from sojourn.queues.special import fourier
from sojourn.queues.special.counts import onward, padded
from sojourn.queues.special.fourier import Complexes, Line
from sojourn.queues.special.outcomes import OftenZero
from sojourn.queues.special.ticks import Ticks

TERM_COUNTS = (256, 1024, 4096, 16384)
# Places in line, times terms.
MOST_WORK = 4_200_000
NEGLIGIBLE = 1e-20
# The recursion runs upwards while that magnifies errors by less than e to this power.
GROWTH = 3.0
TOLERANCE = 2e-7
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


class Inversion:
    """The Laplace transform of the wait of those that wait, along a line.

    Let Xₙ be that of the rest of the current service, for those that find n. With B the transform of a service and
    z = 1 − s / λ, z Xₙ = Xₙ₋₁ + B · P(a service starts with n) − P(a departure leaves n − 1). Where |z| < 1 it runs
    downwards, from the generating function of the arrivals that the last place sees turned away.
    """

    def __init__(self, service: Law, rate: float, left: Floats, starts: Floats) -> None:
        self.service, self.rate = service, rate
        self.immediate, self.delayed = float(left[0]), float(left[1:].sum())
        self.places = max(int(np.count_nonzero(onward(left) > NEGLIGIBLE * self.delayed)) - 1, 1)
        self._left, self._starts = left[: self.places], starts[: self.places]
        self._found: dict[Line, tuple[Complexes, Complexes]] = {}

    def along(self, line: Line) -> tuple[Complexes, Complexes]:
        """The transforms of the wait and of a service."""
        if line not in self._found:
            service, z = fourier.transform(self.service, line), 1 - line.points / self.rate
            inside = np.abs(z) < math.exp(-GROWTH / self.places)
            wait = np.empty_like(z)
            wait[~inside] = self._upwards(z[~inside], service[~inside])
            if inside.any():
                wait[inside] = self._downwards(z[inside], service[inside])
            self._found[line] = wait, service
        return self._found[line]

    def _upwards(self, z: Complexes, service: Complexes) -> Complexes:
        rest, total, power, inverse = np.zeros_like(z), np.zeros_like(z), np.ones_like(z), 1 / z
        for place, (start, left) in enumerate(zip(self._starts.tolist(), self._left.tolist(), strict=True)):
            rest = (rest + start * service - left) * inverse
            total += power * rest
            power *= service
            if place % 8 == 0:  # subnormal numbers are slow
                power[np.abs(power) < 1e-30] = 0.0
        return total

    def _downwards(self, z: Complexes, service: Complexes) -> Complexes:
        powers = np.vander(z, POWERS_AT_ONCE + 1, increasing=True)
        rest, total = np.zeros_like(z), np.zeros_like(z)
        for block in self._turned_away[::-1]:
            rest = rest * powers[:, -1] + powers[:, :-1] @ block
        for start, left in zip(self._starts[::-1].tolist(), self._left[::-1].tolist(), strict=True):
            total = total * service + rest
            rest = z * rest + left - start * service
        return total

    @cached_property
    def _turned_away(self) -> Floats:
        """The chances that a service sees the last place taken, and then 0, 1, … more arrivals. In rows."""
        length = math.ceil(36 / GROWTH) * self.places + 1
        arrivals = Ticks(self.service, self.rate, length + self.places).near[: length + self.places]
        chances = np.convolve(self._starts, arrivals)[self.places : self.places + length]
        rows = math.ceil(len(chances) / POWERS_AT_ONCE)
        return padded(chances, rows * POWERS_AT_ONCE).reshape(rows, POWERS_AT_ONCE)


class Inverted(Duration):
    """The wait, or with `own` service the response. Those that do not wait are added without a transform."""

    def __init__(self, inversion: Inversion, own: Law | None, mean: float, variance: float | None) -> None:
        self._inversion, self._own, self.mean, self.variance = inversion, own, mean, variance
        self._terms: dict[Line, Complexes] = {}

    @property
    def typical(self) -> float:
        return self.mean if self._own else self.mean / self._inversion.delayed

    def tails(self, time: float) -> Tails:
        (before, after, density), error = self.estimate(time, is_percentile=False)
        self.is_exact &= error <= max(TOLERANCE * before, 1e-12)
        return before, after, density

    def quantile(self, below: float, above: float) -> float:
        def excess(tails: Tails) -> float:
            return above - tails[1] if above <= below else tails[0] - below

        slack = TIE * min(below, above)
        if excess(self.estimate(0.0)[0]) >= -slack:
            return 0.0
        time = _Search(self).quantile(below, above)
        tails, error = self.estimate(time)
        if abs(excess(tails)) > 1e-8 * tails[2] * time:
            # The search's last step may have crossed a jump.
            low, time = time * (1 - 2e-5), time * (1 + 2e-5)
            while time - low > 1e-13 * time:
                middle = (low + time) / 2
                low, time = (low, middle) if excess(self.estimate(middle)[0]) >= -slack else (middle, time)
        is_on_a_jump = excess(self.estimate(time * (1 - 1e-9))[0]) < -error < error < excess(self.estimate(time)[0])
        if error > min(below, above) / 10:
            raise OutOfReach
        self.is_exact &= is_on_a_jump or error <= TOLERANCE * tails[2] * time
        return time

    def estimate(self, time: float, *, is_percentile: bool = True) -> tuple[Tails, float]:
        """The tails and their error, from as many terms as the accuracy takes and the limit on work allows."""
        inversion, own = self._inversion, self._own
        immediate, delayed = inversion.immediate, inversion.delayed
        done, busy, slope = (float(each(time)) for each in (own.cdf, own.sf, own.density)) if own else (1.0, 0.0, 0.0)
        counts = [count for count in TERM_COUNTS if count * inversion.places <= MOST_WORK]
        if time <= (own.lowest if own else 0.0):
            return (immediate * done, immediate * busy + delayed, immediate * slope), 0.0
        if time >= inversion.places * inversion.service.highest + (own.highest if own else 0.0):
            return (1.0, 0.0, 0.0), 0.0
        if not counts or not 1e-30 < time / inversion.service.mean < 1e30:
            raise OutOfReach
        noise = fourier.ROUNDING * delayed * (1 + time / inversion.service.mean + inversion.places / 10)
        for count in counts:
            line = Line.for_time(time, count)
            after, density, error = line.inverse(self._series(line), time)
            after, density = min(max(after, 0.0), delayed), max(density, 0.0)
            if not line.resolves(inversion.service, time):
                # A ripple that is finer than the last term does not show in the sums. This bounds its height.
                error += 10 * density * max(inversion.rate, 1 / inversion.service.mean) / line.frequency**2
            tails = immediate * done + (delayed - after), immediate * busy + after, immediate * slope + density
            if error <= max(noise, TOLERANCE / 2 * (tails[2] * time if is_percentile else tails[0])):
                break
        return tails, error + noise

    def _series(self, line: Line) -> Complexes:
        """The transform of the upper tail of those that wait."""
        if line not in self._terms:
            wait, service = self._inversion.along(line)
            if self._own:
                wait = wait * (service if self._own is self._inversion.service else fourier.transform(self._own, line))
            self._terms[line] = (self._inversion.delayed - wait) / line.points
        return self._terms[line]


class _Search(Duration):
    """The points that a search passes through have no bearing on the accuracy of where it ends."""

    def __init__(self, duration: Inverted) -> None:
        self._duration, self.mean, self.variance = duration, duration.typical, duration.variance

    def tails(self, time: float) -> Tails:
        return self._duration.estimate(time)[0]
