"""The two answers to what cannot be read: refuse the file, or skip the row and say so."""

from dataclasses import dataclass

import polars as pl

from sojourn.model.errors import UnreadableTrace
from sojourn.model.traces import Skipped, SkippedRow

MOST_EXAMPLES = 10


def unreadable(detail: str, *, line: int | None = None, parameter: str | None = None) -> UnreadableTrace:
    place = "" if line is None else f"Line {line}: "
    return UnreadableTrace(place + detail, parameter and f"/query/{parameter}", line=line, parameter=parameter)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")


@dataclass(frozen=True, eq=False)
class Column:
    """One column's trimmed cells, each beside the line on which its row starts."""

    name: str
    cells: pl.Series
    lines: pl.Series
    unit: str | None
    """What the header says its numbers are in."""
    separator: str
    """The file's, which hints at its decimal mark."""
    excused: pl.Series | None = None
    """The rows that can do without this column."""

    def describe(self, row: int) -> str:
        return f"{quoted(self.cells[row])} in column {quoted(self.name)}"

    def refusal(self, rows: pl.Series, problem: str, parameter: str | None = None) -> UnreadableTrace:
        """An error that points at the first of these rows."""
        row = rows.arg_max() or 0
        return unreadable(f"{self.describe(row)} {problem}", line=self.lines[row], parameter=parameter)


class Skips:
    """The rows that are left out. A row keeps the first reason that it is given."""

    def __init__(self) -> None:
        self.lines = pl.Series(dtype=pl.Int64)
        self._reasons: dict[int, str] = {}

    def add_lines(self, lines: pl.Series, reason: str) -> None:
        self.lines = pl.concat([self.lines, lines])
        for line in lines.head(MOST_EXAMPLES):
            self._reasons.setdefault(line, reason)

    def add_cells(self, column: Column, rows: pl.Series, problem: str) -> None:
        found = (rows if column.excused is None else rows & ~column.excused).arg_true()
        self.lines = pl.concat([self.lines, column.lines.gather(found)])
        for row in found.head(MOST_EXAMPLES):
            reason = f"{column.describe(row)} {problem}" if column.cells[row] else f"{quoted(column.name)} is empty."
            self._reasons.setdefault(column.lines[row], reason)

    def summary(self) -> Skipped:
        first = sorted(self._reasons.items())[:MOST_EXAMPLES]
        return Skipped(count=self.lines.n_unique(), examples=[SkippedRow(line=at, reason=why) for at, why in first])
