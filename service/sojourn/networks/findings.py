"""What a method finds, before it is shaped into a Solution. None is a number that the method cannot give."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sojourn.model.solution import Caveat
from sojourn.networks.sums import Term
from sojourn.probability.laws import Floats
from sojourn.queues.durations import Duration, OutOfReach
from sojourn.queues.replicas import convolve, pmf_of_sum
from sojourn.queues.steady_state import Number


class Count(NamedTuple):
    """The time average of a number of customers."""

    mean: float
    variance: float | None = None
    zero: float | None = None
    """P(0)."""
    pmf: Floats | None = None
    """As long as the report asks."""


class Census(NamedTuple):
    present: Count
    waiting: Count


Times = tuple[Duration | None, Duration | None]
"""The waiting time and the response time."""
Terms = tuple[Term | None, Term]
"""The wait, if there can be one, and the service."""


class Visit(NamedTuple):
    """One class's stay at one station. The variances are estimates wherever they cannot be exact."""

    delayed: float
    """The chance of any wait."""
    wait: float
    wait_variance: float
    service: float
    service_variance: float
    server_time: float
    """Less than `service` where servers are shared."""
    crowd_variance: float = 0.0
    """The part of the variance that comes from how crowded the station is, and so can last until the next visit."""
    exact_times: Callable[[], Times] = lambda: (None, None)
    solved_times: Callable[[], Times] = lambda: (None, None)
    """Not exact, but closer than a shape that is fitted to the moments."""
    terms: Callable[[], Terms] | None = None
    """Where the stay can be taken as independent of those at other stations."""


class StationFindings(NamedTuple):
    census: Census
    visits: dict[int, Visit]
    """By class, as is `classes`."""
    classes: dict[int, Census]
    spread: float
    """About the variance of the number at one replica."""
    caveats: Sequence[Caveat] = ()


class Findings(NamedTuple):
    throughputs: list[float]
    stations: list[StationFindings]
    census: Census
    classes: list[Census]
    joint_probabilities: list[float | None]
    closed_spreads: Sequence[float] = ()
    """About the variance of the number of closed users at each station, and last, of those thinking."""
    whole_passage: Times | None = None
    """Of a request of the only class, where they are known better than from its visits."""


def nobody(length: int) -> Count:
    return Count(0.0, 0.0, 1.0, padded(np.ones(1), length) if length else None)


def padded(pmf: Floats, length: int) -> Floats:
    return np.concatenate([pmf[:length], np.zeros(max(length - len(pmf), 0))])


def count_of(pmf: Floats, length: int) -> Count:
    """From a whole distribution."""
    numbers = np.arange(len(pmf))
    mean = float(pmf @ numbers)
    return Count(mean, float(pmf @ (numbers - mean) ** 2), float(pmf[0]), padded(pmf, length) if length else None)


def replicated_count(number: Number, replicas: int, length: int) -> Count:
    """Over independent replicas, from the number at one."""
    count = Count(number.mean * replicas, number.variance and number.variance * replicas)
    if number.log_zero is None:
        return count
    pmf = None
    with suppress(OutOfReach):
        pmf = pmf_of_sum(number.pmf(length), number.log_zero, replicas) if length else None
    return count._replace(zero=math.exp(number.log_zero * replicas), pmf=pmf)


def total_of(counts: Sequence[Count], length: int, *, independent: bool) -> Count:
    """Of a sum. Only its mean is known if several of its terms vary and they depend on each other."""
    counts = [count for count in counts if count.mean]
    if len(counts) < 2:
        return counts[0] if counts else nobody(length)
    mean = math.fsum(count.mean for count in counts)
    if not independent:
        return Count(mean)
    variances = [count.variance for count in counts if count.variance is not None]
    zeros = [count.zero for count in counts if count.zero is not None]
    pmfs = [count.pmf for count in counts if count.pmf is not None]
    pmf = None
    if len(pmfs) == len(counts):
        pmf = pmfs[0]
        for other in pmfs[1:]:
            pmf = convolve(pmf, other)
    return Count(
        mean,
        math.fsum(variances) if len(variances) == len(counts) else None,
        math.prod(zeros) if len(zeros) == len(counts) else None,
        pmf,
    )


def census_of(parts: Sequence[Census], length: int, *, independent: bool) -> Census:
    return Census(
        total_of([part.present for part in parts], length, independent=independent),
        total_of([part.waiting for part in parts], length, independent=independent),
    )


def summed_findings(
    throughputs: list[float], stations: list[StationFindings], length: int, states: int, *, independent: bool
) -> Findings:
    """With the numbers in the network added up from those at the stations, and no joint probabilities."""
    whole = census_of([station.census for station in stations], length, independent=independent)
    classes = [whole]
    if len(throughputs) > 1:
        parts = [[each.classes[kind] for each in stations if kind in each.classes] for kind in range(len(throughputs))]
        classes = [census_of(each, length, independent=independent) for each in parts]
    return Findings(throughputs, stations, whole, classes, [None] * states)
