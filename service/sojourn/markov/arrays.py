"""The arrays that the solvers pass to each other."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]
Mask = NDArray[np.bool_]
SparseMatrix = sparse.csr_array[np.float64, tuple[int, int]]
Rates = Floats | SparseMatrix
"""The rates between different states, with nothing on the diagonal. A probability per step is such a rate too."""


def row_sums(rates: Rates) -> Floats:
    return np.asarray(rates.sum(axis=1), float)


def divide_rows(rates: Rates, divisors: Floats) -> Rates:
    if isinstance(rates, np.ndarray):
        return rates / divisors[:, None]
    values = rates.data / divisors[sources_of(rates)]
    return sparse.csr_array((values, rates.indices, rates.indptr), shape=rates.shape)


def sources_of(matrix: SparseMatrix) -> Indexes:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def among(rates: SparseMatrix, chosen: Mask) -> SparseMatrix:
    """The rates between the chosen states."""
    return rates if chosen.all() else rates[chosen][:, chosen]


def ranks_within(groups: Indexes) -> Indexes:
    """For each item, how many earlier items are in its group."""
    sizes = np.bincount(groups)
    # numpy sorts short integers by radix, which is several times faster.
    order = np.argsort(groups.astype(np.min_scalar_type(len(sizes))), kind="stable")
    ranks = np.empty(len(groups), np.intp)
    ranks[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return ranks
