"""Where a log waits between the request that brings it and the process that reads it."""

import asyncio
import shutil
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from filelock import FileLock

from sojourn.jobs.failures import StoreFailure

_WRITE_BYTES = 4 * 2**20
_LOCK_FILE = "lock"


class Uploads:
    """The folder is beside the store, since the system's own for temporary files is often held in memory."""

    def __init__(self, data_directory: Path) -> None:
        self._folder = data_directory / "uploads"

    def clear(self) -> None:
        """Logs hold personal data, so none may outlive a server that was killed. Those of a live one stay."""
        for place in self._folder.glob("*"):
            with suppress(OSError):  # which the lock's Timeout is too
                if not place.is_dir():
                    place.unlink()
                    continue
                with FileLock(place / _LOCK_FILE, timeout=0):
                    pass
                _delete(place)
        with suppress(OSError):
            self._folder.rmdir()

    @asynccontextmanager
    async def hold(self, chunks: AsyncIterator[bytes]) -> AsyncIterator[Path]:
        """A file of these bytes in a locked folder of its own, which is deleted on leaving."""
        async with AsyncExitStack() as stack:
            try:
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                place = Path(tempfile.mkdtemp(dir=self._folder))
                stack.push_async_callback(asyncio.to_thread, _delete, place)
                stack.enter_context(FileLock(place / _LOCK_FILE))
                with (place / "body").open("wb") as file:
                    async for batch in _batches(chunks):
                        await asyncio.to_thread(file.writelines, batch)
            except OSError as error:
                raise StoreFailure(f"the upload cannot be written ({error.strerror})") from error
            yield place / "body"


async def _batches(chunks: AsyncIterator[bytes]) -> AsyncIterator[list[bytes]]:
    batch, size = [], 0
    async for chunk in chunks:
        batch.append(chunk)
        if (size := size + len(chunk)) >= _WRITE_BYTES:
            yield batch
            batch, size = [], 0
    yield batch


def _delete(place: Path) -> None:
    # What cannot be deleted now goes at the next start.
    shutil.rmtree(place, ignore_errors=True)
