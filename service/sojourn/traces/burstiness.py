"""How far arrivals are from Poisson, by the index of dispersion of their counts in windows of several lengths."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sojourn.probability.memo import by_identity
from sojourn.traces.visits import SECOND, Visits, common_step

_LENGTHS = [step * 10**power for power in range(19) for step in (1, 3)]
_FEWEST_WINDOWS = 4
# With this many to a window, finding its edges is quicker than placing each arrival.
_ARRIVALS_TO_SEARCH = 10
# The chi-squared law holds from about this many arrivals to a window.
_FEWEST_TO_TEST = 5
# For each length. A log has a dozen at most, so about one Poisson log in 100,000 fails by chance.
_SIGNIFICANCE = 1e-6


@dataclass(frozen=True)
class Windows:
    """The counts of arrivals in consecutive windows of one length."""

    length: float
    number: int
    mean_count: float
    index_of_dispersion: float

    @property
    def is_above_chance(self) -> bool:
        return self.mean_count >= _FEWEST_TO_TEST and self._chance_of_more < _SIGNIFICANCE

    @property
    def is_below_chance(self) -> bool:
        return self.mean_count >= _FEWEST_TO_TEST and self._chance_of_more > 1 - _SIGNIFICANCE

    @property
    def _chance_of_more(self) -> float:
        """Given their number, Poisson arrivals fall uniformly, and the index is Pearson's χ² over its freedom."""
        freedom = self.number - 1
        return float(special.chdtrc(freedom, freedom * self.index_of_dispersion))


@by_identity
def count_in_windows(visits: Visits) -> list[Windows]:
    """From windows that hold about one arrival to those of which the log has only a few."""
    # A window that is no whole number of ticks would hold more of them at some times than at others.
    tick = max(visits.tick, common_step(visits.instants))
    extent = int(visits.offsets[-1]) + tick
    lengths = sorted({-(-length // tick) * tick for length in _LENGTHS})
    usable = [length for length in lengths if extent / visits.count <= length <= extent // _FEWEST_WINDOWS]
    return [_count(visits, length, extent) for length in usable]


def _count(visits: Visits, length: int, extent: int) -> Windows:
    # The last window takes in the remainder, so that a burst at the very end is not missed.
    edges = np.append(np.arange(extent // length) * length, extent)
    if len(edges) > visits.count // _ARRIVALS_TO_SEARCH:
        counts = np.bincount(np.minimum(visits.offsets // length, len(edges) - 2), minlength=len(edges) - 1)
    else:
        counts = np.diff(np.searchsorted(visits.offsets, edges))
    expected = np.diff(edges) * (visits.count / extent)
    index = float(np.sum((counts - expected) ** 2 / expected)) / (len(counts) - 1)
    return Windows(length / SECOND, len(counts), float(expected[0]), index)
