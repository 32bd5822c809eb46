"""How the simulator is compiled. This is the only module that imports numba.

numba cannot type `:=`, so kernels do without it.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counting is off. With it, passing tables costs several times the work itself.
_INNER = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _digest() -> str:
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), folder.parent / "measurements.py"]
    checked = str(numba.config.BOUNDSCHECK).encode()
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources) + checked).hexdigest()[:16]


_DIGEST = _digest()


def kernel(function: Function) -> Function:
    """Compiled into each of its callers, so that splitting code into functions costs nothing."""
    return cast(Function, numba.njit(function, forceinline=True, **_INNER))


def subroutine(function: Function) -> Function:
    """Compiled once and called. For code with few arguments and many callers, which would slow the compiler down."""
    return cast(Function, numba.njit(function, **_INNER))


def entry_point(function: Function) -> Function:
    """Callable from Python, and cached on disk."""
    # numba's cache misses a change in another file, but it is filed under this name.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # no folder for the cache can be written
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))
