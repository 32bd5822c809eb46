"""An xlsx workbook. A sheet becomes delimited text with a line for each row, and is then read as any other."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import fastexcel
import polars as pl

from sojourn.model import limits
from sojourn.model.errors import TooLarge, UnreadableTrace
from sojourn.model.solution import Caveat
from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import quoted, unreadable
from sojourn.traces.reading.formats.delimited import open_delimited
from sojourn.traces.reading.formats.packing import require_unpacked_within
from sojourn.traces.reading.formats.text import BLOCK_BYTES, Text
from sojourn.traces.reading.names import meaning_of
from sojourn.traces.reading.roles import named_columns
from sojourn.traces.reading.source import Source

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError, fastexcel.FastExcelError)
# The reference of a cell that has content. Formatting alone often reaches far beyond the data.
_REFERENCE = r"""\sr\s*=\s*["'][A-Za-z]*[0-9]+["'][^<>/]*>"""
_MOST_SHEETS = 20


def is_workbook(file: IO[bytes]) -> bool:
    file.seek(0)
    if file.read(4) != b"PK\x03\x04":
        return False
    try:
        with zipfile.ZipFile(file) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except _DAMAGE:
        raise _damaged() from None


def open_workbook(file: IO[bytes], options: TraceOptions) -> Source:
    try:
        _require_modest_size(file)
        file.seek(0)
        book = fastexcel.read_excel(file.read())
        names = book.sheet_names[:_MOST_SHEETS] if options.sheet is None else [_named_sheet(book, options.sheet)]
        texts = {name: text for name in names if (text := _as_text(book, name))}
    except _DAMAGE:
        raise _damaged() from None
    return _best_sheet(texts, list(named_columns(options).values()))


def _damaged() -> UnreadableTrace:
    return unreadable("The workbook or archive is damaged or cut short. Send it again, as binary data.")


def _named_sheet(book: fastexcel.ExcelReader, wanted: str) -> str:
    for name in book.sheet_names:
        if name.casefold() == wanted.casefold():
            return name
    listed = ", ".join(map(quoted, book.sheet_names[:_MOST_SHEETS]))
    raise unreadable(f"There is no sheet {quoted(wanted)}. The workbook has {listed}.", parameter="sheet")


def _best_sheet(texts: dict[str, bytes], named: list[str]) -> Source:
    """The first of those with the most columns that are named or plain."""
    sources, errors = {}, []
    for name, text in texts.items():
        try:
            sources[name] = open_delimited(Text(io.BytesIO(text)), named)
        except UnreadableTrace as error:
            errors.append(error)
    if not sources:
        raise errors[0] if errors else unreadable("The workbook is empty.")

    def merit(name: str) -> tuple[int, int]:
        source = sources[name]
        return sum(bool(source.find(each)) for each in named), len(set(map(meaning_of, source.names)) - {None})

    best = max(sources, key=merit)
    detail = f"Of {len(texts)} sheets with content, only {quoted(best)} was read. Choose another with 'sheet'."
    return replace(
        sources[best], format="xlsx", warnings=[Caveat(code="other_sheets", detail=detail)] * (len(texts) > 1)
    )


def _require_modest_size(file: IO[bytes]) -> None:
    """The reader fills the whole rectangle around a sheet's cells, so two far corners would exhaust the memory."""
    with zipfile.ZipFile(file) as archive:
        require_unpacked_within(sum(member.file_size for member in archive.infolist()))
        cells = 0
        for member in archive.infolist():
            # This also holds each member to its declared size and checksum.
            with archive.open(member) as content:
                corners = list(_corners(content))
            cells += max((row for row, _ in corners), default=0) * max((column for _, column in corners), default=0)
    if cells > limits.WORKBOOK_CELLS:
        detail = f"The sheets span {cells:,} cells, and the limit is {limits.WORKBOOK_CELLS:,}. Save the log as CSV."
        raise TooLarge(detail, limit=limits.WORKBOOK_CELLS)


def _corners(content: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The last row and column that each block of XML mentions."""
    overlap = b""
    while chunk := content.read(BLOCK_BYTES):
        found = pl.Series([(overlap + chunk).decode("latin-1")]).str.extract_all(_REFERENCE).explode().drop_nulls()
        overlap = chunk[-200:]
        if len(found):
            references = found.str.splitn('"', 3).struct[1].fill_null(found.str.splitn("'", 3).struct[1])
            letters = references.str.strip_chars_end("0123456789")
            rows = references.str.strip_prefix(letters).cast(pl.UInt32, strict=False).fill_null(2**32 - 1)
            yield int(rows.to_numpy().max()), max(map(_column_number, letters.drop_nulls().unique()), default=0)


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1]))


def _as_text(book: fastexcel.ExcelReader, name: str) -> bytes:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not (sheet.width and sheet.height):
        return b""
    cells = pl.DataFrame(_as_shown(column) for column in sheet.to_polars())
    return cells.write_csv(include_header=False).encode()


def _as_shown(cells: pl.Series) -> pl.Series:
    """A clock time or a duration comes as an instant in the spreadsheet's first year, and a float with its noise."""
    cells = cells.cast(pl.String).str.replace_all(r"[\r\n]", " ")
    if (is_time := cells.str.contains(r"^(?:1899-12-3.|190[04]-0[12]-..) ..:..:")).any():
        zero = pl.when(cells.str.starts_with("1904")).then(pl.date(1904, 1, 1)).otherwise(pl.date(1899, 12, 31))
        days = (pl.lit(cells).str.head(10).str.to_date("%Y-%m-%d", strict=False) - zero).dt.total_days()
        hours = 24 * days.clip(lower_bound=0) + pl.lit(cells).str.slice(11, 2).cast(pl.Int64, strict=False)
        cells = (
            pl.select(hours.cast(pl.String) + pl.lit(cells).str.slice(13))
            .to_series()
            .zip_with(is_time, cells)
            .alias(cells.name)
        )
    if (is_long := cells.str.contains(r"^[0-9]{7,15}\.[0-9]+$")).any():
        cells = cells.cast(pl.Float64, strict=False).cast(pl.String).zip_with(is_long, cells)
    return cells
