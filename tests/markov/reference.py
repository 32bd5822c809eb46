"""Short ways to ask about a chain, and plain answers in exact fractions to hold the solvers to."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from sojourn.markov import analysis
from sojourn.model.markov import BirthDeathRequest, CtmcRequest, DtmcRequest
from sojourn.model.validation import parse


def dtmc(**body):
    return analysis.solve(parse(DtmcRequest, body))


def ctmc(**body):
    return analysis.solve(parse(CtmcRequest, body))


def birth_death(births, deaths, **body):
    return analysis.solve(parse(BirthDeathRequest, {"birth_rates": births, "death_rates": deaths, **body}))


def entries(rates):
    listed = sparse.coo_array(rates)
    lists = {"rows": listed.row.tolist(), "columns": listed.col.tolist(), "values": listed.data.tolist()}
    return {"size": listed.shape[0], **lists}


def close(expected, rel=1e-12):
    """With no absolute tolerance, so that a tiny number must have its digits too."""
    return pytest.approx(np.array(expected, float), rel=rel, abs=1e-300)


def codes(answer):
    return [warning.code for warning in answer.warnings]


def negated_generator(rates):
    rows = [[-Fraction(rate) for rate in row] for row in rates.tolist()]
    for state, row in enumerate(rows):
        row[state] -= sum(row)
    return np.array(rows)


def solve_exactly(matrix, right_side):
    rows = np.column_stack([matrix, [Fraction(value) for value in right_side]])
    for pivot in range(len(rows)):
        rows[pivot] /= rows[pivot, pivot]
        for other in range(len(rows)):
            if other != pivot:
                rows[other] -= rows[other, pivot] * rows[pivot]
    return rows[:, -1]


def reversible(links, shares):
    """Rates along these symmetric links whose stationary distribution is in the ratio of `shares` (Metropolis)."""
    listed = sparse.coo_array(links)
    moves = listed.row != listed.col
    rows, columns = listed.row[moves], listed.col[moves]
    values = listed.data[moves] * np.minimum(1, shares[columns] / shares[rows])
    return sparse.csr_array((values, (rows, columns)), shape=listed.shape)


def grid(*sides):
    links = sparse.csr_array((1, 1))
    for side in sides:
        links = sparse.kronsum(links, sparse.diags_array([np.ones(side - 1)] * 2, offsets=[-1, 1]))
    return links


def tangle(size, random):
    """Links at random, which no small separator cuts."""
    ends = (np.tile(np.arange(size), 4), np.concatenate([random.permutation(size) for _ in range(4)]))
    links = sparse.csr_array((np.ones(4 * size), ends))
    return links + links.T
