"""Proof that a chain is still far from its limit after so many steps."""

import numpy as np
from scipy import linalg, sparse

from sojourn.markov.arrays import Floats, Rates

# One slow mode can miss a start that lies on its node.
MODES = 3
# Dividing by the root of a smaller share would magnify the rounding in an eigenvector past what is proved with it.
SMALLEST_SHARE = 1e-12
FAR = 1e-4


def is_still_far(matrix: Rates, start: Floats, shares: Floats, steps: int) -> bool:
    """False where it cannot be shown, which is for all but birth–death chains.

    If Pf = λf with |λ| < 1, the distance from the limit after t steps is at least |λ|ᵗ |start·f| / max |f|.
    """
    entries, size = sparse.coo_array(matrix), len(start)
    if size <= MODES or np.abs(entries.row - entries.col).max() > 1 or shares.min() < SMALLEST_SHARE:
        return False
    links = np.sqrt(entries.diagonal(1) * entries.diagonal(-1))
    if not links.all():
        return False
    values, vectors = linalg.eigh_tridiagonal(
        entries.diagonal(), links, select="i", select_range=(size - 1 - MODES, size - 2)
    )
    modes = vectors / np.sqrt(shares)[:, None]
    distances = np.abs(values) ** steps * np.abs((start - shares) @ modes) / np.abs(modes).max(axis=0)
    return bool(distances.max() > FAR)
