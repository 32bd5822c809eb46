"""Answers as tables and pictures. A view turns an answer into a Table or a Chart, and `write` makes that a file."""

from pathlib import Path

from sojourn.plots import spreadsheet
from sojourn.plots.shapes import Chart, Shown


def write(shown: Shown, cache: Path) -> bytes:
    """CSV for a table, and SVG for a chart. `cache` is a folder for what matplotlib keeps between runs."""
    if not isinstance(shown, Chart):
        return spreadsheet.write(shown)
    from sojourn.plots import library

    library.prepare(cache)
    from sojourn.plots import drawing

    return drawing.write(shown)
