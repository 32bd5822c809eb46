"""CSV and its kin.

Polars' reader is fast, but gives no line numbers, and either stops at a row with extra cells or cuts it short in
silence. So it gets only blocks in which every line is a whole row, and the others are taken apart with more care.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import polars as pl

from sojourn.traces.reading.faults import Skips, unreadable
from sojourn.traces.reading.formats.header import Header, find_header, first_row
from sojourn.traces.reading.formats.records import split_rows
from sojourn.traces.reading.formats.text import Block, Text, count_lines, line_numbers
from sojourn.traces.reading.names import UNITS, folded
from sojourn.traces.reading.source import Source

_TOTALS = {"total", "totals", "grandtotal", "sum", "average", "mean", "summe", "gesamt"}
_MOST_TOTAL_ROWS = 3
_SPACES = b" \t\v\f"
_TAIL_BYTES = 2**14
# A pattern for a whole row grows with its cells.
_WIDEST_PATTERN = 200


def open_delimited(text: Text, named: Collection[str]) -> Source:
    header = find_header(text.opening, named)
    if (first := first_row(text.opening, header)) is None:
        detail = "There are no rows below the header. With curl, use --data-binary: -d removes the line ends."
        raise unreadable(detail, line=header.line)
    last_line, cells = first
    units = _row_of_units(cells)
    read = partial(_read, text, header, last_line if units else header.last_line)
    return Source(
        "tsv" if header.separator == "\t" else "csv", header.names, read, header.line, header.separator, units
    )


def _row_of_units(cells: list[str]) -> dict[int, str]:
    if any(character.isdigit() for character in "".join(cells)):
        return {}
    return {index: UNITS[folded(cell)] for index, cell in enumerate(cells) if folded(cell) in UNITS}


def _read(text: Text, header: Header, above: int, wanted: Sequence[int], skips: Skips) -> Iterator[pl.DataFrame]:
    skips.add_lines(pl.Series(header.data_above, dtype=pl.UInt32), "The row is above the header.")
    unfinished = b""
    for whole in text.blocks():
        passed = max(above + 1 - whole.first_line, 0)
        data = unfinished + whole.data.split(b"\n", passed)[-1]
        block = Block(data, whole.first_line + passed - count_lines(unfinished), whole.is_last)
        if not data:
            continue
        if (rows := _read_regular(block, header, wanted)) is not None:
            unfinished = b""
            yield rows
            continue
        rows, unfinished = split_rows(block, header.separator, skips)
        rows = _without_overfull(rows, header, skips)
        rows = _without_totals(rows, skips) if block.is_last else rows
        yield rows.select("line", **{str(index): pl.col("cells").list.get(index, null_on_oob=True) for index in wanted})


def _read_regular(block: Block, header: Header, wanted: Sequence[int]) -> pl.DataFrame | None:
    """None unless the careful way would find nothing to report or to leave out."""
    separator, width, count = header.separator, len(header.names), count_lines(block.data)
    if not _is_regular(block.data, separator, width, count) or (block.is_last and _may_end_in_totals(block, separator)):
        return None
    schema = {str(index): pl.String for index in range(width)}
    # Polars would take a first cell that begins like a compressed file for one, so the header stays in front.
    data = separator.join(schema).encode() + b"\n" + block.data
    rows = pl.read_csv(data, separator=separator, schema=schema, columns=sorted(wanted))
    is_clean = block.data.isascii() and not any(space in block.data for space in set(_SPACES) - {ord(separator)})
    blank = rows
    for name in reversed(rows.columns):
        cells = blank[name].fill_null("")
        blank = blank.filter((cells if is_clean else cells.str.strip_chars()) == "")
    if rows.height != count or blank.height:
        return None
    rows = rows.with_columns(line=line_numbers(block.first_line, count))
    return rows.with_columns(clean=True) if is_clean else rows


def _is_regular(data: bytes, separator: str, width: int, count: int) -> bool:
    """Whether every line has `width` cells, with quotes only around whole cells."""
    if b'"' not in data:
        marks = data.translate(None, bytes(set(range(256)) - {ord(separator), ord("\n")}))
        row = separator.encode() * (width - 1) + b"\n"
        return len(marks) == len(row) * count and marks == row * count
    cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{separator}]*)'
    pattern = rf"\A(?:{cell}(?:[{separator}]{cell}){{{width - 1}}}\n)*\z"
    return width <= _WIDEST_PATTERN and pl.Series([data.decode()]).str.contains(pattern).all()


def _may_end_in_totals(block: Block, separator: str) -> bool:
    lines = block.data[-_TAIL_BYTES:].decode(errors="ignore").split("\n")[-_MOST_TOTAL_ROWS - 1 :]
    return _total_label(separator.join(lines).split(separator)) is not None


def _total_label(cells: list[str]) -> str | None:
    return next((cell for cell in cells if len(cell) < 20 and folded(cell) in _TOTALS), None)


def _without_overfull(rows: pl.DataFrame, header: Header, skips: Skips) -> pl.DataFrame:
    """An unquoted separator, such as a decimal comma, shifts the cells after it into the wrong columns."""
    width, cells = len(header.names), pl.col("cells")
    if not (rows["cells"].list.len() > width).any():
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
        above, label = rows.head(-1), _total_label(rows["cells"][-1].to_list())
        if label is None or above["cells"].list.contains(label).any():
            break
        skips.add_lines(rows["line"].tail(1), f"The row is a summary ({folded(label)!r}), not a request.")
        rows = above
    return rows
