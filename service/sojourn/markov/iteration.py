"""An iterative solve with a proof of its error, for a chain too tangled to eliminate.

A small residual proves nothing where a chain is nearly decomposable. But A = I − P has no negative entry in its
inverse, so any v with A·v ≥ |residual| bounds the error, entry by entry. A second solve finds such a v.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from sojourn.markov.arrays import Floats, SparseMatrix
from sojourn.model import limits
from sojourn.model.errors import NotConverged

RELATIVE_ERROR = 1e-6
PROBABILITY_ERROR = 1e-12
REFINEMENTS = 3


def solve(jumps: SparseMatrix, gains: Floats, negligible: float, solves: int = 1) -> Floats:
    """x = gains + jumps·x, with each entry within RELATIVE_ERROR, or within `negligible`.

    `solves` is how many such calls share the limit on work.
    """
    system = (sparse.eye_array(len(gains)) - jumps).tocsr()
    # An iteration takes two products with the matrix, and about a dozen passes over a vector.
    iterations = limits.CHAIN_STEP_WORK // (2 * system.nnz + 12 * len(gains)) // (2 * REFINEMENTS * solves)
    with np.errstate(all="ignore"):  # an iteration that breaks down fails the proof
        values = np.maximum(_refined(system, gains, iterations, 1e-15), 0.0)
        slack = np.abs(gains - system @ values) + _rounding(jumps, values)
        slack += slack.mean() / 100
        bound = _refined(system, 2 * slack, iterations, 1e-7)
        is_bound = system @ bound - _rounding(jumps, np.abs(bound)) >= slack
        if is_bound.all() and (bound <= RELATIVE_ERROR * values + negligible).all():
            return values
    raise NotConverged(
        "The chain is too tangled to eliminate within the limits, and mixes too slowly for an iteration to prove its "
        "answer. Merge states, or solve its weakly linked parts one by one."
    )


def _refined(system: SparseMatrix, right_side: Floats, iterations: int, tolerance: float) -> Floats:
    """Starts again from the true residual, which the one that BiCGSTAB updates drifts away from."""
    values = np.zeros(len(right_side))
    for _ in range(REFINEMENTS):
        residual = right_side - system @ values
        if not (scale := np.linalg.norm(residual)) > tolerance * np.linalg.norm(right_side):
            break
        # From a start of 0, a right side with few entries is soon orthogonal to the residual, and BiCGSTAB stops.
        start = np.random.default_rng(0).random(len(values)) / len(values)
        values += scale * linalg.bicgstab(system, residual / scale, start, rtol=1e-8, maxiter=max(iterations, 1))[0]
    return values


def _rounding(jumps: SparseMatrix, values: Floats) -> Floats:
    """The most that rounding can hide in A·values."""
    return np.asarray(np.finfo(float).eps * (np.diff(jumps.indptr) + 2) * (values + jumps @ values))
