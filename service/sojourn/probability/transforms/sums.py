"""Transforms that are long sums: over the nodes of a quadrature rule, or over a list of values or buckets."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.probability.transforms.terms import (
    INVERSE_FACTORIALS,
    VANISHED,
    Complexes,
    Spend,
    Terms,
    added,
    expm1,
    of_constant,
    of_ramp,
    series,
)

# Taylor's series of exp(−z) is used up to |z| = 2, where so many terms leave 3e-17.
ORDERS = 24
# Arguments that are summed together differ in size by at most this, which is the loss of precision in `bend`.
SPREAD = 128.0
# The size of the largest matrix that is formed at once.
CELLS = 1 << 14
BASE_BINS = 1 << 14


class Sum(ABC):
    """Takes arguments in groups of like size, and in the upper half plane, since the lower one mirrors it."""

    def __call__(self, s: Complexes) -> Terms:
        mirrored, sizes = s.imag < 0, abs(s)
        upper = np.where(mirrored, s.conj(), s)
        terms = np.zeros((2, len(s)), complex)
        left = np.flatnonzero(sizes > 1e-300)
        while len(left):
            largest = float(sizes[left].max())
            alike = sizes[left] * SPREAD >= largest
            terms[:, left[alike]] = self._sum(upper[left[alike]], 2.0 ** -math.ceil(math.log2(largest / 2)))
            left = left[~alike]
        return Terms(*np.where(mirrored, terms.conj(), terms))

    @abstractmethod
    def _sum(self, s: Complexes, reach: float) -> Terms:
        """`reach` is a power of two, with |s| × reach ≤ 2."""


def _near_zero(z: Complexes, moments: Floats | Complexes) -> Terms:
    """From Σ weight × x^j / j!, for each j from 0."""
    bend = z * z * series(z, moments[2:])
    return Terms(z * moments[1] - bend, bend)


def _in_pieces(s: Complexes, width: int) -> list[Complexes]:
    rows = max(CELLS // max(width, 1), 1)
    return [s[start : start + rows] for start in range(0, len(s), rows)]


class Nodes(Sum):
    """Weights at rising distances along a ray that lies `angle` below the real axis.

    On such a ray exp(−sx) decays even where s is imaginary, so one rule serves all of the upper right quadrant.
    `beyond` is the part of the mean that lies past the last node.
    """

    def __init__(
        self, distances: Floats, weights: Floats | Complexes, spend: Spend, angle: float = 0.0, beyond: complex = 0.0
    ) -> None:
        self.distances, self.weights, self.spend = distances, weights, spend
        self.turn = complex(math.cos(angle), -math.sin(angle))
        self.beyond = beyond / self.turn
        self._moments: dict[float, Complexes] = {}

    def _sum(self, s: Complexes, reach: float) -> Terms:
        s = s * self.turn
        first, last = self.distances.searchsorted([reach, max(VANISHED / max(float(s.real.min()), 1e-300), reach)])
        self.spend(16.0 * len(s) * (last - first + 8) + 5.0 * len(self.weights) + 8e4)
        if reach not in self._moments:
            powers = np.vander(self.distances[:first] / reach, ORDERS, increasing=True)
            self._moments[reach] = np.einsum("i,ij", self.weights[:first], powers) * INVERSE_FACTORIALS[:ORDERS]
        near = _near_zero(s * reach, self._moments[reach])
        distances, weights = self.distances[first:last], self.weights[first:last]
        pieces = [expm1(np.outer(-piece, distances)) @ weights for piece in _in_pieces(s, len(weights))]
        drop = self.weights[last:].sum() - np.concatenate(pieces)
        mean = (self.weights[first:] * self.distances[first:]).sum() + self.beyond
        return Terms(near.drop + drop, near.bend + (s * mean - drop))


class Listed(Sum):
    """Rising values, or uniform buckets, of any number.

    A long list is cut into bins so narrow that exp(−sx) is a short series within each. Then the work grows with the
    number of bins, and no longer with that of the values.
    """

    def __init__(self, lows: Floats, highs: Floats, weights: Floats, spend: Spend) -> None:
        self.lows, self.highs, self.weights, self.spend = lows, highs, weights, spend
        self.is_discrete = bool((lows == highs).all())
        self._tables: dict[float, Floats] = {}

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes(self.lows, self.weights, self.spend)

    def _sum(self, s: Complexes, reach: float) -> Terms:
        end = min(float(self.highs[-1]), VANISHED / max(float(s.real.min()), 1e-300))
        bins = end / (2 * reach) + 2
        direct = 16.0 * self.lows.searchsorted(end) if self.is_discrete else 120.0 * len(self.lows)
        binned = 6 * bins + 120 * math.sqrt(bins) + 300
        if binned < direct:
            self.spend(len(s) * binned)
            return self._by_bins(s, 2 * reach, int(bins))
        if self.is_discrete:
            return self._nodes._sum(s, reach)
        self.spend(len(s) * direct)
        return Terms(*np.hstack([self._by_buckets(piece) for piece in _in_pieces(s, len(self.lows))]))

    def _by_buckets(self, s: Complexes) -> Terms:
        drop, bend = added(of_constant(np.outer(s, self.lows)), of_ramp(np.outer(s, self.highs - self.lows), 0))
        return Terms(drop @ self.weights, bend @ self.weights)

    def _by_bins(self, s: Complexes, width: float, bins: int) -> Terms:
        """Bin b is centred on b × width. With b = row × side + column, exp(−sb) is a product from two short lists."""
        if len(self._tables.get(width, ())) <= bins:
            is_coarse = len(self.lows) > 4 * BASE_BINS and width > self._base_width
            self._tables[width] = self._merged(width) if is_coarse else self._table(width, bins + bins // 4, 0.5)
        table, z = self._tables[width], s * width
        near = _near_zero(z, table[0])
        side = math.isqrt(4 * bins) + 1
        rows = -(-bins // side)
        padded = np.zeros((rows * side, ORDERS))
        padded[1:bins] = table[1:bins]
        by_column = padded.reshape(rows, side, ORDERS).transpose(2, 0, 1).reshape(-1, side)
        totals = by_column.sum(axis=1).reshape(ORDERS, rows, 1)
        changes = []
        for piece in _in_pieces(z, rows * 3):
            # Each factor is carried less 1, so that nothing cancels where s is small.
            within = (by_column @ expm1(np.outer(np.arange(side), -piece)).view(float)).view(complex)
            within = within.reshape(ORDERS, rows, -1)
            change = within[-1] + totals[-1]
            for order in range(ORDERS - 2, -1, -1):
                change *= -piece
                change += within[order]
                if order:
                    change += totals[order]
            between = expm1(np.outer(np.arange(rows) * side, -piece))
            changes.append((change + between * (change + totals[0])).sum(axis=0))
        drop = table[bins:, 0].sum() - np.concatenate(changes)
        mean = (table[1:, 0] * np.arange(1, len(table)) + table[1:, 1]).sum()
        return Terms(near.drop + drop, near.bend + (z * mean - drop))

    @cached_property
    def _base_width(self) -> float:
        return 2.0 ** math.ceil(math.log2(float(self.highs[-1]) / BASE_BINS))

    @cached_property
    def _base(self) -> Floats:
        """Bins that start at the multiples of their width, so that they nest in every wider bin."""
        return self._table(self._base_width, BASE_BINS + 1, 1.0)

    def _merged(self, width: float) -> Floats:
        """The table of a very long list, without going through the list again."""
        filled, ratio = np.flatnonzero(self._base[:, 0]), self._base_width / width
        self.spend(600.0 * len(filled))
        centres = np.floor(filled * ratio + 0.5).astype(int)
        shifts = np.vander(filled * ratio - centres, ORDERS, increasing=True).T * INVERSE_FACTORIALS[:ORDERS, None]
        moments = np.zeros((ORDERS, len(filled)))
        for order in range(ORDERS):
            moments[order:] += self._base[filled, order] * ratio**order * shifts[: ORDERS - order]
        return np.column_stack([np.bincount(centres, row, int(BASE_BINS * ratio) + 4) for row in moments])

    def _table(self, width: float, bins: int, edge: float) -> Floats:
        """Row b has Σ weight × (x / width − b)^j / j! over the bin that ends at (b + `edge`) × width.

        One more row takes the mass and the mean of the rest.
        """
        lows, highs, weights = self._cut((np.arange(bins) + edge) * width)
        self.spend(30.0 * len(lows) + 200.0 * bins)
        starts = np.r_[0, lows.searchsorted((np.arange(bins) + edge) * width)]
        table, end = np.zeros((bins + 1, ORDERS)), starts[-1]
        table[-1, :2] = weights[end:].sum(), weights[end:] @ ((lows[end:] + highs[end:]) / (2 * width) - bins)
        for first in range(0, end, CELLS):
            piece = slice(first, min(first + CELLS, end))
            centres = starts.searchsorted(np.arange(piece.start, piece.stop), side="right") - 1
            changes = np.flatnonzero(np.diff(centres, prepend=-1))
            low, high = lows[piece] / width - centres, highs[piece] / width - centres
            # Over a bucket, the mean of x^j is Σ low^i high^(j − i) / (j + 1).
            power, total = weights[piece].copy(), weights[piece].copy()
            sums = np.empty((ORDERS, len(changes)))
            for order in range(ORDERS):
                sums[order] = np.add.reduceat(power if self.is_discrete else total / (order + 1), changes)
                power *= low
                if not self.is_discrete:
                    total = total * high + power
            table[centres[changes]] += sums.T * INVERSE_FACTORIALS[:ORDERS]
        return table

    def _cut(self, edges: Floats) -> tuple[Floats, Floats, Floats]:
        """The same list, with no bucket across an edge."""
        if self.is_discrete:
            return self.lows, self.highs, self.weights
        lows = np.union1d(self.lows, edges[edges > self.lows[0]])
        owners = self.lows.searchsorted(lows, side="right") - 1
        highs = np.maximum(np.minimum(np.r_[lows[1:], np.inf], self.highs[owners]), lows)
        return lows, highs, (highs - lows) * (self.weights / (self.highs - self.lows))[owners]
