"""Patterns over time that no steady model holds. Each earns a warning when it is both beyond chance and large."""

import math

import numpy as np
from scipy import special

from sojourn.traces.visits import SECOND, Visits

_SIGNIFICANCE = 1e-6
_HOUR = 3600 * SECOND
_PERIODS = 12
_PARTS = 8
_MOST_PERIODS = 100_000
_PEAK_FACTOR = 1.15
# A Poisson gap is this many times the mean about once in 10¹³.
_LONG_GAP_FACTOR = 30
_PAUSE_SECONDS = 1_800
_CORRELATION = 0.1


def changing_rate(visits: Visits) -> str | None:
    """A twelfth of the span shows a trend or one day's course, and hours show a course that recurs daily."""
    span = int(visits.offsets[-1])
    for wanted in (span // _PERIODS, _HOUR, 4 * _HOUR):
        # A part that is no whole number of ticks would hold more of them at some times than at others.
        part = max(wanted // _PARTS // visits.tick, 1) * visits.tick
        periods = (span + visits.tick) // (part * _PARTS)
        if not _PERIODS // 3 <= periods <= min(_MOST_PERIODS, visits.count // _PARTS):
            continue
        edges = np.arange(periods * _PARTS + 1) * part
        counts = np.diff(np.searchsorted(visits.offsets, edges)).reshape(periods, _PARTS)
        means, mean = counts.mean(axis=1), float(counts.mean())
        # Analysis of variance: the spread within periods is the noise, so that short bursts are no change of rate.
        noise = max(float(counts.var(axis=1, ddof=1).mean()), mean)
        chance = special.fdtrc(periods - 1, periods * (_PARTS - 1), _PARTS * means.var(ddof=1) / noise)
        if chance < _SIGNIFICANCE and means.max() >= _PEAK_FACTOR * mean:
            low, high = means.min() * SECOND / part, means.max() * SECOND / part
            return (
                f"The arrival rate changes over the log: in periods of {part * _PARTS / SECOND:,.4g} s it runs from "
                f"{low:.3g} to {high:.3g} a second, around a mean of {visits.arrival_rate:.3g}. Capacity for the mean "
                "fails at the peak. Send 'profile' to /v1/staffing, or 'replay' to /v1/simulations/sizing."
            )
    return None


def long_gap(visits: Visits) -> str | None:
    """One gap that is much of the span, or pauses such as nights that add up to a tenth of it."""
    if visits.count < _LONG_GAP_FACTOR:
        return None
    gaps = np.diff(visits.arrivals)
    pause = min(max(_PAUSE_SECONDS, 20 * (visits.mean_duration or 0)), visits.span / 5)
    shortest = min(max(pause, _LONG_GAP_FACTOR / visits.arrival_rate), visits.span / 2)
    long = gaps[gaps >= max(shortest, 2 * visits.tick / SECOND)]
    if long.sum() < visits.span / 10:
        return None
    where = "one long gap" if len(long) == 1 else f"{len(long):,} long gaps"
    return (
        f"Nothing arrives for {long.sum() / visits.span:.0%} of the span, in {where}: {gaps.max():,.6g} s pass after "
        f"the first {gaps.argmax() + 1:,} of {visits.count:,} arrivals. If that is a pause in recording, closing time "
        "or a wrong timestamp, the mean arrival rate is too low. Upload one period at a time, or use 'profile'."
    )


def correlated_service(visits: Visits) -> str | None:
    services = visits.services
    if services is None or visits.mean_duration is None:
        return None
    # An arrival that is a rounded end less a duration puts the rows of each step in order of duration.
    if not (visits.columns.arrival or visits.columns.start) and visits.tick / SECOND > visits.mean_duration / 20:
        return None
    # Without the cap, two huge times that happen to be neighbours would pass for a pattern.
    capped = np.minimum(services, np.quantile(services[:: len(services) // 10_000 + 1], 0.9))
    if capped.min() == capped.max():
        return None
    capped -= capped.mean()
    correlation = float(capped[1:] @ capped[:-1]) / float(capped @ capped)
    if correlation < max(_CORRELATION, -special.ndtri(_SIGNIFICANCE) / math.sqrt(len(services))):
        return None
    return (
        f"Service times are correlated, by {correlation:.2f} from one request to the next: slow ones come in runs, "
        "which lengthens the waits. 'fitted' draws them independently, so trust 'replay'. If they are slow because "
        "the system was busy, the durations may already include waiting."
    )
