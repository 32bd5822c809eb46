"""Where a log waits between the request that brings it and the process that reads it."""

import asyncio
import shutil
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from sojourn.jobs.failures import StoreFailure

_WRITE_BYTES = 4 * 2**20


class Uploads:
    """The folder is beside the store, since the system's own for temporary files is often held in memory."""

    def __init__(self, data_directory: Path) -> None:
        self._folder = data_directory / "uploads"

    def clear(self) -> None:
        """Logs hold personal data, so none may outlive a server that was killed."""
        shutil.rmtree(self._folder, ignore_errors=True)

    @asynccontextmanager
    async def hold(self, chunks: AsyncIterator[bytes]) -> AsyncIterator[Path]:
        """A file of these bytes, which is deleted on leaving."""
        path = None
        try:
            try:
                self._folder.mkdir(mode=0o700, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
                    path = Path(file.name)
                    async for batch in _batches(chunks):
                        await asyncio.to_thread(file.writelines, batch)
            except OSError as error:
                raise StoreFailure(f"the upload cannot be written ({error.strerror})") from error
            yield path
        finally:
            if path is not None:
                await asyncio.to_thread(_delete, path)


async def _batches(chunks: AsyncIterator[bytes]) -> AsyncIterator[list[bytes]]:
    batch, size = [], 0
    async for chunk in chunks:
        batch.append(chunk)
        if (size := size + len(chunk)) >= _WRITE_BYTES:
            yield batch
            batch, size = [], 0
    yield batch


def _delete(path: Path) -> None:
    # What cannot be deleted now goes at the next start.
    with suppress(OSError):
        path.unlink()
