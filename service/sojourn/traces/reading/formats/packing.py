"""Unpacks gzip, within the limit on a log's size."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from sojourn.model import limits
from sojourn.model.errors import TooLarge
from sojourn.traces.reading.faults import unreadable

_CHUNK_BYTES = 2**20


def require_unpacked_within(size: int) -> None:
    if size > limits.TRACE_BYTES:
        detail = f"Unpacked, the file is over the limit of {limits.TRACE_BYTES / 2**20:g} MiB. Send a part of it."
        raise TooLarge(detail, limit=limits.TRACE_BYTES)


@contextmanager
def unpacked(file: IO[bytes], scratch: Path | None) -> Iterator[IO[bytes]]:
    """The file itself, or what it holds if it is gzipped."""
    file.seek(0)
    if file.read(2) != b"\x1f\x8b":
        yield file
        return
    with tempfile.TemporaryFile(dir=scratch) as plain:
        plain.writelines(_chunks(file))
        yield plain


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    """The size that a gzip file declares is only its last member's, and wraps at 4 GiB. So the bytes are counted."""
    file.seek(0)
    try:
        with gzip.GzipFile(fileobj=file, mode="rb") as packed:
            while chunk := packed.read(_CHUNK_BYTES):
                require_unpacked_within(packed.tell())
                yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise unreadable("The gzip file is damaged or cut short. Send it again, as binary data.") from None
