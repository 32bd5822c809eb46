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
    number = extent // length
    if number > visits.count // _ARRIVALS_TO_SEARCH:
        places = visits.offsets // length
        counts = np.bincount(np.minimum(places, number - 1, out=places), minlength=number)
    else:
        counts = np.diff(np.searchsorted(visits.offsets, np.arange(number) * length), append=visits.count)
    usual, last = (width * (visits.count / extent) for width in (length, extent - (number - 1) * length))
    deviations = counts[:-1] - usual
    index = float(deviations @ deviations / usual + (counts[-1] - last) ** 2 / last) / (number - 1)
    return Windows(length / SECOND, number, usual, index)
