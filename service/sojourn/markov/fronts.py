"""Elimination without subtraction on a sparse chain, by the multifrontal method (Duff and Reid).

Each front of the dissection is a small dense matrix over its own states and its border. It gathers their rates, and
what its children rerouted; removes its own states; and hands the rates among its border to its parent. Fronts of like
shape are padded to one shape and go through numpy as a batch.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sojourn.markov.arrays import Floats, Indexes, SparseMatrix, ranks_within, sources_of
from sojourn.markov.dissection import Level, dissect
from sojourn.markov.elimination import Factors, Panel, eliminate
from sojourn.model import limits

# The numbers in one batch: few enough to stay in the processor's cache.
BATCH_NUMBERS = 2**19


class Remainder(NamedTuple):
    """What a batch of fronts hands up."""

    parents: Indexes
    border: Indexes
    rates: Floats


def factor_sparse(rates: SparseMatrix, exits: Floats) -> Factors | None:
    """None if the factors would take more work or memory than the limits allow."""
    levels = dissect(rates)
    if levels is None or not _is_affordable(levels):
        return None
    size = len(exits)
    stage_of, front_of = np.empty(size, np.intp), np.empty(size, np.intp)
    for stage, level in enumerate(levels):
        stage_of[level.states], front_of[level.states] = stage, level.fronts
    # A rate belongs to the front of whichever of its two states goes first.
    sources, targets = sources_of(rates), rates.indices.astype(np.intp)
    owners = np.where(stage_of[sources] <= stage_of[targets], sources, targets)
    stages = stage_of[owners]

    exits = np.append(exits, 1.0)
    panels: list[Panel] = []
    remainders: list[Remainder] = []
    for stage, level in enumerate(levels):
        fronts = _Fronts(level, size)
        own = np.flatnonzero(stages == stage)
        fronts.add(front_of[owners[own]], sources[own], targets[own], rates.data[own])
        while remainders:
            parents, border, rerouted = remainders.pop()
            fronts.add(parents[:, None, None], border[:, :, None], border[:, None, :], rerouted)
        for batch, count, states, matrices in fronts.batches():
            panels += eliminate(matrices, states, count, exits)
            rerouted = matrices[:, count:, :count] @ matrices[:, :count, count:]
            rerouted += matrices[:, count:, count:]
            remainders.append(Remainder(level.parents[batch], states[:, count:], rerouted))
    return Factors(size, panels)


class _Fronts:
    """The matrices of one level, end to end in one array, in order of shape."""

    def __init__(self, level: Level, size: int) -> None:
        self._spare = size
        self._counts, self._widths = _shapes(level)
        self._order = np.lexsort((self._counts, self._widths))
        self._offsets = self._starts(self._widths**2)
        self._numbers = np.zeros((self._widths**2).sum())

        fronts = np.concatenate([level.fronts, level.border_fronts])
        states = np.concatenate([level.states, level.border_states])
        border_places = self._counts[level.border_fronts] + ranks_within(level.border_fronts)
        places = np.concatenate([ranks_within(level.fronts), border_places])
        self._state_offsets = self._starts(self._widths)
        self._states = np.full(self._widths.sum(), self._spare)
        self._states[self._state_offsets[fronts] + places] = states

        keys = self._key(fronts, states)
        by_key = np.argsort(keys)
        self._keys, self._places = keys[by_key], places[by_key]

    def add(self, fronts: Indexes, sources: Indexes, targets: Indexes, rates: Floats) -> None:
        rows = self._offsets[fronts] + self._place(fronts, sources) * self._widths[fronts]
        np.add.at(self._numbers, (rows + self._place(fronts, targets)).ravel(), rates.ravel())

    def batches(self) -> Iterator[tuple[Indexes, int, Indexes, Floats]]:
        """Fronts of one shape, how many states each removes, their states, and their matrices."""
        changes = (np.diff(self._counts[self._order]) != 0) | (np.diff(self._widths[self._order]) != 0)
        for alike in np.split(self._order, np.flatnonzero(changes) + 1):
            count, width = int(self._counts[alike[0]]), int(self._widths[alike[0]])
            most = max(1, BATCH_NUMBERS // width**2)
            for batch in np.split(alike, range(most, len(alike), most)):
                states = self._states[self._state_offsets[batch[0]] :][: len(batch) * width]
                matrices = self._numbers[self._offsets[batch[0]] :][: len(batch) * width**2]
                yield batch, count, states.reshape(-1, width), matrices.reshape(-1, width, width)

    def _starts(self, lengths: Indexes) -> Indexes:
        starts = np.empty_like(lengths)
        starts[self._order] = np.cumsum(lengths[self._order]) - lengths[self._order]
        return starts

    def _key(self, fronts: Indexes, states: Indexes) -> Indexes:
        return fronts * (self._spare + 1) + states

    def _place(self, fronts: Indexes, states: Indexes) -> Indexes:
        """A state's row in a front. The spare state brings only zeros, so any row will do for it."""
        found = np.searchsorted(self._keys, self._key(fronts, states))
        return np.where(states == self._spare, 0, self._places.take(found, mode="clip"))


def _shapes(level: Level) -> tuple[Indexes, Indexes]:
    """The states that each front removes, and all its states, with padding."""
    counts = _padded(np.bincount(level.fronts))
    return counts, counts + _padded(np.bincount(level.border_fronts, minlength=len(counts)))


def _padded(counts: Indexes) -> Indexes:
    """Rounds up to three significant bits, so that few shapes occur. A large front is a batch by itself anyway."""
    unit = np.clip(2 ** np.maximum(np.frexp(counts)[1] - 3, 0), 1, 16)
    return np.asarray(-(-counts // unit) * unit, np.intp)


def _is_affordable(levels: list[Level]) -> bool:
    work = kept = in_use = 0.0
    for counts, widths in map(_shapes, levels):
        borders = (widths - counts).astype(float)
        work += float(((counts + borders) ** 3 - borders**3).sum()) / 3
        kept += float((widths**2 - borders**2).sum())
        in_use = max(in_use, 2 * float((widths**2).sum()))
    return work <= limits.CHAIN_PRODUCTS and kept + in_use <= limits.CHAIN_STORED
