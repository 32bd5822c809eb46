"""The share of time that a birth-death chain spends in each state.

The states above 0 fall into up to three parts: those with a speed of their own, the rest of those where nobody waits,
and those with a line. Each part is summed on its own scale, so a part that is rare still has all its digits.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.queues.birth_death.chain import Chain
from sojourn.queues.birth_death.stretch import Stretch
from sojourn.queues.steady_state import Number


class Listed:
    """The first states, whose speeds are listed one by one. They may have several modes, so all of them are summed."""

    first = 1

    def __init__(self, chain: Chain) -> None:
        self.last = len(chain.service_rates) - 1
        counts = np.arange(1.0, self.last + 1)
        deaths = counts * chain.service_rate(counts)
        logs = np.concatenate(([0.0], np.log(chain.births(counts[:-1]) / deaths[1:]).cumsum()))
        logs -= logs.max()
        self._logs = logs - math.log(np.exp(logs).sum())
        shares = np.exp(self._logs)
        self.mean = float(shares @ counts)
        self.variance = float(shares @ (counts - self.mean) ** 2)
        self.completion_rate = float(shares @ deaths)

    def log_probability(self, count: float) -> float:
        return float(self._logs[int(count) - 1])

    def probabilities(self, start: int, stop: int) -> Floats:
        return np.exp(self._logs[start - 1 : stop])


class Part(NamedTuple):
    states: Listed | Stretch
    offset: int
    """The number present, less the count that `states` keeps."""
    share: float
    """Of the time during which anyone is present."""


class Occupancy:
    """Shares and rates here are for the time during which anyone is present, so they last as the traffic vanishes."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.listed, self.serving, self.line = _runs(chain)
        runs = [run for run in (self.listed, self.serving, self.line) if run]
        log_shares = _normalized([self._log_step(lower, upper) for lower, upper in pairwise(runs)])
        self.parts = [
            Part(run, int(chain.servers) if run is self.line else 0, math.exp(log_share))
            for run, log_share in zip(runs, log_shares, strict=True)
        ]
        self.listed_share = self.parts[0].share if self.listed else 0.0
        self.line_share = self.parts[-1].share if self.line else 0.0
        self.serving_share = self.parts[1 if self.listed else 0].share if self.serving else 0.0
        self.log_empty, self.busy = self._empty_and_busy(log_shares[0])

    def at_top(self) -> float:
        """The share of the highest state."""
        states, _, share = self.parts[-1]
        return share * math.exp(states.log_probability(states.last))

    def shares(self, lowest: int, highest: int) -> Floats:
        """Of each number present, both ends included."""
        shares = np.zeros(highest - lowest + 1)
        for states, offset, share in self.parts:
            start, stop = max(states.first, lowest - offset), int(min(states.last, highest - offset))
            if start <= stop and share:
                at = start + offset - lowest
                shares[at : at + stop - start + 1] = share * states.probabilities(start, stop)
        return shares

    @property
    def in_system(self) -> Number:
        empty = math.exp(self.log_empty)
        groups = [(self.busy * share, offset + states.mean, states.variance) for states, offset, share in self.parts]
        mean, variance = _pooled([(empty, 0.0, 0.0), *groups])

        def pmf(length: int) -> Floats:
            return np.concatenate(([empty], self.busy * self.shares(1, length - 1)))

        return Number(mean, variance, self.log_empty, pmf)

    @property
    def in_queue(self) -> Number:
        line = self.line
        if line is None:
            return Number(0.0, 0.0, 0.0, lambda length: np.eye(1, length)[0])
        some = self.busy * self.line_share
        none = min(math.exp(self.log_empty) + self.busy * (self.listed_share + self.serving_share), 1.0)
        mean, variance = _pooled([(none, 0.0, 0.0), (some, line.mean, line.variance)])
        servers = int(self.chain.servers)

        def pmf(length: int) -> Floats:
            return np.concatenate(([none], self.busy * self.shares(servers + 1, servers + length - 1)))

        log_none = math.log1p(-some) if some < 0.5 else math.log(none) if none else -math.inf
        return Number(mean, variance, log_none, pmf)

    def _log_step(self, lower: Listed | Stretch, upper: Listed | Stretch) -> float:
        """The logarithm of one part's share over that of the part below, from the balance of flows between them."""
        assert isinstance(upper, Stretch)
        crossing = math.log(upper.birth(upper.first - 1) / upper.death(upper.first))
        return lower.log_probability(lower.last) + crossing - upper.log_probability(upper.first)

    def _empty_and_busy(self, log_first_share: float) -> tuple[float, float]:
        """log P(nobody present), and P(anyone present)."""
        chain = self.chain
        if chain.arrival_rate == 0:
            return 0.0, 0.0
        if chain.arrival_rate == math.inf:
            return -math.inf, 1.0
        log_alone = log_first_share + self.parts[0].states.log_probability(1)
        log_odds = math.log(chain.arrival_rate * (chain.population or 1) / chain.service_rates[0]) - log_alone
        log_likelier = -math.log1p(math.exp(-abs(log_odds)))
        return log_likelier - max(log_odds, 0.0), math.exp(log_likelier + min(log_odds, 0.0))


def _runs(chain: Chain) -> tuple[Listed | None, Stretch | None, Stretch | None]:
    """The three parts. The second counts those in service, and the third those waiting."""
    # Users that do not think are all present, always.
    lowest = int(chain.top) if chain.arrival_rate == math.inf else len(chain.service_rates)
    listed = Listed(chain) if len(chain.service_rates) > 1 else None
    serving = line = None
    if lowest <= chain.servers:
        serving = Stretch(
            lowest,
            min(chain.servers, chain.top),
            birth_rate=chain.arrival_rate,
            sources=chain.population,
            death_step=chain.service_rates[-1],
        )
    if chain.top > chain.servers:
        servers = int(chain.servers)
        line = Stretch(
            max(lowest - servers, 1),
            chain.top - servers,
            birth_rate=chain.arrival_rate,
            sources=None if chain.population is None else chain.population - servers,
            death_rate=chain.full_rate,
            death_step=chain.patience_rate,
            gap=chain.gap,
        )
    return listed, serving, line


def _normalized(log_steps: list[float]) -> list[float]:
    """Logarithms of shares, from those of each over the one before. Sums start at the largest, to keep its digits."""
    rough = list(accumulate(log_steps, initial=0.0))
    largest = rough.index(max(rough))
    logs = [sum(log_steps[largest:index]) - sum(log_steps[index:largest]) for index in range(len(rough))]
    if (missed := max(logs)) > 0:  # the rough sums could not tell the two largest apart
        logs = [log - missed for log in logs]
    log_total = math.log(sum(map(math.exp, logs)))
    return [log - log_total for log in logs]


def _pooled(groups: Sequence[tuple[float, float, float]]) -> tuple[float, float]:
    """The mean and variance of a mixture of (share, mean, variance), as sums of terms that cannot cancel."""
    mean = sum(share * mean for share, mean, _ in groups)
    within = sum(share * variance for share, _, variance in groups)
    between = sum(a * b * (x - y) * (x - y) for (a, x, _), (b, y, _) in combinations(groups, 2))
    return mean, within + between
