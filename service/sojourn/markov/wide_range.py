"""Elimination without subtraction in decimals, whose exponents do not run out.

It is for a chain that takes more than about 1e270 jumps to cross some barrier. Floats lose such rates altogether, yet
their ratios decide where the chain ends up. It is slow, so it is the last resort.
"""

import heapq
from collections.abc import Iterator
from contextlib import AbstractContextManager
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn.markov.arrays import Floats, Rates
from sojourn.model import limits
from sojourn.model.errors import NotConverged

ZERO = Decimal(0)
Links = dict[int, Decimal]


class Removal(NamedTuple):
    state: int
    outflow: Decimal
    onward: Links
    """Probabilities of going on to each remaining state."""
    inward: Links
    """Rates from each remaining state."""


def stationary(rates: Rates) -> Floats:
    """Of an irreducible chain."""
    with _wide():
        *removals, last = _removals(rates, np.zeros(rates.shape[0]))
        weights = {last.state: Decimal(1)}
        for state, outflow, _, inward in reversed(removals):
            weights[state] = sum((weights[source] * rate for source, rate in inward.items()), ZERO) / outflow
        total = sum(weights.values())
        return np.array([float(weights[state] / total) for state in range(len(weights))])


def accumulate(rates: Rates, exits: Floats, gains: Floats) -> Floats:
    """As `Factors.accumulate`. A total past the range of a float is infinite."""
    with _wide():
        removals = list(_removals(rates, exits))
        _require_affordable(gains.shape[1] * sum(1 + len(each.onward) + len(each.inward) for each in removals))
        columns = []
        for column in gains.T:
            totals = [Decimal(gain) for gain in column.tolist()]
            for state, outflow, _, inward in removals:
                totals[state] /= outflow
                for source, rate in inward.items():
                    totals[source] += rate * totals[state]
            for state, _, onward, _ in reversed(removals):
                totals[state] += sum(chance * totals[target] for target, chance in onward.items())
            columns.append([float(total) for total in totals])
        return np.array(columns).T


def _wide() -> AbstractContextManager[Context]:
    return localcontext(Context(prec=19, Emin=MIN_EMIN, Emax=MAX_EMAX))


def _removals(rates: Rates, exits: Floats) -> Iterator[Removal]:
    """Takes next a state whose removal reroutes few rates (Markowitz)."""
    entries = sparse.coo_array(rates)
    _require_affordable(10 * entries.nnz)
    leaving = [Decimal(rate) for rate in exits.tolist()]
    rows: list[Links] = [{} for _ in leaving]
    sources: list[set[int]] = [set() for _ in leaving]
    for source, target, value in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
        rows[source][target] = +Decimal(value)
        sources[target].add(source)

    waiting, work = [(0, state) for state in range(len(leaving))], 0
    while waiting:
        expected, state = heapq.heappop(waiting)
        if (cost := len(rows[state]) * len(sources[state])) > expected:
            heapq.heappush(waiting, (cost, state))
            continue
        _require_affordable(work := work + cost)
        outflow = leaving[state] + sum(rows[state].values())
        onward = {target: rate / outflow for target, rate in rows[state].items()}
        inward = {source: rows[source].pop(state) for source in sources[state]}
        for source, rate in inward.items():
            leaving[source] += rate * leaving[state] / outflow
            row = rows[source]
            for target, chance in onward.items():
                row[target] = row.get(target, ZERO) + rate * chance
            row.pop(source, None)
        for target in onward:
            sources[target].update(inward)
            sources[target] -= {state, target}
        rows[state], sources[state] = {}, set()
        yield Removal(state, outflow, onward, inward)


def _require_affordable(work: int) -> None:
    if work > limits.CHAIN_DECIMAL_PRODUCTS:
        raise NotConverged(
            "Some states are reached so rarely that the numbers leave the range of a float, and the chain is too large "
            "to solve in a wider one. Leave out or merge the states that are all but unreachable."
        )
