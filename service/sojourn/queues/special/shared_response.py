"""The response time of a customer with exponential work that shares the servers with others like it."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from sojourn.probability.laws import Floats
from sojourn.probability.laws.numerics import legendre
from sojourn.queues.absorption import STEP_COST, AbsorbingChain, AbsorptionTime
from sojourn.queues.birth_death.delay import is_unlimited_geometric
from sojourn.queues.birth_death.occupancy import Occupancy
from sojourn.queues.birth_death.tagged import accumulated
from sojourn.queues.durations import Duration, MomentsOnly, Tails

# States with a smaller share of the time and of the completions are left out.
NEGLIGIBLE = 1e-24
MOST_STATES = 200_000
# In transitions, as far as the mean. A high percentile takes about ten times as many.
MOST_WORK = 2e7
SQUARED_STATES = 400


def is_one_unlimited_server(occupancy: Occupancy) -> bool:
    """Whether this is M/G/1 at one speed, with no capacity that the line ever comes near."""
    return occupancy.chain.servers == 1 and occupancy.line is not None and is_unlimited_geometric(occupancy.line)


def exponential(occupancy: Occupancy, completing: float, mean: float) -> Duration:
    """The number present moves as before, except that this customer's own completion ends the chain."""
    chain = occupancy.chain
    if is_one_unlimited_server(occupancy):
        return OneServer(chain.arrival_rate, chain.full_rate, chain.gap)
    lowest, highest = _reach(occupancy, completing)
    if highest - lowest > MOST_STATES:
        return MomentsOnly(mean)
    present = np.arange(lowest, highest + 1.0)
    exits = chain.service_rate(present) * np.minimum(chain.servers / present, 1.0)
    shares = occupancy.shares(lowest, highest)
    # As many start with n present as complete with n present.
    starts = shares * present * exits / completing
    used = np.flatnonzero(np.maximum(shares, starts) > NEGLIGIBLE)
    present, exits, starts = (each[used[0] : used[-1] + 1] for each in (present, exits, starts))
    ups, downs = chain.births(present), (present - 1) * exits
    ups[-1] = downs[0] = 0.0
    means = accumulated(ups, downs, exits, np.ones(len(exits)))
    # The chain is reversible, so the time spent in each state is in proportion to the customers there.
    variance = 2 * float(starts / exits @ means) - mean * mean
    steps = mean * float((ups + downs + exits).max())
    if len(exits) > SQUARED_STATES and steps * (3 * len(exits) + STEP_COST) > MOST_WORK:
        return MomentsOnly(mean, variance)

    def build() -> AbsorbingChain:
        states = np.arange(len(exits))
        moves = np.r_[ups[:-1], downs[1:]], (np.r_[states[:-1], states[1:]], np.r_[states[1:], states[:-1]])
        return AbsorbingChain(starts, sparse.csr_array(moves, shape=(len(exits), len(exits))), exits, None)

    return AbsorptionTime(build, mean, variance)


def _reach(occupancy: Occupancy, completing: float) -> tuple[int, int]:
    """The fewest and the most present in the parts of the chain that matter."""
    chain, ends = occupancy.chain, []
    for states, offset, share in occupancy.parts:
        if share * max((offset + states.mean) * max(chain.service_rates) / completing, 1.0) > NEGLIGIBLE:
            ends += [offset + getattr(states, "low", states.first), offset + getattr(states, "high", states.last)]
    return int(ends[0]), int(ends[-1])


class OneServer(Duration):
    """M/M/1 at any load: a mixture of exponential times, over an angle θ (Pollaczek; Flatto; Morrison)."""

    def __init__(self, arrival_rate: float, service_rate: float, gap: float) -> None:
        self.load, self.spare, self.service_rate = arrival_rate / service_rate, gap / service_rate, service_rate
        self.mean = 1 / gap
        self.variance = self.mean * self.mean * (2 + self.load) / (2 - self.load)

    def tails(self, time: float) -> Tails:
        weights, rates = self._mixture
        exponents = -rates * time
        left = weights * np.exp(exponents)
        return -float(weights @ np.expm1(exponents)), float(left.sum()), float(left @ rates)

    @cached_property
    def _mixture(self) -> tuple[Floats, Floats]:
        root = math.sqrt(self.load)
        short = self.spare / (1 + root)
        # The weights peak at angles near 1 − √ρ, and vanish faster than any power at both ends.
        rising = np.geomspace(short / 100, math.pi / 2, math.ceil(2 * math.log(160 / short)))
        edges = np.concatenate((rising, math.pi - np.geomspace(math.pi / 2, 0.02, 9)[1:]))
        points, shares = legendre(12)
        widths = np.diff(edges)[:, None]
        angles = (edges[:-1, None] + widths * points).ravel()
        sine, versine = np.sin(angles), 2 * np.sin(angles / 2) ** 2
        cotangent = (1 - versine) / sine
        distance = short * short + 2 * root * versine
        logs = (2 * np.arctan2(sine, short - versine) - angles) * cotangent - np.logaddexp(math.pi * cotangent, 0.0)
        weights = (widths * shares).ravel() * np.exp(logs) * sine / distance**2
        return weights / weights.sum(), self.service_rate * distance
