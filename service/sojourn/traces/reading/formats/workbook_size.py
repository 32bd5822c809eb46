"""What a workbook would take in memory, found before it is loaded. A small file can ask for terabytes."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sojourn.model import limits
from sojourn.model.errors import TooLarge
from sojourn.traces.reading.formats.packing import require_unpacked_within
from sojourn.traces.reading.formats.text import BLOCK_BYTES

# Of a row or a cell that has content. Formatting alone often reaches far beyond the data.
_REFERENCE = r"""\sr\s*=\s*["'][A-Za-z]*[0-9]+["'][^<>/]*>"""
_SHARED_TEXT = r"""\st\s*=\s*["']s["'][^<>]*>\s*<(?:\w+:)?v>[0-9]+"""
_OVERLAP = 200


def require_modest_size(file: IO[bytes]) -> None:
    """The reader fills the whole rectangle around a sheet's cells, and copies a shared text into each that uses it."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        require_unpacked_within(sum(member.file_size for member in members))
        cells = sum(_area(archive, member) for member in members)
        if cells > limits.WORKBOOK_CELLS:
            detail = (
                f"The sheets span {cells:,} cells, and the limit is {limits.WORKBOOK_CELLS:,}. Save the log as CSV."
            )
            raise TooLarge(detail, limit=limits.WORKBOOK_CELLS)
        for member in members:
            if member.filename.lower().endswith("sharedstrings.xml"):
                lengths = _text_lengths(archive.read(member))
                if cells * int(lengths.max()) > limits.TRACE_BYTES:
                    require_unpacked_within(sum(_text_in_use(archive, each, lengths) for each in members))


def _matches(archive: zipfile.ZipFile, member: zipfile.ZipInfo, pattern: str) -> Iterator[pl.Series]:
    """Reading to the end also holds the member to its declared size and checksum."""
    overlap = b""
    with archive.open(member) as content:
        while chunk := content.read(BLOCK_BYTES):
            found = pl.Series([(overlap + chunk).decode("latin-1")]).str.extract_all(pattern).explode().drop_nulls()
            overlap = chunk[-_OVERLAP:]
            if len(found):
                yield found


def _area(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    height, width = 0, 0
    for found in _matches(archive, member, _REFERENCE):
        references = found.str.replace_all("'", '"', literal=True).str.splitn('"', 3).struct[1]
        letters = references.str.strip_chars_end("0123456789")
        height = max(height, int(_numbers(references.str.strip_prefix(letters)).max()))
        width = max(width, *map(_column_number, letters.unique()))
    return height * width


def _numbers(digits: pl.Series) -> NDArray[np.uint32]:
    return digits.cast(pl.UInt32, strict=False).fill_null(2**32 - 1).to_numpy()


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1]))


def _text_lengths(table: bytes) -> NDArray[np.int64]:
    # The reader sets aside room for as many texts as the table claims to have.
    for count in re.finditer(rb"""uniqueCount\s*=\s*["']\+?([0-9]+)""", table):
        if int(count[1]) > max(len(table), limits.WORKBOOK_CELLS):
            raise ValueError("The table of texts is damaged.")
    starts = np.fromiter((text.start() for text in re.finditer(rb"<(?:\w+:)?si\b", table)), np.int64)
    return np.diff(starts, append=len(table)) if len(starts) else np.zeros(1, np.int64)


def _text_in_use(archive: zipfile.ZipFile, member: zipfile.ZipInfo, lengths: NDArray[np.int64]) -> int:
    places = (_numbers(found.str.split(">").list.last()) for found in _matches(archive, member, _SHARED_TEXT))
    return sum(int(lengths.take(each, mode="clip").sum()) for each in places)
