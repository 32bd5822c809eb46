"""Numbers of customers, from their probabilities."""

import math

import numpy as np

from sojourn.probability import laws
from sojourn.probability.laws import Floats
from sojourn.queues.durations import OutOfReach
from sojourn.queues.replicas import thin
from sojourn.queues.steady_state import NOBODY, Number

MOST_THINNED = 200_000
MOST_CHANCES = 5_000_000


def padded(values: Floats, length: int) -> Floats:
    return np.concatenate((values[:length], np.zeros(max(length - len(values), 0))))


def onward(values: Floats) -> Floats:
    """The sum from each place to the end."""
    return values[::-1].cumsum()[::-1]


def log_share(share: float, rest: float) -> float:
    """From whichever of a probability and its complement has the digits."""
    return math.log1p(-rest) if rest < 0.5 else math.log(share) if share > 0 else -math.inf


def listed(pmf: Floats, first: int = 0) -> Number:
    """The number that has these probabilities from `first` up."""
    counts = np.arange(len(pmf))
    shift = float(pmf @ counts)

    def start(length: int) -> Floats:
        return padded(np.concatenate((np.zeros(min(first, length)), pmf)), length)

    log_zero = -math.inf if first else log_share(float(pmf[0]), float(pmf[1:].sum()))
    return Number(first + shift, float(pmf @ (counts - shift) ** 2), log_zero, start)


def beyond(pmf: Floats, count: int) -> Floats:
    """The distribution of the excess over a count."""
    return np.concatenate(([pmf[: count + 1].sum()], pmf[count + 1 :]))


def poisson(mean: float) -> Number:
    if not mean:
        return NOBODY
    return Number(mean, mean, -mean, lambda length: laws.Poisson(mean).mass(np.arange(float(length))))


def poisson_window(mean: float, deviations: float = 12) -> tuple[int, Floats]:
    """The first count and the probabilities of a window that ends so many standard deviations above the mean."""
    spread, mode = math.sqrt(mean), int(mean)
    first = int(max(mean - 12 * spread, 0))
    falling = (np.arange(mode, first, -1) / mean).cumprod()
    rising = (mean / np.arange(mode + 1, mean + deviations * (spread + 4))).cumprod()
    weights = np.concatenate((falling[::-1], [1.0], rising))
    return first, weights / weights.sum()


def thinned(number: Number, share: float, highest: float) -> Number:
    """Those of one class, where each customer belongs to it by chance. `number` is hardly ever above `highest`."""
    if share in (0, 1):
        return number if share else NOBODY
    mean = share * number.mean
    variance = number.variance and share * share * number.variance + (1 - share) * mean

    def needed(length: int) -> int:
        """Among more customers than this, the class has at least `length`."""
        return int(min(highest, (length + 12 * math.sqrt(length) + 60) / share)) + 1

    size = needed(1)
    if size > MOST_THINNED or number.log_zero is None:
        return Number(mean, variance)
    pmf, exponents = number.pmf(size), math.log1p(-share) * np.arange(size)
    none = float(pmf @ np.exp(exponents))
    log_zero = log_share(none, -float(pmf @ np.expm1(exponents)) if size > highest else 1 - none)

    def start(length: int) -> Floats:
        rows = int(min(length, highest + 1))
        if rows * needed(rows) > MOST_CHANCES:
            raise OutOfReach
        return padded(thin(number.pmf(needed(rows)), share, rows), length)

    return Number(mean, variance, log_zero, start)
