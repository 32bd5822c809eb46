"""Which kind of process the arrivals are.

A departure from the simpler kind counts when it is both beyond chance and large enough to matter. The first keeps
short logs from false alarms, and the second long ones.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from sojourn.traces.burstiness import Windows
from sojourn.traces.fitting.times import distance_from_exponential
from sojourn.traces.log import Floats
from sojourn.traces.visits import SECOND, Visits

# For each of a few dozen tests.
_SIGNIFICANCE = 1e-6
_BURSTY_INDEX = 1.2
_REGULAR_INDEX = 0.8
_RATE_VARIATION = 0.05
_SHAPE_DISTANCE = 0.03
_MOST_GAPS = 100_000
_MOST_WINDOWS = 200_000
_FEWEST_BLOCKS = 4
# A few counts are all equal by chance far more often than χ², which is continuous, says.
_FEWEST_FOR_EVENNESS = 12
# A tick under this share of the mean gap does not show in any test here.
_FINE_TICK = 0.01


class Pattern(NamedTuple):
    bursts: Windows | None
    """The windows in which the counts vary most, if that is more than Poisson's do."""
    evenness: Windows | None
    """The windows nearest to the scale of the queue in which they vary less."""
    gap_scv: float
    has_exponential_gaps: bool
    has_runs: bool
    """Whether short gaps come together, as in no renewal process."""

    @property
    def is_poisson(self) -> bool:
        return self.has_exponential_gaps and not (self.bursts or self.evenness)

    @property
    def is_bursty(self) -> bool:
        return bool(self.bursts) or (not self.has_exponential_gaps and self.gap_scv > _BURSTY_INDEX)


def unrounded(visits: Visits) -> tuple[Floats, np.typing.NDArray[np.intp] | slice]:
    """The arrivals, each at random within its tick, and the rows that they belong to. Poisson ones are so restored."""
    tick = visits.tick / SECOND
    if tick * visits.arrival_rate < _FINE_TICK or _keeps_a_beat(visits):
        return visits.arrivals, slice(None)
    times = np.random.default_rng(0).uniform(0, tick, visits.count)
    times += visits.arrivals
    # Rows of one tick are in no known order. Only arrivals that were worked out from a rounded end lie between ticks.
    if (visits.offsets[:1_000] % visits.tick).any():
        rows = np.argsort(times, kind="stable")
        return times[rows], rows
    times.sort()
    return times, slice(None)


def within_whole_ticks(arrivals: Floats, visits: Visits) -> Floats:
    """A log covers its first and last tick only in part, which would pass for a change of rate."""
    tick = visits.tick / SECOND
    first, last = np.searchsorted(arrivals, [tick, visits.span])
    is_worthwhile = tick * visits.arrival_rate > 1 and last - first > max(visits.count // 3, 2)
    return arrivals[first:last] if is_worthwhile else arrivals


def _keeps_a_beat(visits: Visits) -> bool:
    """Gaps that are all the same are taken at their word."""
    return all(np.ptp(np.diff(part)) == 0 for part in (visits.offsets[:100], visits.offsets))


def pattern_of(arrivals: Floats, load: float) -> Pattern:
    """For two or more arrivals that are not all at one instant. `load` is 0 where it is not known."""
    windows = list(_windows(arrivals))
    bursts = [
        each
        for each in windows
        if each.is_above_chance and _matters(each.index_of_dispersion, 1 / each.mean_count, load)
    ]
    many = [each for each in windows if each.number >= _FEWEST_FOR_EVENNESS]
    even = [each for each in many if each.is_below_chance and each.index_of_dispersion <= _REGULAR_INDEX]
    gaps = np.diff(arrivals)
    gaps /= gaps.mean()
    scv = max(float(gaps @ gaps) / len(gaps) - 1, 0.0)
    sample = np.sort(gaps[:_MOST_GAPS])
    # With the mean estimated, the distance passes 2/√n in about one exponential sample in a million.
    is_exponential = not sample.any() or distance_from_exponential(sample / sample.mean()) < max(
        _SHAPE_DISTANCE, 2 / math.sqrt(len(sample))
    )
    pattern = Pattern(
        bursts=max(bursts, key=lambda each: each.index_of_dispersion, default=None),
        evenness=min(even, key=lambda each: abs(math.log(each.mean_count / max(2 * load, 1))), default=None),
        gap_scv=scv,
        has_exponential_gaps=is_exponential,
        has_runs=False,
    )
    if pattern.is_poisson:
        return pattern
    caps = np.quantile(gaps[:: len(gaps) // _MOST_GAPS + 1], [0.99, 0.6])
    return pattern._replace(has_runs=any(_has_runs(np.minimum(gaps, cap, out=gaps), load) for cap in caps))


def _matters(index: float, variation_of_chance: float, load: float) -> bool:
    # Over long windows a large index can be a slight drift. This is the squared relative variation of the rate,
    # and times the load it is the variance that it adds to the number in service, over Poisson's own.
    variation = (index - 1) * variation_of_chance
    return index >= _BURSTY_INDEX and (variation >= _RATE_VARIATION**2 or variation * load >= _BURSTY_INDEX - 1)


def _windows(arrivals: Floats) -> Iterator[Windows]:
    """Equal windows that fill the span, from about five arrivals to each, and each twice as long as the last."""
    most = min(len(arrivals) // 5, _MOST_WINDOWS)
    if most < _FEWEST_BLOCKS:
        return
    doublings = int(math.log2(most / _FEWEST_BLOCKS))
    edges = np.linspace(arrivals[0], arrivals[-1], (most >> doublings << doublings) + 1)
    totals = np.append(np.searchsorted(arrivals, edges[:-1]), len(arrivals))
    for doubling in range(doublings + 1):
        counts = np.diff(totals[:: 2**doubling])
        length, mean = float(edges[2**doubling] - edges[0]), float(counts.mean())
        yield Windows(length, len(counts), mean, float(counts.var(ddof=1)) / mean)


def _has_runs(gaps: Floats, load: float) -> bool:
    """Whether sums of successive gaps vary more than independent ones would. Capped gaps keep χ² valid for them."""
    mean, variance = float(gaps.mean()), float(gaps.var())
    sums, size = gaps, 1
    while variance > 1e-12 * mean * mean and (blocks := len(sums) // 2) >= _FEWEST_BLOCKS:
        sums, size = sums[: 2 * blocks : 2] + sums[1 : 2 * blocks : 2], 2 * size
        index = float(sums.var(ddof=1)) / size / variance
        is_clear = special.chdtrc(blocks - 1, (blocks - 1) * index) < _SIGNIFICANCE
        if is_clear and _matters(index, variance / mean / mean / size, load):
            return True
    return False
