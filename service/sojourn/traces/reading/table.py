"""The rows of a file under its header, still as text."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from sojourn.model import rules
from sojourn.traces.reading.faults import Column, Skips, quoted, unreadable
from sojourn.traces.reading.header import Header
from sojourn.traces.reading.names import UNITS, folded, unit_of
from sojourn.traces.reading.records import split_rows

_TOTALS = {"total", "totals", "grandtotal", "sum", "average", "mean", "summe", "gesamt"}
_MOST_TOTAL_ROWS = 3


@dataclass(frozen=True, eq=False)
class Table:
    header: Header
    rows: pl.DataFrame
    """`line` and `cells`."""
    units: dict[int, str] = field(default_factory=dict)
    """By column, from a row of units below the header."""

    def index_of(self, name: str, parameter: str) -> int:
        names = self.header.names
        matches = [index for index, each in enumerate(names) if each == name]
        matches = matches or [index for index, each in enumerate(names) if folded(each) == folded(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            detail = f"{len(matches)} columns are called {quoted(name)}. Give each its own name."
        else:
            detail = f"'{parameter}' names {quoted(name)}, but there is no such column."
            advice = rules.suggestion(name, names)
            detail += f" {advice}" if advice.endswith("?") else ""
        raise unreadable(detail, line=self.header.line, parameter=parameter)

    def column(self, index: int) -> Column:
        name, cells = self.header.names[index], self._cells(index)
        if (cells.str.len_bytes() != cells.str.len_chars()).any():
            # Makes plain digits and spaces of full-width and no-break ones, and joins accents to their letters.
            cells = cells.str.normalize("NFKC")
        return Column(name, cells, self.rows["line"], self.units.get(index) or unit_of(name), self.header.separator)

    def matches(self, conditions: list[str], parameter: str) -> pl.Series:
        """The rows that have one of the values given for each column."""
        accepted = defaultdict(list)
        for condition in conditions:
            name, value = split_condition(condition, self.header.names)
            accepted[self.index_of(name, parameter)].append(unicodedata.normalize("NFKC", value.strip()))
        rows = pl.repeat(True, self.rows.height, eager=True)
        for index, values in accepted.items():
            column = self.column(index)
            before, rows = rows, rows & column.cells.is_in(values)
            if parameter == "where" and not rows.any():
                seen = ", ".join(map(quoted, column.cells.filter(before).unique(maintain_order=True).head(10)))
                wanted = " or ".join(map(quoted, values))
                detail = f"'where' leaves no rows: none has {wanted} in {quoted(column.name)}, which holds {seen}."
                raise unreadable(detail, parameter="where")
        return rows

    def where(self, conditions: list[str]) -> Self:
        return replace(self, rows=self.rows.filter(self.matches(conditions, "where"))) if conditions else self

    def _cells(self, index: int) -> pl.Series:
        return self.rows["cells"].list.get(index, null_on_oob=True).fill_null("").str.strip_chars()


def split_condition(condition: str, names: list[str]) -> tuple[str, str]:
    """Both a name and a value may hold a colon."""
    name = next((name for name in names if ":" in name and condition.startswith(f"{name}:")), condition.split(":")[0])
    return name, condition[len(name) + 1 :]


def read_table(text: str, header: Header, skips: Skips) -> Table:
    skips.add_lines(pl.Series(header.data_above, dtype=pl.Int64), "The row is above the header.")
    rows = split_rows(text, header, skips)
    if rows.is_empty():
        detail = "There are no rows below the header. With curl, use --data-binary: -d removes the line ends."
        raise unreadable(detail, line=header.line)
    units = _row_of_units(rows["cells"][0].to_list())
    rows = _without_overfull(rows.slice(1) if units else rows, header, skips)
    return Table(header, _without_totals(rows, skips), units)


def _row_of_units(cells: list[str]) -> dict[int, str]:
    if any(character.isdigit() for character in "".join(cells)):
        return {}
    return {index: UNITS[folded(cell)] for index, cell in enumerate(cells) if folded(cell) in UNITS}


def _without_overfull(rows: pl.DataFrame, header: Header, skips: Skips) -> pl.DataFrame:
    """An unquoted separator, such as a decimal comma, shifts the cells after it into the wrong columns."""
    named = max(index for index, name in enumerate(header.names) if name) + 1
    width, cells = len(header.names), pl.col("cells")
    if not (rows["cells"].list.len() > named).any():
        return rows
    # Some exports end every row with a separator, but not the header.
    overfull = cells.list.len() > pl.max_horizontal(cells.list.len().median(), width)
    overfull |= cells.list.slice(width).list.join("").str.strip_chars() != ""
    reason = f"The row has more cells than the header's {width}. Put quotes around any that holds {header.separator!r}."
    skips.add_lines(rows.filter(overfull)["line"], reason)
    return rows.filter(~overfull)


def _without_totals(rows: pl.DataFrame, skips: Skips) -> pl.DataFrame:
    """A sum of numeric timestamps would pass for a late arrival."""
    for _ in range(min(_MOST_TOTAL_ROWS, rows.height)):
        above, last = rows.head(-1), rows["cells"][-1].to_list()
        label = next((cell for cell in last if len(cell) < 20 and folded(cell) in _TOTALS), None)
        if label is None or above["cells"].list.contains(label).any():
            break
        skips.add_lines(rows["line"].tail(1), f"The row is a summary ({quoted(label)}), not a request.")
        rows = above
    return rows
