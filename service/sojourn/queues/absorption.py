"""The time until a Markov chain is absorbed, by sums of positive terms only, so that both tails keep their digits."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn.model import limits
from sojourn.probability.laws import Floats
from sojourn.queues.durations import Duration, OutOfReach, Tails

# Probability below this is dropped. That also keeps out subnormal numbers, which are slow.
NEGLIGIBLE = 1e-40
# The cost of one step, besides that of its transitions, counted in transitions.
STEP_COST = 4000
STEPS_AT_ONCE = 64
# Squaring pays for a chain this small that takes this many steps on average.
SQUARED_STATES = 400
SQUARED_STEPS = 2000


class Settled(NamedTuple):
    """From `time` on, the tail is exponential at `rate`."""

    time: float
    rate: float


class AbsorbingChain(NamedTuple):
    initial: Floats
    rates: sparse.csr_array
    """Between the states, without a diagonal."""
    exits: Floats
    settled: Settled | None


class AbsorptionTime(Duration):
    """The chain is built when the distribution is first asked for."""

    def __init__(self, build: Callable[[], AbsorbingChain], mean: float, variance: float) -> None:
        self._build, self.mean, self.variance = build, mean, variance

    def tails(self, time: float) -> Tails:
        settled = self._chain.settled
        if settled is None or time <= settled.time:
            return self._solver.tails(time)
        before, after, _ = self._solver.tails(settled.time)
        exponent = -settled.rate * (time - settled.time)
        left = after * math.exp(exponent)
        return before - after * math.expm1(exponent), left, left * settled.rate

    @cached_property
    def _chain(self) -> AbsorbingChain:
        return self._build()

    @cached_property
    def _solver(self) -> "Stepping | Squaring":
        chain = self._chain
        clock = Uniformized(chain)
        steps = clock.rate * min(self.mean, chain.settled.time if chain.settled else math.inf)
        if len(chain.initial) <= SQUARED_STATES and steps > SQUARED_STEPS:
            return Squaring(clock)
        return Stepping(clock, steps)


class Uniformized:
    """The chain as seen at the ticks of a Poisson clock that is as fast as its fastest state."""

    def __init__(self, chain: AbsorbingChain) -> None:
        leaving = chain.rates.sum(axis=1) + chain.exits
        self.initial, self.rate = chain.initial, float(leaving.max())
        self.absorbing = chain.exits / self.rate
        self.forward = sparse.csr_array((chain.rates + sparse.diags_array(self.rate - leaving)).T / self.rate)


class Stepping:
    """Follows the chain tick by tick, as far as has been asked for, and mixes the ticks by Poisson's law."""

    def __init__(self, clock: Uniformized, typical_steps: float) -> None:
        self._clock, self._state = clock, clock.initial
        self._most_steps = limits.TAGGED_WORK / (clock.forward.nnz + STEP_COST)
        if typical_steps > self._most_steps:
            self._most_steps = 0
        self._rows = np.zeros((3, 0))
        self._absorbed = 0.0

    def tails(self, time: float) -> Tails:
        mean = self._clock.rate * time
        reach = 50 + 12 * math.sqrt(mean)
        self._extend(mean + reach + 1)
        if mean - reach >= self._rows.shape[1]:
            return 1.0, 0.0, 0.0
        first, mode = int(max(mean - reach, 0)), int(mean)
        falling = (np.arange(mode, first, -1) / mean).cumprod()
        weights = np.concatenate((falling[::-1], [1.0], (mean / np.arange(mode + 1, mean + reach)).cumprod()))
        weights /= weights.sum()
        rows = self._rows[:, first : first + len(weights)]
        before, after, absorbing = (rows @ weights[: rows.shape[1]]).tolist()
        return before + float(weights[rows.shape[1] :].sum()), after, absorbing * self._clock.rate

    def _extend(self, steps: float) -> None:
        """Adds, for each tick, the probability that is absorbed before it, that is not, and that it absorbs."""
        blocks, count = [self._rows], self._rows.shape[1]
        while count < min(steps, self._most_steps) and self._state.any():
            states = np.empty((STEPS_AT_ONCE, len(self._state)))
            for state in states:
                state[:] = self._state
                self._state = self._clock.forward @ self._state
            self._state[self._state < NEGLIGIBLE] = 0.0
            absorbing = states @ self._clock.absorbing
            absorbed = np.concatenate(([self._absorbed], absorbing)).cumsum()
            self._absorbed = float(absorbed[-1])
            blocks.append(np.array([absorbed[:-1], states.sum(axis=1), absorbing]))
            count += STEPS_AT_ONCE
        if len(blocks) > 1:
            self._rows = np.hstack(blocks)
        if count < steps and self._state.any():
            raise OutOfReach


class Squaring:
    """Crosses 2ᵏ mean ticks with one matrix, for a chain whose rates are too far apart to follow tick by tick.

    The absorbed state is the last. Each square is scaled to rows that sum to 1, or its rounding would double each time.
    """

    # Poisson's law with a mean of at most 1 has less than 1e-33 beyond this.
    TERMS = 30

    def __init__(self, clock: Uniformized) -> None:
        self._clock, size = clock, len(clock.initial)
        self._tick = np.eye(size + 1)
        self._tick[:size, :size], self._tick[:size, size] = clock.forward.T.toarray(), clock.absorbing
        self._powers = [self._within_a_tick(np.eye(size + 1), 1.0)]

    def tails(self, time: float) -> Tails:
        fraction, whole = math.modf(self._clock.rate * time)
        state = self._within_a_tick(np.append(self._clock.initial, 0.0), fraction)
        for index, bit in enumerate(reversed(bin(int(whole))[2:])):
            if index == len(self._powers):
                if not self._powers[-1][:, :-1].any():
                    return 1.0, 0.0, 0.0
                square = self._powers[-1] @ self._powers[-1]
                square[square < NEGLIGIBLE**3] = 0.0
                self._powers.append(square / square.sum(axis=1, keepdims=True))
            if bit == "1":
                state = state @ self._powers[index]
        return float(state[-1]), float(state[:-1].sum()), float(state[:-1] @ self._clock.absorbing) * self._clock.rate

    def _within_a_tick(self, start: Floats, mean: float) -> Floats:
        term = start * math.exp(-mean)
        total = term.copy()
        for count in range(1, self.TERMS):
            term = term @ self._tick * (mean / count)
            total += term
        return total
