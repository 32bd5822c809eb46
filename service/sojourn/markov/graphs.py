"""Searches of a chain's graph from many states at once."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sojourn.markov.arrays import Indexes, Mask, SparseMatrix


def breadth_first(graph: SparseMatrix, starts: Indexes) -> Indexes:
    """The states that a path from `starts` leads to, nearest first."""
    size = graph.shape[0]
    # scipy searches from one state, so an extra one leads to all the starts.
    targets = np.concatenate([graph.indices, starts], dtype=np.int32)
    bounds = np.concatenate([graph.indptr, [len(targets)]], dtype=np.int32)
    rooted = sparse.csr_array((np.ones(len(targets)), targets, bounds), shape=(size + 1, size + 1))
    return csgraph.breadth_first_order(rooted, size, return_predecessors=False)[1:].astype(np.intp)


def leads_to(graph: SparseMatrix, goals: Mask) -> Mask:
    """The states from which some path reaches a goal, the goals included."""
    found = np.zeros(len(goals), bool)
    found[breadth_first(graph.T.tocsr(), np.flatnonzero(goals))] = True
    return found
