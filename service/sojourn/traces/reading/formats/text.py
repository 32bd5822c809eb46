"""From a file in any usual encoding to blocks of UTF-8 with one kind of line end. No more than a block is in memory."""

import codecs
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
import polars as pl

from sojourn.model import limits
from sojourn.model.errors import TooLarge
from sojourn.traces.reading.faults import unreadable
from sojourn.traces.reading.formats.encoding import encoding_of

BLOCK_BYTES = 4 * 2**20
_OPENING_BYTES = 2**18
# Byte-order marks recur where files were joined, NULs pad fixed-width exports, and DOS ends a file with Ctrl-Z.
_INVISIBLE = (b"\0", b"\x1a", codecs.BOM_UTF8)


@dataclass(frozen=True)
class Block:
    """Whole lines, each with its line end."""

    data: bytes
    first_line: int
    is_last: bool

    def lines(self) -> pl.DataFrame:
        """The `line` and `text` of each."""
        text = pl.Series("text", [self.data[:-1].decode()]).str.split("\n").explode()
        return text.to_frame().with_columns(line=line_numbers(self.first_line, len(text)))


def line_numbers(first: int, count: int) -> pl.Series:
    return pl.Series(np.arange(first, first + count, dtype=np.uint32))


def count_lines(data: bytes) -> int:
    # Several times faster than bytes.count.
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def require_few_lines(count: int) -> None:
    if count > limits.TRACE_LINES:
        detail = f"The log is over the limit of {limits.TRACE_LINES:,} lines or rows. Upload a shorter period."
        raise TooLarge(detail, limit=limits.TRACE_LINES)


def require_short_line(length: int, line: int) -> None:
    if length > limits.TRACE_LINE_BYTES:
        detail = (
            f"The row is over {limits.TRACE_LINE_BYTES / 2**20:g} MiB long. "
            "With curl, use --data-binary: -d removes the line ends."
        )
        raise unreadable(detail, line=line)


class Text:
    def __init__(self, file: IO[bytes], expected: Iterable[str] = ()) -> None:
        """`expected` are words that the caller says are in the file, which tell one code page from another."""
        self._file = file
        self._size = file.seek(0, io.SEEK_END)
        require_few_lines(sum(map(count_lines, self._raw_chunks())))
        self._encoding = encoding_of(self._raw_chunks, expected)
        self.opening = next(self.chunks(), b"")[:_OPENING_BYTES].decode(errors="ignore")

    def chunks(self) -> Iterator[bytes]:
        """Cut anywhere between characters."""
        decoder = codecs.getincrementaldecoder(self._encoding)(errors="replace")
        held, position = b"", 0
        for chunk in self._raw_chunks():
            position += len(chunk)
            is_last = position >= self._size
            is_plain = self._encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]
            data = held + (chunk if is_plain else decoder.decode(chunk, is_last).encode())
            for character in _INVISIBLE:
                data = data.replace(character, b"") if character[0] in data else data
            if b"\r" in data:
                # A line end may straddle two chunks.
                held = b"" if is_last else data[-2:][len(data[-2:].rstrip(b"\r")) :]
                data = _with_plain_line_ends(data[: len(data) - len(held)])
            yield data

    def blocks(self) -> Iterator[Block]:
        chunks = self.chunks()
        data, line = next(chunks, b""), 1
        for following in chunks:
            if end := data.rfind(b"\n") + 1:
                block = Block(data[:end], line, is_last=False)
                line += count_lines(block.data)
                require_few_lines(line)
                yield block
            require_short_line(len(data) - end, line)
            data = data[end:] + following
        yield Block(data if data.endswith(b"\n") else data + b"\n", line, is_last=True)

    def _raw_chunks(self) -> Iterator[bytes]:
        """The last takes in the remainder, so that no block is too short to show what its rows are like."""
        count = max(self._size // BLOCK_BYTES, 1)
        for number in range(count):
            self._file.seek(number * BLOCK_BYTES)
            yield self._file.read(BLOCK_BYTES if number < count - 1 else -1)


def _with_plain_line_ends(data: bytes) -> bytes:
    if b"\n" not in data:
        return data.replace(b"\r", b"\n")
    data = data.replace(b"\r\n", b"\n")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data
