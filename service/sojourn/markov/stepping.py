"""A distribution carried forward one step at a time. In continuous time that is uniformization (Jensen)."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from sojourn.markov.arrays import Floats, Rates

BLOCK_NUMBERS = 2**22
# Past this many standard deviations, a Poisson probability is too small for a float.
EVERY_DIGIT = 39.0


def walk(matrix: Rates, start: Floats) -> Iterator[Floats]:
    """The distribution after 0, 1, 2, … steps."""
    backward = matrix.T if isinstance(matrix, np.ndarray) else matrix.T.tocsr()
    while True:
        yield start
        start = np.asarray(backward @ start)


def most_steps(means: Floats, deviations: float = EVERY_DIGIT) -> Floats:
    """A Poisson count is as unlikely to pass this as a normal one is to pass so many deviations."""
    return np.ceil(means + deviations * np.sqrt(means) + deviations**2 / 6)


def after_poisson_steps(matrix: Rates, start: Floats, means: Floats, deviations: float = EVERY_DIGIT) -> Floats:
    """For each mean, the distribution after a Poisson number of steps."""
    means = np.maximum(means, np.finfo(float).tiny)
    firsts, lasts = np.floor(np.maximum(means - deviations * np.sqrt(means), 0)), most_steps(means, deviations)
    # This formula loses digits at a large mean. Later weights follow by their ratios, so they share its error, and
    # the division at the end removes it.
    log_weights = special.xlogy(firsts, means) - means - special.gammaln(firsts + 1)
    mixtures, distributions = np.zeros((len(means), len(start))), walk(matrix, start)
    total, block = int(lasts.max()) + 1, int(np.clip(BLOCK_NUMBERS // len(start), 1, 64))
    for begin in range(0, total, block):
        counts = np.arange(begin, min(begin + block, total))
        reached = [next(distributions) for _ in counts]
        if len(active := np.flatnonzero((firsts <= counts[-1]) & (lasts >= begin))):
            first = firsts[active, None]
            ratios = np.where(counts > first, np.log(means[active, None] / np.maximum(counts, 1)), 0.0)
            logs = log_weights[active, None] + np.cumsum(ratios, axis=1)
            log_weights[active] = logs[:, -1]
            mixtures[active] += np.where(counts >= first, np.exp(logs), 0.0) @ np.array(reached)
    return np.asarray(mixtures / mixtures.sum(axis=1, keepdims=True))
