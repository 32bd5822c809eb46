"""The convolution's innermost loops for several classes, compiled. Importing this loads the compiler."""

import numba
import numpy as np
from numpy.typing import NDArray

from sojourn.compiler_cache import cached
from sojourn.probability.laws import Floats


def _accumulate(rows: Floats, shape: NDArray[np.int64], ratios: Floats) -> None:
    """Turns T(n) into G(n) = T(n) + Σ ratiosᵣ G(n − eᵣ), in place. Each row runs along the last class."""
    for number in range(len(rows)):
        row, stride = rows[number], 1
        for axis in range(len(shape) - 2, -1, -1):
            if number // stride % shape[axis]:
                fewer, ratio = rows[number - stride], ratios[axis]
                for place in range(len(row)):
                    row[place] += ratio * fewer[place]
            stride *= shape[axis]
        total = 0.0
        for place in range(len(row)):
            row[place] = total = row[place] + ratios[-1] * total


def _sum_by_total(here: Floats, elsewhere: Floats, shape: NDArray[np.int64]) -> Floats:
    """`Lattice.by_total`, for tables whose rows run along the last class."""
    classes = len(shape)
    sums = np.zeros((classes + 1, shape.sum() - classes + 1))
    for number in range(len(here)):
        total, stride = 0, 1
        for axis in range(classes - 2, -1, -1):
            total += number // stride % shape[axis]
            stride *= shape[axis]
        _add_products(sums[0, total:], here[number], elsewhere[number])
        _add_products(sums[classes, total:], here[number], elsewhere[number, 1:])
        for axis in range(classes - 1):
            stride //= shape[axis]
            if number // stride % shape[axis] < shape[axis] - 1:
                _add_products(sums[axis + 1, total:], here[number], elsewhere[number + stride])
    return sums


@numba.njit  # type: ignore[untyped-decorator]
def _add_products(sums: Floats, first: Floats, second: Floats) -> None:
    for place in range(len(second)):
        sums[place] += first[place] * second[place]


accumulate = cached(numba.njit(_accumulate, error_model="numpy"))
sum_by_total = cached(numba.njit(_sum_by_total, error_model="numpy"))


def warm_up() -> None:
    """Compiles the loops into the cache."""
    sum_by_total(np.ones((1, 1)), np.ones((1, 1)), np.ones(2, np.int64))
    accumulate(np.ones((1, 1)), np.ones(2, np.int64), np.ones(2))
