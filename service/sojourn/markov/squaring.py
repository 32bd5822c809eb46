"""A distribution far ahead, by squaring the matrix of one step.

Nothing is subtracted, so a rare transition keeps its digits beside a fast one. The rows are scaled to sum to 1 after
each squaring: otherwise their rounding error would double each time.
"""

import numpy as np

from sojourn.markov.arrays import Floats, Rates

# A leap in continuous time starts from a span with this mean number of steps, and this many terms of its series.
BASE_STEPS = 1 / 16
TERMS = 11
UNCHANGED = 1e-14


def after_steps(matrix: Floats, starts: Floats, counts: list[int]) -> Floats:
    """Each row of `starts`, after its own count of steps."""
    reached = starts.copy()
    while True:
        odd = [count % 2 == 1 for count in counts]
        reached[odd] = reached[odd] @ matrix
        counts = [count // 2 for count in counts]
        if not any(counts):
            return _stochastic(reached)
        squared = _stochastic(matrix @ matrix)
        # Entry by entry, since a rare transition that still doubles is no sign of a limit.
        if (np.abs(squared - matrix) <= UNCHANGED * matrix).all():
            counts = [min(count, 1) for count in counts]
        matrix = squared


def after_poisson_steps(matrix: Rates, start: Floats, means: Floats) -> Floats:
    """For each mean, the distribution after a Poisson number of steps."""
    counts, rests = np.divmod(means, BASE_STEPS)
    starts = _series(matrix, np.tile(start, (len(means), 1)), rests[:, None])
    base = _series(matrix, np.eye(len(start)), BASE_STEPS)
    return after_steps(base, starts, [int(count) for count in counts])


def _series(matrix: Rates, starts: Floats, mean: Floats | float) -> Floats:
    total = starts
    for term in range(TERMS, 0, -1):
        total = starts + (total @ matrix) * (mean / term)
    return _stochastic(total)


def _stochastic(rows: Floats) -> Floats:
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))
