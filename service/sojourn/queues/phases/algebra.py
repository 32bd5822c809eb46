"""Matrix operations without the overhead that numpy's have, since each level of a chain needs its own."""

import numpy as np
from scipy.linalg import lapack

from sojourn.probability.laws import Floats


class Unsound(ArithmeticError):
    """The equations gave something that no queue could."""


def inverse(matrix: Floats) -> Floats:
    factors, pivots, singular = lapack.dgetrf(matrix.T)
    if singular:
        raise Unsound
    return np.asarray(lapack.dgetri(factors, pivots, overwrite_lu=True)[0].T)


def kron(first: Floats, second: Floats) -> Floats:
    rows, columns = len(first) * len(second), first.shape[1] * second.shape[1]
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(rows, columns)
