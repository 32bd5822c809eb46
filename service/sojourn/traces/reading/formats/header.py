"""Finds the header and the separator, below whatever title an export has put above them."""

import csv
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from sojourn.traces.reading.faults import unreadable
from sojourn.traces.reading.names import folded, is_value, meaning_of

# Ties go to the first. A file of one column is then read with tabs, which leaves its decimal commas whole.
SEPARATORS = "\t,;|"
_SEARCHED_CHARACTERS = 2**16
_SEARCHED_ROWS = 60
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Header:
    names: list[str]
    separator: str
    line: int
    last_line: int
    """A quoted name may hold a line break."""
    data_above: list[int]
    """The lines above it that look more like rows than like a title."""


def find_header(text: str, named: Collection[str]) -> Header:
    """The row that holds most of the columns that the caller has `named`, and then most of the plain names."""
    lines = [line + "\n" for line in text[:_SEARCHED_CHARACTERS].split("\n")]
    wanted = {folded(name) for name in named}

    def merit(header: Header) -> tuple[int, int, int, int]:
        names = [name for name in header.names if name]
        found = len(wanted.intersection(map(folded, names))) if wanted else 0
        return found, len(set(map(meaning_of, names)) - {None}), len(names), -header.line

    candidates = [header for separator in SEPARATORS for header in _candidates(lines, separator)]
    if not candidates:
        raise unreadable("The file has no header. Send a CSV file whose first row names its columns.", line=1)
    return max(candidates, key=merit)


def first_row(text: str, header: Header) -> tuple[int, list[str]] | None:
    """The last line and the cells of the first row below the header."""
    lines = [line + "\n" for line in text.split("\n")[header.last_line :]]
    rows = ((header.last_line + last_line, cells) for _, last_line, cells in _rows(lines, header.separator))
    return next(rows, (header.last_line, []) if any(line.strip(f"{header.separator} \n") for line in lines) else None)


def _candidates(lines: list[str], separator: str) -> Iterator[Header]:
    data_rows: list[tuple[int, int]] = []
    for index, (line, last_line, cells) in enumerate(islice(_rows(lines, separator), _SEARCHED_ROWS)):
        values = sum(map(is_value, cells))
        if values == 0 or index == 0:
            yield Header(cells, separator, line, last_line, [at for at, width in data_rows if width == len(cells)])
        if values > 1 or is_value(cells[0]):
            data_rows.append((line, len(cells)))


def _rows(lines: list[str], separator: str) -> Iterator[tuple[int, int, list[str]]]:
    """The rows that are not empty, with their first and last lines."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    # Only an overlong cell is an error here, and the search ends at it.
    with suppress(csv.Error):
        for row in reader:
            cells = [" ".join(cell.split())[:_LONGEST_NAME] for cell in row]
            if any(cells):
                yield line, reader.line_num, cells
            line = reader.line_num + 1
