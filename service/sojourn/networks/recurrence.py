"""The convolution's innermost loop for several classes, compiled. Importing this loads the compiler."""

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


accumulate = cached(numba.njit(_accumulate, error_model="numpy"))


def warm_up() -> None:
    """Compiles the loop into the cache."""
    accumulate(np.ones((1, 1)), np.ones(2, np.int64), np.ones(2))
