"""The numbers of customers present, from generating functions."""

import math
from collections.abc import Callable

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.probability.transforms import Complexes
from sojourn.probability.transforms.terms import VANISHED, of_constant
from sojourn.queues.durations import OutOfReach
from sojourn.queues.inversion import Drop, Points, finite, masses
from sojourn.queues.single_server.times import Spread, Time
from sojourn.queues.single_server.traffic import Amount, Source, Traffic, times
from sojourn.queues.steady_state import NOBODY, Number

# Once no more probability than this is left, the rest of a `pmf` is 0.
NEGLIGIBLE = 2e-13


def arrivals_during(time: Time, rate: float, log_zero: float | None) -> Number:
    """Where customers leave in order, those present are the arrivals during one customer's time (Haji and Newell)."""
    mean = times(rate, time.spread.mean)
    if not mean:
        return NOBODY
    spread = Spread(mean, mean + rate * time.spread.variance * rate)
    return Number(*spread, log_zero, _pmf(lambda points: time.drop(Points(rate * of_constant(points.s).drop))))


def log_none(drop: Drop, points: Points, index: int = 0) -> float | None:
    """The logarithm of a transform at one of some real points. At a rate, that is the chance of no arrivals."""
    try:
        return math.log1p(-min(float(finite(drop, points)[index].real), 1 - 2.0**-53))
    except OutOfReach:
        return None


def real_points(*values: float) -> Points:
    return Points(np.array(values, complex))


def geometric(ratio: float, spare: float, share: float = 1.0) -> Number:
    """With the chance `share`, P(n) is `spare` × `ratio`ⁿ, where the two sum to 1. Otherwise there are none."""
    mean = ratio / spare

    def pmf(length: int) -> Floats:
        found = share * spare * ratio ** np.arange(length, dtype=float)
        found[0] += 1 - share
        return found

    log_zero = math.log1p(-share * ratio) if ratio < 0.5 else math.log(1 - share + share * spare)
    return Number(share * mean, share * mean * (1 / spare + (1 - share) * mean), log_zero, pmf)


def with_batches(source: Source, size: Amount, traffic: Traffic, log_empty: float) -> tuple[Number, Number]:
    """Those present and those waiting, for one class.

    With G the generating function of the size and B the transform of a service at λ(1 − G(z)), that of the line is
    (1 − ρ)(1 − z) / (B − z). The number present adds the arrivals during one service.
    """
    service, load, per_batch = source.service, traffic.load, source.rate * source.service.law.mean

    def drops(points: Points) -> tuple[Complexes, Complexes]:
        one, batch = of_constant(points.s), points.of(size.terms)
        served = service.terms(Points(source.rate * batch.drop))
        bend = per_batch * (batch.bend - source.batch * one.bend) + served.bend
        waiting = bend / (traffic.spare * one.drop + bend)
        return waiting + (1 - waiting) * served.drop, waiting

    # The factorial moments of the arrivals during one service.
    mean = service.law.mean
    second = 1 + service.law.variance / mean / mean
    pairs = per_batch * source.pairs + load * load * second
    triples = per_batch * (source.triples + times(3 * source.pairs * load, second)) + load**3 * (
        service.third / mean / mean
    )
    length = pairs / (2 * traffic.spare)
    line = Spread(length, triples / (3 * traffic.spare) + length * length + length)
    present = line.plus(Spread(load, pairs + load * traffic.spare))
    log_no_line = log_none(lambda points: drops(points)[1], real_points(VANISHED))
    return (
        Number(*present, log_empty, _pmf(lambda points: drops(points)[0])),
        Number(*line, log_no_line, _pmf(lambda points: drops(points)[1])),
    )


def _pmf(drop: Drop) -> Callable[[int], Floats]:
    def pmf(length: int) -> Floats:
        count = min(length, 256)
        while 1 - math.fsum(found := masses(drop, 1.0, count)) > NEGLIGIBLE and count < length:
            count = min(8 * count, length)
        return np.pad(np.clip(found, 0.0, 1.0), (0, length - count))

    return pmf
