"""Reads a sum off grids. A heavy tail and a steep start need windows of different widths, so several are tried."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from sojourn.model.probability import MOST_CONVOLUTIONS
from sojourn.model.rules import require_at_most
from sojourn.probability.curves import Curves, Questions
from sojourn.probability.laws import Floats
from sojourn.probability.sums.convolution import additions, convolve, repeated
from sojourn.probability.sums.grids import COARSENESS, NEGLIGIBLE, Grid, Grids, extent, gridded
from sojourn.probability.sums.parts import Part

# A value whose error may be larger is left unknown: absolute for the cdf, and otherwise relative.
CDF_TOLERANCE = 1e-4
DENSITY_TOLERANCE = 1e-3
QUANTILE_TOLERANCE = 1e-4
GOOD_ENOUGH = 1e-3  # of the tolerance
WIDENING = 4.0
MANY_COPIES = 1_000
MOST_WINDOWS = 40  # in each direction
WORK = 600  # additions and terms, in each direction


class Reading(NamedTuple):
    """The densities, then the cdfs, then the quantiles."""

    values: Floats
    doubts: Floats
    """Each error as a multiple of its tolerance."""
    is_whole: bool


def on_grids(parts: list[Part], shift: float, questions: Questions) -> tuple[Curves, float | None]:
    """Also returns the largest error of a cdf."""
    steps = sum(additions(part.copies) + 1 for part in parts)
    require_at_most(
        steps, MOST_CONVOLUTIONS, "convolutions", "/terms", "Use fewer terms, or counts that are powers of 2."
    )
    total, count = _Sum(parts, shift, questions), len(questions.points)
    if not count + len(questions.below):
        return Curves(np.empty(0), np.empty(0), np.empty(0)), None

    first = total.read(total.first_width)
    values, doubts = first.values, first.doubts
    for factor in (WIDENING, 1 / WIDENING):
        reading, width, hopeful = first, total.first_width, doubts > GOOD_ENOUGH
        for _ in range(min(MOST_WINDOWS, WORK // (steps + len(parts)))):
            if not hopeful.any() or (factor > 1 and reading.is_whole):
                break
            width *= factor
            earlier, reading = reading, total.read(width)
            better = reading.doubts < doubts
            values, doubts = np.where(better, reading.values, values), np.where(better, reading.doubts, doubts)
            # What no window has answered yet may lie further on, with no sign of it so far.
            hopeful = (doubts > GOOD_ENOUGH) & ((reading.doubts < 0.9 * earlier.doubts) | (doubts > 1))

    density, cdf, quantiles = np.split(np.where(doubts <= 1, values, math.nan), [count, 2 * count])
    errors = CDF_TOLERANCE * doubts[count : 2 * count][~np.isnan(cdf)]
    return Curves(np.maximum(density, 0.0), np.clip(cdf, 0.0, 1.0), quantiles), float(errors.max()) if len(
        errors
    ) else None


class _Sum:
    """Terms that are added, less terms that are subtracted."""

    def __init__(self, parts: list[Part], shift: float, questions: Questions) -> None:
        self.terms = [(part, extent(part.law)) for part in parts]
        self._whole_terms: dict[int, Grids] = {}
        self.shift, self.questions = shift, questions
        self.is_discrete = all(part.law.is_discrete for part in parts)
        ends = [sorted(part.copies * part.scale * end for end in (part.law.lowest, part.law.highest)) for part in parts]
        self.lowest, self.highest = (shift + sum(side) for side in zip(*ends, strict=True))
        ranges = (float(np.ptp(part.law.quantile([0.1, 0.9]))) or math.sqrt(part.law.variance) for part in parts)
        self.spread = math.hypot(
            *(math.sqrt(part.copies) * part.scale * each for part, each in zip(parts, ranges, strict=True))
        )
        self.first_width = 64 * self.spread
        self.noise = 4 * NEGLIGIBLE * (10 + sum(part.copies for part in parts))
        # Floats are only so fine at the place where the sum lies.
        self.blur = 4e-16 * (abs(shift) + sum(part.copies * abs(part.scale * low) for part, (low, _) in self.terms))

    def _term(self, index: int, width: float) -> Grids:
        """Every window that is wider than a term sees the same of it."""
        part, (low, high) = self.terms[index]
        is_whole = abs(part.scale) * (high - low) <= width
        if is_whole and index in self._whole_terms:
            return self._whole_terms[index]
        one = gridded(part.law, abs(part.scale), (low, high), width, sharp=part.copies >= MANY_COPIES)
        grids = repeated(one, part.copies, Grids.plus)
        if is_whole:
            self._whole_terms[index] = grids
        return grids

    def _side(self, sign: int, width: float) -> Grids | None:
        terms = [self._term(index, width) for index, (part, _) in enumerate(self.terms) if part.scale * sign > 0]
        return reduce(Grids.plus, sorted(terms, key=lambda grids: grids.each[0].step)) if terms else None

    def read(self, width: float) -> Reading:
        window = _Window(self._side(1, width), self._side(-1, width))
        points = self.questions.points - self.shift
        cdf, cdf_error = window.cdf(points)
        density, density_error = window.density(points)
        # A very coarse grid smears everything to a density near 0 at all three spacings. Only its cdf gives it away.
        density_error += cdf_error / self.spread
        cdf_error += self.noise + self.blur * np.abs(density)
        density_doubt = density_error / (DENSITY_TOLERANCE * (np.abs(density) + 1e-3 / self.spread))

        given = self.questions.points
        ended, outside = (
            (given <= self.lowest) | (given >= self.highest),
            (given < self.lowest) | (given > self.highest),
        )
        ended = outside if self.is_discrete else ended
        cdf, cdf_error = np.where(ended, given >= self.highest, cdf), np.where(ended, 0.0, cdf_error)
        density, density_doubt = np.where(outside, 0.0, density), np.where(outside, 0.0, density_doubt)
        if self.is_discrete:  # a grid cannot tell the probability of one value, so none is searched for
            density, density_doubt = np.where(outside, 0.0, math.nan), np.zeros(len(points))

        quantiles, quantile_error = window.quantile(self.questions.below, self.noise)
        quantiles = np.clip(quantiles + self.shift, self.lowest, self.highest)
        size = np.maximum(np.abs(quantiles), 0.1 * self.spread * (self.lowest < 0 < self.highest))
        doubts = np.r_[
            density_doubt, cdf_error / CDF_TOLERANCE, (quantile_error + self.blur) / (QUANTILE_TOLERANCE * size)
        ]
        return Reading(np.r_[density, cdf, quantiles], np.where(np.isnan(doubts), math.inf, doubts), window.is_whole)


class _Window:
    def __init__(self, added: Grids | None, taken: Grids | None) -> None:
        step = max(side.each[0].step for side in (added, taken) if side)
        nothing = Grids(tuple(Grid(0.0, step * factor, np.ones(1), 0.0) for factor in COARSENESS), math.inf)
        self.added, self.taken = added or nothing, taken or nothing
        self.is_whole = self.added.top == self.taken.top == math.inf
        self.grids = []
        for one, other, factor in zip(self.added.each, self.taken.each, COARSENESS, strict=True):
            plus, minus = one.coarsened(step * factor), other.coarsened(step * factor)
            self.grids.append(Grid(plus.origin - minus.end, plus.step, convolve(plus.masses, minus.masses[::-1]), 0.0))
        # If what is subtracted is past its nodes and the rest is not, the sum counts as below every point.
        self.floors = [
            other.beyond * (1 - one.beyond) for one, other in zip(self.added.each, self.taken.each, strict=True)
        ]
        self.totals = [floor + np.cumsum(grid.masses) for floor, grid in zip(self.floors, self.grids, strict=True)]
        self.nearby = np.arange(-4, 5)[:, None] * (2 * step)

    def missed(self, points: Floats) -> Floats:
        """A bound on what the windows' ends cost: one side is past its top, and the other may make up for it."""
        added, taken, reach = self.added, self.taken, 6 * self.grids[-1].step
        return _above(added, added.top - reach) * _above(taken, added.top - reach - points) + _above(
            taken, taken.top - reach
        ) * _above(added, taken.top - reach + points)

    def cdf(self, points: Floats) -> tuple[Floats, Floats]:
        def read(level: int, at: Floats) -> Floats:
            grid, totals = self.grids[level], self.totals[level]
            return _cubic(totals, (at - grid.origin) / grid.step - 0.5, self.floors[level], totals[-1])

        values, errors = self._extrapolated(read, points)
        return values, errors + self.missed(points)

    def density(self, points: Floats) -> tuple[Floats, Floats]:
        def read(level: int, at: Floats) -> Floats:
            grid = self.grids[level]
            return _cubic(grid.masses, (at - grid.origin) / grid.step, 0.0, 0.0) / grid.step

        return self._extrapolated(read, points)

    def _extrapolated(self, read: Callable[[int, Floats], Floats], points: Floats) -> tuple[Floats, Floats]:
        """Richardson's, twice. The error is the worst nearby, since at one point the two may agree by chance."""
        fine, middle, coarse = (read(level, points + self.nearby) for level in range(len(COARSENESS)))
        best, second = fine + (fine - middle) / 3, middle + (middle - coarse) / 3
        return best[len(best) // 2], (3 * np.abs(best - second) + np.abs(fine - middle) / 10).max(axis=0)

    def quantile(self, below: Floats, noise: float) -> tuple[Floats, Floats]:
        grid, totals = self.grids[0], np.maximum.accumulate(np.r_[self.floors[0], self.totals[0]])
        edges = grid.origin + grid.step * (np.arange(len(totals)) - 0.5)

        def inverse(levels: Floats) -> Floats:
            return np.asarray(np.interp(levels, totals, edges, left=math.nan, right=math.nan))

        # The finest grid is inverted, at a level that is corrected by what the extrapolation adds there.
        levels = below + (below - self.cdf(np.nan_to_num(inverse(below)))[0])
        values = inverse(levels)
        reached, errors = self.cdf(np.nan_to_num(values))
        errors += noise + np.abs(reached - below)
        return values, np.maximum(inverse(levels + errors) - values, values - inverse(levels - errors))


def _above(side: Grids, points: Floats | float) -> Floats:
    """At least the probability of a value over each point."""
    grid = side.each[0]
    tails = grid.beyond + np.r_[np.cumsum(grid.masses[::-1])[::-1], 0.0]
    places = np.clip(np.floor((np.asarray(points) - grid.origin) / grid.step), 0, len(grid.masses))
    return np.asarray(np.maximum(tails[places.astype(int)], 0.0))


def _cubic(values: Floats, places: Floats, before: float, after: float) -> Floats:
    """Lagrange's interpolation through the four nearest values."""
    padded = np.r_[[before] * 4, values, [after] * 4]
    x, whole = np.modf(np.clip(places, -3, len(values) + 1) + 4)
    a, b, c, d = (padded[whole.astype(int) + offset] for offset in (-1, 0, 1, 2))
    between: Floats = (x * (x - 1) * (d * (x + 1) - a * (x - 2)) / 3 + (x + 1) * (x - 2) * (b * (x - 1) - c * x)) / 2
    return between
