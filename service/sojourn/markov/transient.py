"""The distribution at given steps or times, by the cheapest way that keeps its accuracy."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn.markov import mixing, squaring, stepping
from sojourn.markov.arrays import Floats, Rates
from sojourn.markov.chain import Chain
from sojourn.markov.classes import Classes
from sojourn.model import limits, rules
from sojourn.model.errors import NotConverged, TooComplex

# In the time that a step takes for one stored entry, a matrix product does this many multiplications.
PRODUCTS_PER_ENTRY = 25
# What a step costs whatever its size, in entries.
STEP_OVERHEAD = 6_000
# A distribution this close to its limit, in the sum of the differences, never strays further from it.
SETTLED = 1e-10


class Course(NamedTuple):
    distributions: Floats
    has_settled: bool
    """Whether the limit stands in for some of them."""


class Transient:
    """Making one settles the way, and refuses at once what no way can do."""

    def __init__(self, chain: Chain, moments: list[int] | list[float]) -> None:
        self._discrete = chain.stays is not None
        self._matrix, pace = _one_step(chain)
        # In continuous time these are the mean numbers of steps. Whole numbers below 2⁵³ are exact as floats.
        self._steps = np.array(moments, float) * pace
        self._needed = self._steps if self._discrete else stepping.most_steps(self._steps)
        size = chain.size
        step_work = STEP_OVERHEAD + 3 * size + (size * size / 4 if self._is_dense else chain.rates.nnz)
        self._most_steps = int(limits.CHAIN_STEP_WORK / step_work)

        squarings = math.log2(self._steps.max() + 1) + (0 if self._discrete else 4 + squaring.TERMS * self._is_dense)
        products = squarings * size * size * (size + len(moments))
        self._can_square = size <= limits.CHAIN_SQUARED_STATES and products <= limits.CHAIN_PRODUCTS
        worth_stepping = (products / PRODUCTS_PER_ENTRY + 5 * squarings * STEP_OVERHEAD) / step_work
        self._stepped = self._needed <= self._most_steps
        if self._can_square:
            # The series behind a leap is cut short, so a leap needs time enough for the longest path, hop by hop.
            is_short = self._steps < (0 if self._discrete else size / 4)
            self._stepped = is_short | (self._stepped.all() and self._needed.max() <= worth_stepping)
        elif self._stepped.any() and not self._discrete:
            mixtures = float(np.minimum(self._needed, 80 * np.sqrt(self._steps) + 260)[self._stepped].sum()) * size
            advice = "Ask for fewer times."
            rules.require_at_most(mixtures, limits.CHAIN_PRODUCTS // 10, "multiplications", "/times", advice)

    def solve(self, start: Floats, classes: Classes, shares: Floats) -> Course:
        """`shares` holds the stationary distribution of each recurrent class."""
        reached = np.empty((len(self._steps), len(start)))
        near, far = self._stepped, ~self._stepped
        if near.any():
            reached[near] = self._step(start, self._steps[near])
        if far.any() and self._can_square:
            reached[far] = self._leap(start, self._steps[far])
        elif far.any():
            reached[far] = self._settle(start, self._steps[far], classes, shares)
        reached[self._steps == 0] = start
        return Course(reached, bool(far.any()) and not self._can_square)

    @property
    def _is_dense(self) -> bool:
        return isinstance(self._matrix, np.ndarray)

    def _step(self, start: Floats, steps: Floats) -> Floats:
        if not self._discrete:
            return stepping.after_poisson_steps(self._matrix, start, steps)
        wanted = set(steps.tolist())
        course = islice(stepping.walk(self._matrix, start), int(steps.max()) + 1)
        found = {float(count): each / each.sum() for count, each in enumerate(course) if count in wanted}
        return np.array([found[count] for count in steps.tolist()])

    def _leap(self, start: Floats, steps: Floats) -> Floats:
        if not self._discrete:
            return squaring.after_poisson_steps(self._matrix, start, steps)
        matrix = self._matrix if isinstance(self._matrix, np.ndarray) else self._matrix.toarray()
        return squaring.after_steps(matrix, np.tile(start, (len(steps), 1)), [int(count) for count in steps])

    def _settle(self, start: Floats, steps: Floats, classes: Classes, shares: Floats) -> Floats:
        """Steps until the chain is at its limit, which it must be before the earliest of `steps`."""
        earliest = steps.min() - (0 if self._discrete else 10 * math.sqrt(steps.min()))
        most = int(np.clip(earliest, 0, self._most_steps))
        at = "/steps" if self._discrete else "/times"
        advice = "Ask about an earlier moment, or leave it out and read 'limiting'."
        if mixing.is_still_far(self._matrix, start, shares, most):
            detail = f"The chain is too large to leap so far in, and needs over {most:,} steps to reach its limit."
            raise TooComplex(f"{detail} {advice}", at, limit=limits.CHAIN_STEP_WORK)
        limit = _Limit(classes, shares)
        for count, reached in islice(enumerate(stepping.walk(self._matrix, start)), 0, most + 1, 32):
            if np.abs(reached / reached.sum() - limit.after(reached, 0)).sum() <= SETTLED:
                return np.array([limit.after(reached, int(each) - count if self._discrete else 0) for each in steps])
        raise NotConverged(
            f"The chain is too large to leap ahead in, and has not reached its limit after {most:,} steps, which is "
            f"all that the limit on work allows. {advice}",
            at,
        )


class _Limit:
    """In the long run, each phase of a recurrent class hands its probability to the next, spread as in equilibrium."""

    def __init__(self, classes: Classes, shares: Floats) -> None:
        periods = np.maximum(classes.periods, 1)
        self._periods, self._phases = periods[classes.labels], classes.phases
        self._offsets = (np.cumsum(periods) - periods)[classes.labels]
        self._spread = shares * self._periods

    def after(self, distribution: Floats, steps: int) -> Floats:
        masses = np.bincount(self._offsets + self._phases, distribution / distribution.sum())
        return np.asarray(self._spread * masses[self._offsets + (self._phases - steps) % self._periods])


def _one_step(chain: Chain) -> tuple[Rates, float]:
    """The matrix of one step, and the steps per unit of time."""
    if chain.stays is None:
        # A margin leaves every state a chance of staying: no digits cancel in it, and the steps have no period.
        pace = 1.0625 * float(chain.outflows.max()) or 1.0
        stays = 1 - chain.outflows / pace
    else:
        pace, stays = 1.0, chain.stays
    matrix = sparse.csr_array(chain.rates / pace + sparse.diags_array(stays)).astype(np.float64)
    return (matrix.toarray() if chain.size <= 64 or matrix.nnz > chain.size**2 / 10 else matrix), pace
