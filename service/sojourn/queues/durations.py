"""Waiting and response times as whole distributions, and the search for their percentiles."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from sojourn.model.errors import NotConverged
from sojourn.probability.laws import Law

# The methods drop about 1e-24 of the probability, so smaller shares than this are not resolved.
SMALLEST_SHARE = 1e-14
# Shares this close are equal: at a load of 0.1 the 90th percentile of the wait is 0, however 0.1 was rounded.
TIE = 1e-13
# Newton's method squares its error, so the step after one this small would change the tenth digit.
LAST_STEP = 1e-5
FEW_STEPS, MOST_STEPS = 8, 300
TINY = 1e-300

Tails = tuple[float, float, float]
"""P(T ≤ t), P(T > t) and the density at t. Each tail has its own sum, so that a tiny one keeps its digits."""


class OutOfReach(Exception):
    """One number would take more work, or more digits, than there are. The rest of the answer stands."""


class Split(NamedTuple):
    """The shares of the customers that complete who started at once, and who had to wait."""

    immediate: float
    delayed: float


class Duration(ABC):
    """The distribution of a time."""

    mean: float
    variance: float | None
    """None where it is not known. An infinite mean or variance is `inf`."""
    is_exact = True
    """It turns False once a tail or a percentile has been given that may miss the accuracy of an exact answer."""

    _finite_mean: float | None = None

    @abstractmethod
    def tails(self, time: float) -> Tails:
        """Both tails and the density."""

    def lose_moments(self, *, mean: bool) -> None:
        """Makes the variance infinite, and perhaps the mean. The percentiles stay as they are."""
        self._finite_mean = self.typical
        self.mean, self.variance = math.inf if mean else self.mean, math.inf

    @property
    def typical(self) -> float:
        """Where the search for a percentile starts. A time without a finite mean must say."""
        return self._finite_mean or self.mean

    def quantile(self, below: float, above: float) -> float:
        """The least t with P(T ≤ t) ≥ `below`, where `above` is 1 − `below` without its rounding.

        Newton's method on the logarithm of the smaller tail, which is nearly straight, kept inside a bracket.
        """
        if below < SMALLEST_SHARE:
            raise OutOfReach
        upper = above <= below
        centre = self.typical
        spread = math.sqrt(self.variance) if self.variance and self.variance < math.inf else centre
        exponential = -math.log(above) if upper else -math.log1p(-below)
        time = max(centre + spread * (exponential - 1), centre * min(exponential, 1.0))
        low, high = 0.0, math.inf
        for _ in range(MOST_STEPS):
            before, after, density = self.tails(time)
            if after > above if upper else before < below:
                low = time
            else:
                high = time
            tail = after if upper else before
            guess = 0.0
            if tail > 0 and density * time > 0:
                miss = math.log(tail / (above if upper else below))
                step = miss * tail / (density * time)
                guess = time * (1 + step if upper else math.exp(min(-step, 20.0)))
                if abs(step) < LAST_STEP and abs(miss) < LAST_STEP:
                    return guess
            if high - low <= TIE * low or high <= TINY:
                return high
            time = guess if low < guess < high and guess < 1e9 * time else _between(low, high, centre)
        raise NotConverged(f"The search for the percentile {100 * below:g} did not settle. Ask for another one.")


def _between(low: float, high: float, centre: float) -> float:
    if high == math.inf:
        return 4 * low
    return math.sqrt(low) * math.sqrt(high) if low else max(high * min(high / centre, 0.25), TINY)


class MomentsOnly(Duration):
    """A time whose distribution the method does not know."""

    def __init__(self, mean: float, variance: float | None = None) -> None:
        self.mean, self.variance = mean, variance

    def tails(self, time: float) -> Tails:
        raise OutOfReach

    def quantile(self, below: float, above: float) -> float:
        raise OutOfReach


class Drawn(Duration):
    """A time with a given law, such as the response of a customer that never waits."""

    def __init__(self, law: Law) -> None:
        self.law, self.mean, self.variance = law, law.mean, law.variance

    def tails(self, time: float) -> Tails:
        return float(self.law.cdf(time)), float(self.law.sf(time)), float(self.law.density(time))

    def quantile(self, below: float, above: float) -> float:
        return float(self.law.quantile(below, above))


class Exponential(Duration):
    def __init__(self, rate: float) -> None:
        self.rate, self.mean = rate, 1 / rate
        self.variance = self.mean * self.mean

    def tails(self, time: float) -> Tails:
        after = math.exp(-self.rate * time)
        return -math.expm1(-self.rate * time), after, self.rate * after

    def quantile(self, below: float, above: float) -> float:
        return -self.mean * (math.log(above) if above <= below else math.log1p(-below))


class Wait(Duration):
    """No time at all for those that start at once, and `delay` for the others."""

    variance: float

    def __init__(self, split: Split, delay: Duration) -> None:
        self.immediate, self.delayed = split
        self.delay = delay
        self.mean = self.delayed * delay.mean
        self.variance = self.delayed * (delay.variance or 0.0) + self.immediate * self.mean * delay.mean

    def tails(self, time: float) -> Tails:
        before, after, density = self.delay.tails(time)
        self.is_exact = self.delay.is_exact
        return self.immediate + self.delayed * before, self.delayed * after, self.delayed * density

    def quantile(self, below: float, above: float) -> float:
        beyond = self.delayed - above if above <= below else below - self.immediate
        if beyond <= TIE * min(below, above):
            return 0.0
        time = self.delay.quantile(beyond / self.delayed, above / self.delayed)
        self.is_exact = self.delay.is_exact
        return time


class ExponentialResponse(Duration):
    """An exponential service, after an exponential delay for those that wait."""

    def __init__(self, wait: Wait, service_rate: float) -> None:
        self.immediate, self.delayed, self.service_rate = wait.immediate, wait.delayed, service_rate
        self.slow, self.fast = sorted((1 / wait.delay.mean, service_rate))
        self.mean = wait.mean + 1 / service_rate
        self.variance = wait.variance + 1 / service_rate / service_rate

    def tails(self, time: float) -> Tails:
        slow, apart = self.slow, self.fast - self.slow
        in_first = math.exp(-slow * time)
        # The textbook's difference of two exponentials divides by 0 where the rates meet.
        in_second = slow * in_first * (-math.expm1(-apart * time) / apart if apart else time)
        in_service = self.immediate * math.exp(-self.service_rate * time)
        return (
            self.delayed * (-math.expm1(-slow * time) - in_second)
            - self.immediate * math.expm1(-self.service_rate * time),
            self.delayed * (in_first + in_second) + in_service,
            self.delayed * self.fast * in_second + self.service_rate * in_service,
        )

    def quantile(self, below: float, above: float) -> float:
        """The usual percentiles are found in two or three of Newton's steps, and without the cost of a bracket."""
        if below < 0.5:
            return super().quantile(below, above)
        time = -self.mean * math.log(above)
        for _ in range(FEW_STEPS):
            _, after, density = self.tails(time)
            if not density > TINY:
                break
            step = math.log(after / above) * after / density
            time += step
            if not time > 0:
                break
            if abs(step) < LAST_STEP * time:
                return time
        return super().quantile(below, above)
