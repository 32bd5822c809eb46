"""A wait that is known on a grid of times, and the response that it makes with the true law of the service."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sojourn.probability.laws import Floats, Law
from sojourn.queues.durations import Duration, Tails, Wait

Table = tuple[Floats, Floats]
"""Rising times from 0, and P(T > t) at each."""


class Tabulated(Duration):
    """Uniform between the times of a table, which is built when the distribution is first asked for."""

    variance: float

    def __init__(self, build: Callable[[], Table], mean: float, variance: float) -> None:
        self._build, self.mean, self.variance = build, mean, variance

    @classmethod
    def of_masses(cls, edges: Floats, masses: Floats) -> "Tabulated":
        shares, centres = masses / masses.sum(), (edges[1:] + edges[:-1]) / 2
        mean = float(shares @ centres)
        variance = float(shares @ ((centres - mean) ** 2 + np.diff(edges) ** 2 / 12))
        return cls(lambda: (edges, np.append(shares[::-1].cumsum()[::-1], 0.0)), mean, variance)

    @cached_property
    def table(self) -> Table:
        """It falls from 1 to 0, although rounding or a signed fit may make what was built ripple."""
        times, after = self._build()
        after = np.minimum.accumulate(np.clip(after / after[0], 0.0, 1.0))
        after[-1] = 0.0
        end = int(np.argmin(after)) + 1
        return times[:end], after[:end]

    def scaled(self, factor: float) -> "Tabulated":
        return Tabulated(
            lambda: (self.table[0] * factor, self.table[1]), self.mean * factor, self.variance * factor * factor
        )

    def tails(self, time: float) -> Tails:
        times, after = self.table
        cell = int(np.searchsorted(times, time, side="right"))
        if cell == len(times):
            return 1.0, 0.0, 0.0
        density = float((after[cell - 1] - after[cell]) / (times[cell] - times[cell - 1]))
        left = float(after[cell]) + density * float(times[cell] - time)
        return 1 - left, left, density

    def quantile(self, below: float, above: float) -> float:
        times, after = self.table
        return float(np.interp(-above, -after, times))


class TabulatedResponse(Duration):
    """Over a cell, the mean of P(S > t − v) is a difference of two values of E[(S − x)+], for any law of S."""

    def __init__(self, wait: Wait, delay: Tabulated, service: Law) -> None:
        self._wait, self._delay, self._service = wait, delay, service
        self.mean, self.variance = wait.mean + service.mean, wait.variance + service.variance

    def tails(self, time: float) -> Tails:
        service, (times, after) = self._service, self._delay.table
        cells = min(int(np.searchsorted(times, time - service.lowest)), len(times) - 1)
        left = time - times[: cells + 1]
        widths, masses = times[1 : cells + 1] - times[:cells], after[:cells] - after[1 : cells + 1]
        beyond, excess = service.sf(left), service.excess(left)
        # Where a cell is narrow beside the time, the difference is mostly rounding, which these bounds hold in.
        within = np.minimum(np.maximum((excess[1:] - excess[:-1]) / widths, beyond[:-1]), beyond[1:])
        late = float(after[cells] + masses @ within)
        immediate, delayed = self._wait.immediate, self._wait.delayed
        share = immediate * float(beyond[0]) + delayed * late
        density = immediate * float(service.density(time)) + delayed * float(
            (masses / widths) @ (beyond[1:] - beyond[:-1])
        )
        return 1 - share, share, density

    def quantile(self, below: float, above: float) -> float:
        """Where those that start at once make a step at a value of the service, that value is found exactly."""
        if self._service.is_discrete:
            values = self._service.atoms[0]
            low, high = int(np.searchsorted(values, self._service.quantile(below, above))), len(values)
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if self.tails(float(values[middle]))[1] > above else (low, middle)
            if low < len(values):
                step = self._wait.immediate * float(self._service.atoms[1][low])
                if self.tails(float(values[low]))[1] + step >= above:
                    return float(values[low])
        return super().quantile(below, above)
