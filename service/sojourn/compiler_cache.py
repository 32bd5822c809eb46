"""numba's cache on disk, made so that no trouble with it can stop a computation."""

from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba's own raises on a file that a power cut has left empty, at every start, and on a disk that is full."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # a damaged pickle may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


def cached(dispatcher: Any) -> Any:
    """What `cache=True` does to the result of `numba.njit`."""
    with suppress(RuntimeError):  # no folder for the cache can be written
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    return dispatcher
