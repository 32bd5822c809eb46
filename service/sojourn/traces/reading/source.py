"""What every format comes down to: named columns of text, and what the format itself says about them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from sojourn.model import rules
from sojourn.model.solution import Caveat
from sojourn.traces.reading.faults import Skips, quoted, unreadable
from sojourn.traces.reading.names import folded

Reader = Callable[[Sequence[int], Skips], Iterator[pl.DataFrame]]
"""Yields the rows, a block at a time: their `line`, and the cells of each wanted column under its number.

A block has a column `clean` if it is known to be ASCII without spaces.
"""


@dataclass(frozen=True)
class Source:
    format: str
    names: list[str]
    read: Reader
    line: int = 1
    """Where the names are."""
    separator: str = ","
    """Between cells. It hints at the decimal mark."""
    units: dict[int, str] = field(default_factory=dict)
    """By column."""
    roles: dict[str, int] = field(default_factory=dict)
    """The columns that the format is known to hold. Parameters go before these, and no other is guessed."""
    where: list[str] = field(default_factory=list)
    """What tells a request from the format's other rows."""
    is_total: dict[int, str] = field(default_factory=dict)
    """Patterns by column. A row that matches them all sums up other rows."""
    warnings: list[Caveat] = field(default_factory=list)

    def find(self, name: str) -> list[int]:
        """The columns of this name: exactly, or else loosely, or else as the last part of a nested field's."""
        spellings: list[Callable[[str], bool]] = [
            lambda each: each == name,
            lambda each: folded(each) == folded(name),
            lambda each: each.endswith(f".{name}"),
        ]
        matches = ([index for index, each in enumerate(self.names) if fits(each)] for fits in spellings)
        return next(filter(None, matches), [])

    def index_of(self, name: str, parameter: str) -> int:
        matches = self.find(name)
        if len(matches) == 1:
            return matches[0]
        if matches:
            detail = f"{len(matches)} columns are called {quoted(name)}. Give each its own name."
        else:
            detail = f"'{parameter}' names {quoted(name)}, but there is no such column."
            advice = rules.suggestion(name, self.names)
            detail += f" {advice}" if advice.endswith("?") else ""
        raise unreadable(detail, line=self.line, parameter=parameter)

    def sample(self, index: int) -> pl.Series:
        """A column's cells in the first block of rows."""
        cells = (rows[str(index)] for rows in self.read([index], Skips()) if rows.height)
        return next(cells, pl.Series(dtype=pl.String)).drop_nulls()


def assumed(detail: str) -> list[Caveat]:
    return [Caveat(code="format_assumed", detail=detail)]
