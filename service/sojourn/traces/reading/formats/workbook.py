"""An xlsx workbook. A sheet becomes delimited text with a line for each row, and is then read as any other."""

import io
import zipfile
import zlib
from dataclasses import replace
from typing import IO

import fastexcel
import polars as pl

from sojourn.model.errors import UnreadableTrace
from sojourn.model.solution import Caveat
from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import quoted, unreadable
from sojourn.traces.reading.formats.delimited import open_delimited
from sojourn.traces.reading.formats.text import Text
from sojourn.traces.reading.formats.workbook_size import require_modest_size
from sojourn.traces.reading.names import meaning_of
from sojourn.traces.reading.roles import named_columns
from sojourn.traces.reading.source import Source

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError, fastexcel.FastExcelError)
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
        require_modest_size(file)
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
