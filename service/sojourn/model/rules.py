"""Rules that several models apply to their fields."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from sojourn.model.base import Model
from sojourn.model.errors import InvalidRequest, TooComplex

SUM_TOLERANCE = 1e-9


def exactly_one(model: Model, *names: str) -> None:
    if not at_most_one(model, *names):
        raise InvalidRequest(f"Give {' or '.join(map(repr, names))}.")


def at_most_one(model: Model, *names: str) -> str | None:
    """The field that was given. Every request passes here several times, so it is a plain loop."""
    given, fields_set = None, model.__pydantic_fields_set__
    for name in names:
        if name in fields_set and getattr(model, name) is not None:
            if given:
                raise InvalidRequest(f"Give {given!r} or {name!r}, not both.", f"/{name}")
            given = name
    return given


def require_length(values: Sequence[object], length: int, name: str, rule: str) -> None:
    if len(values) != length:
        raise InvalidRequest(f"This has {len(values)} entries, but needs {length}: {rule}.", f"/{name}")


def require_sum_of_one(values: Sequence[float], name: str) -> None:
    if abs((total := math.fsum(values)) - 1) > SUM_TOLERANCE:
        raise InvalidRequest(f"These probabilities sum to {total:.12g}. They must sum to 1.", f"/{name}")


def require_unique(names: Iterable[str], field: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InvalidRequest(f"{count} {field} are named {name!r}. Give each its own name.", f"/{field}")


def require_at_most(amount: float, limit: int, what: str, at: str | None = None, advice: str = "") -> None:
    """Refuses work that is over a stated limit."""
    if not amount <= limit:
        size = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.3g}"
        detail = f"This needs {size} {what}, and the limit is {limit:,}. {advice}".strip()
        raise TooComplex(detail, at, limit=limit)


def reachable(starts: Iterable[int], successors: Sequence[Iterable[int]] | Mapping[int, Iterable[int]]) -> set[int]:
    """The nodes of a graph that some path from `starts` leads to, `starts` included."""
    seen = set(starts)
    frontier = list(seen)
    while frontier:
        found = set(successors[frontier.pop()]) - seen
        seen |= found
        frontier += found
    return seen


def require_generator(matrix: Sequence[Sequence[float]], size: int, *, may_exit: bool) -> list[int]:
    """Checks the `generator` of a Markov chain, and returns the states that have a rate of leaving the chain."""
    require_length(matrix, size, "generator", "one row for each phase")
    exits = []
    for index, row in enumerate(matrix):
        require_length(row, size, f"generator/{index}", "the matrix is square")
        for column, rate in enumerate(row):
            if column != index and rate < 0:
                raise InvalidRequest("A rate off the diagonal cannot be negative.", f"/generator/{index}/{column}")
        total, tolerance = math.fsum(row), SUM_TOLERANCE * abs(row[index])
        if total > tolerance or (total < -tolerance and not may_exit):
            rule = "0 or less" if may_exit else "0"
            raise InvalidRequest(f"Row {index} sums to {total:.12g}. It must sum to {rule}.", f"/generator/{index}")
        if total < -tolerance:
            exits.append(index)
    return exits


def predecessors(matrix: Sequence[Sequence[float]]) -> list[list[int]]:
    """For each column, the rows that have a positive entry in it."""
    return [[row for row, rate in enumerate(column) if rate > 0] for column in zip(*matrix, strict=True)]


def require_known(name: str, known: Sequence[str], what: str, at: str) -> None:
    if name not in known:
        raise InvalidRequest(f"There is no {what} {name[:200]!r}. {suggestion(name, known)}", at)


def suggestion(name: str, known: Sequence[str]) -> str:
    if nearest := get_close_matches(name[:200], known, n=1, cutoff=0.5):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from {', '.join(map(repr, known[:30]))}." if known else "There are none here."


def pointer(*steps: str | int) -> str:
    """A JSON pointer (RFC 6901)."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)
