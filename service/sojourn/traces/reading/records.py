"""Splits delimited text into rows of cells, and remembers the line on which each row starts.

Polars' own CSV reader gives no line numbers, and either stops at a row with extra cells or cuts it short in silence.
"""

import csv

import polars as pl

from sojourn.model import limits, rules
from sojourn.traces.reading.faults import Skips, unreadable
from sojourn.traces.reading.header import Header

# ASCII's own separator of cells, which no text holds.
_UNIT_SEPARATOR = "\x1f"


def split_rows(text: str, header: Header, skips: Skips) -> pl.DataFrame:
    """`line` and `cells` for each row below the header that is not empty."""
    separator, advice = header.separator, "Upload a shorter period, or fewer columns."
    rules.require_at_most(text.count("\n"), limits.TRACE_LINES, "lines", advice=advice)
    rules.require_at_most(text.count(separator), limits.TRACE_CELLS, "cells", advice=advice)
    lines = pl.Series("record", [text]).str.split("\n").explode().slice(header.last_line)
    records = lines.to_frame().with_columns(line=pl.int_range(pl.len(), dtype=pl.Int64) + header.last_line + 1)
    if '"' in text:
        # Quotes around cells that need none can simply go, which is much faster than parsing them.
        cell = rf'(?:"[^"{separator}]*"|[^"{separator}]*)'
        if lines.str.contains(rf"^{cell}(?:[{separator}]{cell})*$").all():
            records = records.with_columns(pl.col("record").str.replace_all('"', "", literal=True))
        else:
            records, separator = _unquote(lines.to_list(), header, skips), _UNIT_SEPARATOR
    has_content = pl.col("record").str.contains(rf"[^\s{separator}]")
    return records.filter(has_content).select("line", cells=pl.col("record").str.split(separator))


def _unquote(lines: list[str], header: Header, skips: Skips) -> pl.DataFrame:
    """The rows with their quotes resolved, and their cells joined by the unit separator."""
    separator, above = header.separator, header.last_line
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    starts, records, broken = [], [], []
    while (first := reader.line_num) < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            if any(lines[first + 1 : reader.line_num]):
                raise _open_quote(above + first + 1) from None
            cells = _read_leniently(lines[first], separator)
            if not cells:
                broken.append(above + first + 1)
        if reader.line_num > first + 1 and _are_whole_rows(lines[first : reader.line_num], separator, len(cells)):
            raise _open_quote(above + first + 1)
        starts.append(above + first + 1)
        records.append(_UNIT_SEPARATOR.join(cells))
    skips.add_lines(pl.Series(broken, dtype=pl.Int64), "A quote is not closed, or a cell is too long.")
    return pl.DataFrame({"line": starts, "record": records}, schema={"line": pl.Int64, "record": pl.String})


def _read_leniently(line: str, separator: str) -> list[str]:
    """Text after a closing quote breaks the rules of CSV, but leaves no doubt about where the cells end."""
    if line.count('"') % 2 or len(line) >= csv.field_size_limit():
        return []
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _are_whole_rows(lines: list[str], separator: str, width: int) -> bool:
    """Two stray quotes make valid CSV in which the rows between them vanish into one cell."""
    return all(line.count(separator) == width - 1 for line in lines)


def _open_quote(line: int) -> Exception:
    return unreadable("A quote opens here and swallows the rows below it. Close it or remove it.", line=line)
