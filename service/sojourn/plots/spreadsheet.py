"""A table as CSV (RFC 4180), in which nothing that a user named can become a formula."""

import csv
import io
import re
from itertools import zip_longest

from sojourn.model import limits
from sojourn.model.rules import require_at_most
from sojourn.plots.shapes import Cell, Table

# Where the list separator is a semicolon, a spreadsheet starts a new cell at each one.
_FORMULA = re.compile(r"^(?=[\t\r])|(?:^|(?<=;))(?=[\s\"]*[=+\-@＝＋－＠])")
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def write(table: Table) -> bytes:
    require_room(sum(map(len, table.values())))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table)
    writer.writerows(zip_longest(*(map(_written, column) for column in table.values())))
    content = text.getvalue()
    # Excel takes a file for UTF-8 only if it begins with the mark, which trips simpler readers. ASCII needs none.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def require_room(cells: int) -> None:
    require_at_most(cells, limits.TABLE_CELLS, "cells in its table", "/query/format", "Ask for less, or for JSON.")


def _written(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return _FORMULA.sub("'", _CONTROLS.sub("\ufffd", cell))
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return cell
