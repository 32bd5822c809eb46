"""The two linear problems of a chain: its balance, and what it gains before it leaves a set of states.

Both are solved on the chain of jumps, with a faint chance of being stopped at each jump. That keeps every number
within the range of a float, and whether it made a difference is checked afterwards.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn.markov import iteration, wide_range
from sojourn.markov.arrays import Floats, Indexes, Rates, SparseMatrix, among, divide_rows, row_sums
from sojourn.markov.elimination import Factors, factor_dense
from sojourn.markov.fronts import factor_sparse
from sojourn.model import limits

STOPPING = 1e-285
# The chance of being stopped that counts as making no difference.
UNNOTICED = 1e-12
# UNNOTICED to this power is below any float.
MOST_PASSES = 28
# Up to this size, one dense matrix is quicker than a dissection.
SMALL = 400


class Solved(NamedTuple):
    values: Floats
    method: str
    residual: float


def stationary(rates: Rates, classes: Indexes | None = None) -> Solved:
    """The stationary distribution of each class, side by side. Each is irreducible, and has two states or more."""
    outflows = row_sums(rates)
    classes = np.zeros(len(outflows), np.intp) if classes is None else classes
    # A slow state magnifies what underflow takes from the visits to it.
    stopping = STOPPING * (outflows.max() / outflows.min())
    factors = _factor(divide_rows(rates, outflows), np.full(len(outflows), stopping))
    if factors is None:
        shares, method = _iterated_shares(sparse.csr_array(rates), outflows, classes), "iteration"
    elif (visits := _visits(factors, classes)) is not None:
        shares, method = _normalized(visits * (outflows.max() / outflows), classes), "elimination"
    else:
        shares, method = np.empty(len(outflows)), "decimal_elimination"
        for members in np.split(np.argsort(classes, kind="stable"), np.cumsum(np.bincount(classes))[:-1]):
            shares[members] = wide_range.stationary(rates[members][:, members])
    flows = shares * outflows
    imbalance = np.bincount(classes, np.abs(shares @ rates - flows)) / np.bincount(classes, flows)
    return Solved(shares, method, float(imbalance.max()))


def long_run_shares(rates: Floats) -> Floats:
    """The stationary distribution of a small chain that has one recurrent class, and perhaps transient states."""
    reaches = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        reaches = reaches.astype(float) @ reaches > 0
    recurrent = np.all(reaches, axis=0)
    shares = np.where(recurrent, 1.0, 0.0)
    if shares.sum() > 1:
        shares[recurrent] = stationary(rates[recurrent][:, recurrent]).values
    return shares


def accumulate(rates: SparseMatrix, exits: Floats, gains: Floats) -> Solved:
    """What each column of `gains` per unit of time adds up to before the chain leaves, which it does from any state."""
    outflows = row_sums(rates) + exits
    jumps, per_visit = divide_rows(rates, outflows), gains / outflows[:, None]
    # A rare visit to a slow state can carry much of a total, so underflow must stay further away.
    stopping = STOPPING * (outflows.max() / outflows.min())
    factors = _factor(jumps, exits / outflows + stopping)
    if factors is None:
        matrix, method = sparse.csr_array(jumps), "iteration"
        negligible = iteration.PROBABILITY_ERROR * np.minimum(per_visit.max(axis=0), 1.0)
        columns = zip(per_visit.T, negligible, strict=True)
        totals = np.column_stack([iteration.solve(matrix, *column, solves=len(negligible)) for column in columns])
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            solved = factors.accumulate(np.column_stack([per_visit, np.full(len(exits), stopping)]))
        totals, stopped, method = solved[:, :-1], solved[:, -1], "elimination"
        if not (np.isfinite(solved).all() and stopped.max() <= UNNOTICED):
            totals, method = wide_range.accumulate(rates, exits, gains), "decimal_elimination"
    with np.errstate(over="ignore", invalid="ignore"):  # an infinite total has no residual
        gaps = np.abs(per_visit + jumps @ totals - totals) / np.maximum(totals, STOPPING)
        if method == "iteration":
            gaps *= totals / np.maximum(totals.max(axis=0), STOPPING)
    return Solved(totals, method, float(gaps[np.isfinite(gaps)].max(initial=0.0)))


def _factor(jumps: Rates, exits: Floats) -> Factors | None:
    """May overwrite `jumps`, if it is dense."""
    if isinstance(jumps, np.ndarray):
        return factor_dense(jumps, exits)
    size = len(exits)
    if size <= SMALL or (size <= limits.CHAIN_FRONT and jumps.nnz > size * size / 50):
        return factor_dense(jumps.toarray(), exits)
    return factor_sparse(jumps, exits)


def _visits(factors: Factors, classes: Indexes) -> Floats | None:
    """The share of jumps made from each state. None if the chain can be stopped before it has forgotten its start."""
    visits = np.ones(len(classes))
    # Each pass starts where the last was stopped, until no trace of the first start is left on the rarest states.
    for _ in range(MOST_PASSES):
        before, visits = visits, _normalized(factors.occupy(visits), classes)
        if (np.abs(visits - before) <= UNNOTICED * visits + np.finfo(float).tiny).all():
            break
    modes = _modes(visits, classes)
    at_modes = np.zeros((len(classes), 1))
    at_modes[modes] = 1.0
    returns = factors.accumulate(at_modes)[:, 0]
    reaches_mode = returns / returns[modes][classes]
    return visits if reaches_mode.min() >= 1 - UNNOTICED else None


def _iterated_shares(rates: SparseMatrix, outflows: Floats, classes: Indexes) -> Floats:
    """From the visits to each state between two visits to a frequent one."""
    backward = sparse.csr_array(divide_rows(rates, outflows).T)
    visits = np.ones(len(classes))
    for _ in range(50):
        visits = (visits + backward @ visits) / 2
    others = np.ones(len(classes), bool)
    others[_modes(visits, classes)] = False
    visits[~others] = 1.0
    negligible = iteration.PROBABILITY_ERROR * outflows.min() / outflows[~others].max()
    visits[others] = iteration.solve(among(backward, others), (backward @ ~others)[others], negligible)
    return _normalized(visits / outflows, classes)


def _modes(weights: Floats, classes: Indexes) -> Indexes:
    """The heaviest state of each class."""
    return np.lexsort((weights, classes))[np.cumsum(np.bincount(classes)) - 1]


def _normalized(weights: Floats, classes: Indexes) -> Floats:
    return weights / np.bincount(classes, weights)[classes]
