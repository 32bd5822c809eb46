"""Finds where each value of a JSON array begins and ends, without holding or parsing the whole of it."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sojourn.traces.reading.formats.text import Block, Text, count_lines, require_few_lines, require_short_line

_NEWLINE, _SPACE, _QUOTE = b'\n "'
_IS_MARK = bytes(byte in b'\n,"[]{}' for byte in range(256))
_STEPS = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)], np.int8)


def split_values(text: Text, level: int) -> Iterator[pl.DataFrame]:
    """The `text`, first `line` and `item` number of each value that lies within `level` brackets."""
    rest, line, depth, items = b"", 1, 0, 0
    for chunk in chain(text.chunks(), [None]):
        data = rest + (b"\n" if chunk is None else chunk)
        ends, line_ends, depths = _scan(data, depth, level)
        if chunk is None:
            ends = np.union1d(ends, [len(data) - 1])
        elif len(ends):
            depth = int(depths[-1])
        done = int(ends[-1]) + 1 if len(ends) else 0
        if done:
            values = _values(data[:done], ends, line_ends[line_ends < done], line)
            yield values.with_row_index("item", items + 1)
            line, items = line + count_lines(data[:done]), items + values.height
        rest = data[done:]
        require_short_line(len(rest), line)
        require_few_lines(items)


def _scan(data: bytes, depth: int, level: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.int32]]:
    """The places of the marks between values, those of all line ends, and the depth after each of the former."""
    plain = data.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in data else data
    places = np.flatnonzero(np.frombuffer(plain.translate(_IS_MARK), np.bool))
    marks = np.frombuffer(plain, np.uint8)[places]
    line_ends = places[marks == _NEWLINE]
    is_quote = marks == _QUOTE
    is_outside = ~(np.logical_xor.accumulate(is_quote) | is_quote)
    places, marks = places[is_outside], marks[is_outside]
    steps = _STEPS[marks]
    depths = depth + np.cumsum(steps, dtype=np.int32)
    is_between = np.where(steps > 0, depths <= level, np.where(steps < 0, depths < level, depths <= level))
    return places[is_between], line_ends, depths[is_between]


def _values(data: bytes, ends: NDArray[np.intp], line_ends: NDArray[np.intp], first_line: int) -> pl.DataFrame:
    """Each value is put on one line of its own."""
    flat = np.frombuffer(data, np.uint8).copy()
    flat[line_ends], flat[ends] = _SPACE, _NEWLINE
    lines = first_line + np.searchsorted(line_ends, np.append(0, ends[:-1] + 1))
    values = Block(flat.tobytes(), first_line, is_last=False).lines()
    values = values.with_columns(pl.col("text").str.strip_chars(), line=pl.Series(lines, dtype=pl.UInt32))
    return values.filter(pl.col("text") != "")
