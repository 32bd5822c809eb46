"""An order of elimination that keeps a sparse chain sparse: nested dissection (George).

A separator cuts a connected part of the graph in pieces, which are cut in turn. Each separator, and each piece that is
too small to cut, is a *front*: states that are removed together, after all the fronts that it separates. All the parts
at one depth are cut at once.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sojourn.markov.arrays import Indexes, Mask, SparseMatrix, among, ranks_within, sources_of
from sojourn.markov.graphs import breadth_first
from sojourn.model import limits

SMALLEST_CUT = 64


class Level(NamedTuple):
    """The fronts at one depth, numbered from 0."""

    parents: Indexes
    """For each front, the one at the depth before that cut it off."""
    states: Indexes
    fronts: Indexes
    """The front of each of `states`."""
    border_states: Indexes
    border_fronts: Indexes
    """Pairs of a front and a state, removed later, that its removal touches."""


def dissect(rates: SparseMatrix) -> list[Level] | None:
    """The levels, deepest first. None if the graph has no separators small enough."""
    links = (rates + rates.T).tocsr()
    # scipy's searches take 32-bit indexes, and would otherwise convert the graph each time.
    structure = (np.ones(links.nnz), links.indices.astype(np.int32), links.indptr.astype(np.int32))
    whole = graph = sparse.csr_array(structure, shape=links.shape)
    size = whole.shape[0]
    states, parent_of = np.arange(size), np.zeros(size, np.intp)
    removed = np.zeros(size, bool)
    outer_states = outer_neighbours = np.zeros(0, np.intp)
    levels = []
    while len(states):
        # The graph is symmetric, and scipy finds strong components without transposing it.
        count, labels = csgraph.connected_components(graph, connection="strong")
        parts = labels.astype(np.intp)
        chosen = _separators(graph, parts)
        parents = np.empty(count, np.intp)
        parents[parts] = parent_of[states]
        parent_of[states] = parts
        pairs = np.sort(parent_of[outer_states] * size + outer_neighbours)
        border_fronts, border_states = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], size)
        level = Level(parents, states[chosen], parts[chosen], border_states, border_fronts)
        if np.bincount(np.concatenate([level.fronts, border_fronts])).max() > limits.CHAIN_FRONT:
            return None
        levels.append(level)

        # Keep the list of links from a remaining state to a removed one: they make the borders.
        removed[level.states] = True
        links = whole[level.states]
        outer_states = np.concatenate([outer_states, links.indices])
        outer_neighbours = np.concatenate([outer_neighbours, level.states[sources_of(links)]])
        remains = ~removed[outer_states]
        outer_states, outer_neighbours = outer_states[remains], outer_neighbours[remains]
        states, graph = states[~chosen], among(graph, ~chosen)
    return levels[::-1]


def _separators(graph: SparseMatrix, parts: Indexes) -> Mask:
    """Halves each part by the distance from a remote state, and takes the thinner of the two faces of the cut."""
    sizes = np.bincount(parts)
    small = (sizes < SMALLEST_CUT)[parts]
    if small.all():
        return small
    order = np.arange(len(parts))
    remote = np.empty(len(sizes), np.intp)
    for _ in range(2):
        remote[parts[order]] = order  # the last of each part stays
        order = breadth_first(graph, remote)
    near = np.empty(len(parts), bool)
    near[order] = ranks_within(parts[order]) < sizes[parts[order]] // 2
    near_face, far_face = near & (graph @ ~near > 0), ~near & (graph @ near > 0)
    near_is_thinner = np.bincount(parts, near_face) < np.bincount(parts, far_face)
    return small | np.where(near_is_thinner[parts], near_face, far_face)
