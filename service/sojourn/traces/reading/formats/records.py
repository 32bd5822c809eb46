"""Splits delimited text into rows of cells, however irregular, and remembers the line on which each row starts."""

import csv

import polars as pl

from sojourn.traces.reading.faults import Skips, unreadable
from sojourn.traces.reading.formats.text import Block

# ASCII's own separator of cells, which no text holds.
_UNIT_SEPARATOR = "\x1f"


def split_rows(block: Block, separator: str, skips: Skips) -> tuple[pl.DataFrame, bytes]:
    """`line` and `cells` for each row that is not empty; and the lines of a row that goes on in the next block."""
    records, text, unfinished = block.lines(), pl.col("text"), b""
    if b'"' in block.data:
        # Quotes around cells that need none can simply go, which is much faster than parsing them.
        cell = rf'(?:"[^"{separator}]*"|[^"{separator}]*)'
        if records["text"].str.contains(rf"^{cell}(?:[{separator}]{cell})*$").all():
            records = records.with_columns(text.str.replace_all('"', "", literal=True))
        else:
            records, unfinished = _unquote(records["text"].to_list(), block, separator, skips)
            separator = _UNIT_SEPARATOR
    rows = records.filter(text.str.contains(rf"[^\s{separator}]"))
    return rows.select("line", cells=text.str.split(separator)), unfinished


def _unquote(lines: list[str], block: Block, separator: str, skips: Skips) -> tuple[pl.DataFrame, bytes]:
    """The rows with their quotes resolved, and their cells joined by the unit separator."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    starts, records, broken, unfinished = [], [], [], ""
    while (first := reader.line_num) < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            if reader.line_num == len(lines) and not block.is_last:
                unfinished = "\n".join(lines[first:]) + "\n"
                break
            if any(lines[first + 1 : reader.line_num]):
                raise _open_quote(block.first_line + first) from None
            cells = _read_leniently(lines[first], separator)
            if not cells:
                broken.append(block.first_line + first)
        if reader.line_num > first + 1 and _are_whole_rows(lines[first : reader.line_num], separator, len(cells)):
            raise _open_quote(block.first_line + first)
        starts.append(block.first_line + first)
        records.append(_UNIT_SEPARATOR.join(cells))
    skips.add_lines(pl.Series(broken, dtype=pl.UInt32), "A quote is not closed, or a cell is too long.")
    return pl.DataFrame([starts, records], {"line": pl.UInt32, "text": pl.String}, orient="col"), unfinished.encode()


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
