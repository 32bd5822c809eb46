"""How the simulator is compiled.

numba cannot type `:=`, so kernels do without it.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args

import numba

from sojourn.compiler_cache import cached
from sojourn.model.station import Discipline, Dispatch

Function = TypeVar("Function", bound=Callable[..., Any])

# A parameter of this type is compiled as unsigned, which spares a test for a negative index at each use.
Index = Annotated[int, "unsigned"]

# Kernels never allocate, so reference counting is off. With it, passing tables costs several times the work itself.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"nnan"}}


def _digest() -> str:
    folder = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), folder.parent / "measurements.py"]
    # A name's place in the vocabulary is compiled in as a constant.
    outside = repr((get_args(Discipline), get_args(Dispatch), numba.config.BOUNDSCHECK)).encode()
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources) + outside).hexdigest()[:16]


_DIGEST = _digest()


def _indexes(function: Callable[..., Any]) -> dict[str, Any]:
    return {name: numba.uint32 for name, kind in function.__annotations__.items() if kind is Index and name != "return"}


def kernel(function: Function) -> Function:
    """Compiled into each of its callers, so that splitting code into functions costs nothing."""
    return cast(
        Function, numba.njit(function, locals=_indexes(function), forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    )


def subroutine(function: Function) -> Function:
    """Compiled once and called. For code with few arguments and many callers, which would slow the compiler down."""
    return cast(Function, numba.njit(function, locals=_indexes(function), no_cpython_wrapper=True, **_OPTIONS))


def entry_point(function: Function) -> Function:
    """Callable from Python, and cached on disk."""
    # numba's cache misses a change in another file, but it is filed under this name.
    function.__qualname__ += f"_{_DIGEST}"
    return cast(Function, cached(numba.njit(function, nogil=True, **_OPTIONS)))
