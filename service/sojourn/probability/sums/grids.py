"""A variable on evenly spaced nodes, at three spacings whose differences show the error.

Each value is shared between its two neighbouring nodes so that the mean stays, which leaves an error in the square of
the spacing. No law has a heavy lower tail, so a sum below some `top` does not depend on what its terms do far above.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.probability.laws import Floats, Law
from sojourn.probability.sums.convolution import bulk, convolve

NODES = 2**15
COARSENESS = (1, 2, 4)
NEGLIGIBLE = 1e-15


class Grid(NamedTuple):
    origin: float
    step: float
    masses: Floats
    beyond: float
    """The probability of a value past the nodes."""

    @property
    def end(self) -> float:
        return self.origin + self.step * (len(self.masses) - 1)

    def coarsened(self, step: float) -> "Grid":
        """To a step that is a power of two times this one."""
        if step == self.step:
            return self
        places = np.arange(len(self.masses)) * (self.step / step)
        part, left = np.modf(places)
        nodes = left.astype(int)
        masses = np.r_[np.bincount(nodes, self.masses * (1 - part)), 0.0] + np.bincount(nodes + 1, self.masses * part)
        return Grid(self.origin, step, masses, self.beyond)

    def plus(self, other: "Grid", top: float) -> "Grid":
        origin, masses = self.origin + other.origin, convolve(self.masses, other.masses)
        kept = int(np.clip((top - origin) / self.step + 1, 1, len(masses)))
        beyond = self.beyond + other.beyond * (1 - self.beyond) + max(float(masses[kept:].sum()), 0.0)
        start, end = bulk(masses[:kept], NEGLIGIBLE)
        masses = masses[start : max(end, start + 1)]
        # Or a rounding error in the total would double with each doubling of the count.
        total = masses.sum()
        return Grid(
            origin + start * self.step, self.step, masses * ((1 - beyond) / total if total > 0.5 else 1), beyond
        )


class Grids(NamedTuple):
    each: tuple[Grid, ...]
    top: float
    """Up to here, nothing is missing from the nodes."""

    def plus(self, other: "Grids") -> "Grids":
        lows = [min(grid.origin for grid in side.each) for side in (self, other)]
        step = max(self.each[0].step, other.each[0].step)
        top = min(self.top + lows[1], other.top + lows[0])
        span = min(self.each[0].end + other.each[0].end, top) - self.each[0].origin - other.each[0].origin
        step = max(step, _step_for(span / 2))
        # Sharing between nodes has blurred the last few.
        top -= 2 * COARSENESS[-1] * step
        sums = []
        for one, another, factor in zip(self.each, other.each, COARSENESS, strict=True):
            first = one.coarsened(step * factor)
            sums.append(first.plus(first if another is one else another.coarsened(step * factor), top))
        return Grids(tuple(sums), top)


def _step_for(span: float) -> float:
    return 2.0 ** math.ceil(math.log2(max(span / NODES, 1e-300)))


def extent(law: Law) -> tuple[float, float]:
    """All but a negligible part lies between these."""
    low, high = law.quantile([1e-18, 1.0], [1.0, 1e-18])
    return float(low), float(high)


def gridded(law: Law, scale: float, bounds: tuple[float, float], width: float, *, sharp: bool) -> Grids:
    """`scale` × X for a positive scale, from its least value to no more than `width` above that."""
    low, high = bounds
    span = scale * (high - low)
    step = max(_step_for(min(span, width)), _step_for(NODES * 1e-15 * scale * abs(low)))
    count = COARSENESS[-1] * (int(min(span, width) / step) // COARSENESS[-1] + 1)
    nodes = low + step / scale * np.arange(count + 1)
    # Each half comes from its own tail, so the small differences keep their digits.
    below, above = law.cdf(nodes), law.sf(nodes)
    heads = law.head_moment(1, nodes)
    tails = law.tail_moment(1, nodes) if math.isfinite(law.mean) else -heads
    grids = []
    for factor in COARSENESS:
        early = below[factor::factor] < 0.5
        shares = np.where(early, np.diff(below[::factor]), -np.diff(above[::factor]))
        totals = np.where(early, np.diff(heads[::factor]), -np.diff(tails[::factor]))
        upper = np.clip((totals - nodes[:-1:factor] * shares) * (scale / (step * factor)), 0.0, np.maximum(shares, 0.0))
        masses = np.r_[shares - upper, 0.0] + np.r_[below[0], upper]
        grid = Grid(scale * low, step * factor, masses, float(above[-1]))
        grids.append(_sharpened(grid, scale * scale * float(law.head_moment(2, nodes[-1]))) if sharp else grid)
    return Grids(tuple(grids), math.inf if span <= width else scale * low + width)


def _sharpened(grid: Grid, second_moment: float) -> Grid:
    """Takes out the variance that sharing added, which a sum of very many copies would feel more than anything else.

    Some masses turn negative, but no frequency grows, so repeated convolution stays stable.
    """
    nodes = grid.origin + grid.step * np.arange(len(grid.masses))
    added = float(grid.masses @ nodes**2) - second_moment
    share = float(np.clip(np.nan_to_num(added / grid.step / grid.step / 2), 0.0, 1 / 8))
    masses = np.convolve(grid.masses, [-share, 1 + 2 * share, -share])
    return Grid(grid.origin - grid.step, grid.step, masses, grid.beyond)
