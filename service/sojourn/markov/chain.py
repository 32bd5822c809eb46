"""A chain as the solvers take it, read and checked from any of the forms that a request may have."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sojourn.markov.arrays import Floats, Indexes, SparseMatrix, divide_rows, row_sums, sources_of
from sojourn.model import limits, rules
from sojourn.model.errors import InvalidRequest
from sojourn.model.markov import BirthDeathRequest, MarkovChain, StateFields

# Suggesting the nearest of more names than this would take seconds.
MOST_SUGGESTIONS = 2_000
# A generator's row that misses 0 by this share of its rates was not merely rounded.
UNBALANCED = 1e-6


@dataclass
class Chain:
    names: list[str]
    rates: SparseMatrix
    """Between different states: per unit of time, or per step."""
    stays: Floats | None
    """The probability of staying for a step. None in continuous time."""
    root: str = ""
    """The pointer to the chain in its request."""
    unbalanced: tuple[int, ...] = ()
    """The states whose row of a generator sums to 0 within the tolerance only because its rates are tiny."""

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def outflows(self) -> Floats:
        return row_sums(self.rates)

    @cached_property
    def _indexes(self) -> dict[str, int]:
        return _numbered(self.names)

    def index(self, name: str, at: str) -> int:
        if name not in self._indexes:
            _refuse_unknown(name, self.names, self.root + at)
        return self._indexes[name]

    def per_state(self, values: list[float], field: str) -> Floats:
        rules.require_length(values, self.size, f"{self.root}/{field}"[1:], "one for each state")
        return np.array(values)

    def start(self, fields: StateFields) -> Floats | None:
        if fields.initial is not None:
            initial = self.per_state(fields.initial, "initial")
            return initial / float(initial.sum())
        if fields.initial_state is None:
            return None
        initial = np.zeros(self.size)
        initial[self.index(fields.initial_state, "/initial_state")] = 1.0
        return initial


@dataclass
class _Entries:
    names: list[str]
    sources: Indexes
    targets: Indexes
    values: Floats
    entry_pointer: Callable[[int], str]
    row_pointer: Callable[[int], str]


def read_chain(fields: MarkovChain, *, discrete: bool, root: str = "") -> Chain:
    return _checked(_entries(fields, root), root, discrete=discrete, normalize=fields.normalize)


def read_birth_death(request: BirthDeathRequest) -> Chain:
    count = len(request.birth_rates)
    lower = np.arange(count)
    entries = _Entries(
        _names(request, count + 1, ""),
        np.concatenate([lower, lower + 1]),
        np.concatenate([lower + 1, lower]),
        np.array(request.birth_rates + request.death_rates),
        lambda entry: f"/birth_rates/{entry}" if entry < count else f"/death_rates/{entry - count}",
        lambda state: f"/birth_rates/{state}" if state < count else f"/death_rates/{state - 1}",
    )
    return _checked(entries, "", discrete=request.discrete, normalize=request.normalize)


def _entries(fields: MarkovChain, root: str) -> _Entries:
    if fields.matrix is not None:
        matrix = np.array(fields.matrix)
        # A zero on the diagonal is given, not missing.
        rows, columns = np.nonzero((matrix != 0) | np.eye(len(matrix), dtype=bool))
        return _Entries(
            _names(fields, len(matrix), root),
            rows,
            columns,
            matrix[rows, columns],
            lambda entry: f"/matrix/{rows[entry]}/{columns[entry]}",
            lambda state: f"/matrix/{state}",
        )
    if (given := fields.sparse) is not None:
        rows = np.array(given.rows, np.intp)
        return _Entries(
            _names(fields, given.size, root),
            rows,
            np.array(given.columns, np.intp),
            np.array(given.values, float),
            lambda entry: f"/sparse/values/{entry}",
            lambda state: f"/sparse/values/{np.argmax(rows == state)}",
        )
    transitions = fields.transitions or []
    ends = [name for each in transitions for name in (each.source, each.target)]
    names = fields.states or _in_natural_order(list(dict.fromkeys(ends)))
    indexes = _numbered(names)
    pairs = np.array([indexes.get(name, -1) for name in ends], np.intp)
    for end in np.flatnonzero(pairs < 0)[:1]:
        _refuse_unknown(ends[end], names, f"{root}/transitions/{end // 2}/{'target' if end % 2 else 'source'}")
    return _Entries(
        names,
        pairs[::2],
        pairs[1::2],
        np.array([each.value for each in transitions], float),
        lambda entry: f"/transitions/{entry}/value",
        lambda state: f"/transitions/{np.argmax(pairs[::2] == state)}",
    )


def _checked(entries: _Entries, root: str, *, discrete: bool, normalize: bool) -> Chain:
    size, sources, targets, values = len(entries.names), entries.sources, entries.targets, entries.values

    def refuse(faulty: Indexes, detail: Callable[[int], str]) -> None:
        for state in faulty[:1].tolist():
            message = f"The row of state {entries.names[state]!r} {detail(state)}"
            raise InvalidRequest(message, root + entries.row_pointer(state))

    moves = sources != targets
    for entry in np.flatnonzero((values < 0) & (moves | discrete))[:1].tolist():
        what = "A probability" if discrete else "A rate off the diagonal"
        raise InvalidRequest(f"{what} cannot be negative.", root + entries.entry_pointer(entry))
    rates = sparse.csr_array((values[moves], (sources[moves], targets[moves])), shape=(size, size))
    rates.eliminate_zeros()
    outflows = row_sums(rates)
    diagonal = np.bincount(sources[~moves], values[~moves], size)
    is_given = np.bincount(sources[~moves], minlength=size) > 0

    stays = None
    unbalanced: tuple[int, ...] = ()
    if discrete:
        # What only rounding leaves is no chance of staying: it would hide a period.
        rounding = np.finfo(float).eps * np.maximum(np.bincount(sources, minlength=size) - 1, 0)
        stays = np.where(is_given, diagonal, np.where(1 - outflows > rounding, 1 - outflows, 0.0))
        totals = outflows + stays
        refuse(np.flatnonzero(totals == 0), lambda _: "sums to 0. A state that is never left has 1 on the diagonal.")
        if not normalize:
            advice = "It must sum to 1. Set 'normalize' to scale each row."
            wrong = np.flatnonzero(np.abs(totals - 1) > rules.SUM_TOLERANCE)
            refuse(wrong, lambda state: f"sums to {totals[state]:.12g}. {advice}")
        rates, stays = sparse.csr_array(divide_rows(rates, totals)), stays / totals
        refuse(sources_of(rates)[rates.data == 0], lambda _: "has an entry too small beside its sum to compute with.")
    elif not normalize:
        advice = "It must sum to 0. Set 'normalize' to work out the diagonal from the other rates."
        gaps = outflows + diagonal
        wrong = np.flatnonzero(is_given & (np.abs(gaps) > rules.SUM_TOLERANCE * np.maximum(outflows, 1.0)))
        refuse(wrong, lambda state: f"sums to {gaps[state]:.12g}. {advice}")
        unbalanced = tuple(np.flatnonzero(is_given & (np.abs(gaps) > UNBALANCED * outflows)).tolist())

    chain = Chain(entries.names, rates, stays, root, unbalanced)
    too_slow = np.flatnonzero((outflows > 0) & (chain.outflows < limits.SMALLEST))
    least = f"too little to compute with. The least is {limits.SMALLEST:g}."
    refuse(too_slow, lambda state: f"sums to {chain.outflows[state]:g} off the diagonal, which is {least}")
    return chain


def _names(fields: StateFields, size: int, root: str) -> list[str]:
    rules.require_at_most(size, limits.CHAIN_STATES, "states", root or None)
    if fields.states is None:
        return list(map(str, range(size)))
    rules.require_length(fields.states, size, f"{root}/states"[1:], "one name for each state")
    return fields.states


def _in_natural_order(names: list[str]) -> list[str]:
    return sorted(names, key=int) if all(name.isdecimal() for name in names) else names


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def _refuse_unknown(name: str, names: list[str], at: str) -> None:
    advice = rules.suggestion(name, names) if len(names) <= MOST_SUGGESTIONS else ""
    raise InvalidRequest(f"There is no state {name!r}. {advice}".strip(), at)
