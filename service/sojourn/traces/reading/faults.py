"""The two answers to what cannot be read: refuse the file, or skip the row and say so."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from sojourn.model.errors import UnreadableTrace
from sojourn.model.traces import Skipped, SkippedRow

MOST_EXAMPLES = 10
_PLACEHOLDERS = {"-", "--", "?", "n/a", "na", "nan", "nat", "nil", "none", "null", "#n/a", "#ref!", "#value!"}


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
    """What the header or the format says its numbers are in."""
    separator: str
    """The file's, which hints at its decimal mark."""
    items: pl.Series | None = None
    """Each row's place in a JSON array, which may be all on one line."""
    excused: pl.Series | None = None
    """The rows that can do without this column."""

    def place(self, row: int) -> str:
        return f"column {quoted(self.name)}" + ("" if self.items is None else f" of item {self.items[row]}")

    def refusal(self, rows: pl.Series | int, problem: str, parameter: str | None = None) -> UnreadableTrace:
        """An error that points at this row, or at the first of these."""
        row = rows if isinstance(rows, int) else rows.arg_max() or 0
        detail = f"{quoted(self.cells[row])} in {self.place(row)} {problem}"
        return unreadable(detail, line=self.lines[row], parameter=parameter)


class _Reason(NamedTuple):
    stored: str
    """A cell that cannot be read may hold anything, such as a name that slipped out of its column. This omits it."""
    in_full: str


class Skips:
    """The rows that are left out. A row keeps the first reason that it is given."""

    def __init__(self) -> None:
        self.rows: pl.Series | None = None
        """Which of the table's rows. Others never got into it."""
        self.totals = 0
        self._lines = 0
        self._reasons: dict[tuple[int, int], _Reason] = {}
        self._totals: list[tuple[tuple[int, int], _Reason]] = []

    @property
    def faults(self) -> int:
        return self._lines + (0 if self.rows is None else int(self.rows.sum()))

    def add_lines(self, lines: pl.Series, reason: str) -> None:
        for order, line in enumerate(lines.head(MOST_EXAMPLES), start=self._lines + 1):
            self._reasons[line, -order] = _Reason(reason, reason)
        self._lines += len(lines)

    def add_totals(self, lines: pl.Series, reason: str) -> None:
        """Rows that are sound, but are no requests."""
        self.totals += len(lines)
        self._totals += [((line, 0), _Reason(reason, reason)) for line in lines.head(MOST_EXAMPLES)]

    def add_cells(self, column: Column, rows: pl.Series, problem: str) -> None:
        rows = (rows if column.excused is None else rows & ~column.excused).fill_null(False)
        if not rows.any():
            return
        self.rows = rows if self.rows is None else self.rows | rows
        for row in rows.arg_true().head(MOST_EXAMPLES):
            cell, fault = column.cells[row], f"in {column.place(row)} {problem if column.cells[row] else 'is empty.'}"
            in_full = f"{quoted(cell) if cell else 'The cell'} {fault}"
            stored = in_full if cell.lower() in _PLACEHOLDERS else f"The cell {fault}"
            self._reasons.setdefault((column.lines[row], row), _Reason(stored, in_full))

    def summary(self) -> Skipped:
        """Faults go before totals, since they are what needs mending."""
        first = sorted((sorted(self._reasons.items()) + self._totals)[:MOST_EXAMPLES])
        examples = [SkippedRow(line=line, reason=reason.stored) for (line, _), reason in first]
        return Skipped(count=self.faults + self.totals, examples=examples)

    def too_few(self, used: int, header_line: int) -> UnreadableTrace:
        if not self._reasons:
            return unreadable(f"An arrival rate needs at least 2 rows, and there are {used}.", line=header_line)
        (line, _), reason = min(self._reasons.items())
        detail = f"{reason.in_full} Only {used:,} of {used + self.faults:,} rows can be read, which is too few."
        return unreadable(detail, line=line)
