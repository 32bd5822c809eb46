"""A station's wait as a few numbers and a small table, which are cheap to keep, to mix and to stretch."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sojourn.model.solution import Caveat
from sojourn.networks.durations import NO_TIME
from sojourn.networks.sums import Term
from sojourn.probability.laws import Buckets, Law
from sojourn.queues.durations import Drawn, Duration, OutOfReach, Split, Wait
from sojourn.queues.steady_state import SteadyState
from sojourn.queues.tabulated import Table, Tabulated, TabulatedResponse

# A tail is read at times that grow by this factor, from a small share of the mean delay until it is this rare.
GROWTH, FIRST, RAREST, MOST_READINGS = 1.25, 0.01, 1e-12, 160
CELLS_PER_READING = 6


class Waiting(NamedTuple):
    chance: float = 0.0
    mean: float = 0.0
    variance: float = 0.0
    table: Table | None = None
    """It starts at `chance`. None where nobody waits, or where it was not asked for or is out of reach."""
    caveats: Sequence[Caveat] = ()

    def scaled(self, factor: float) -> "Waiting":
        if not factor:
            return Waiting()
        table = self.table and (self.table[0] * factor, self.table[1])
        return self._replace(mean=self.mean * factor, variance=self.variance * factor * factor, table=table)

    def times(self, service: Law) -> tuple[Duration, Duration]:
        """The waiting and the response time. Like `term`, it takes a wait without a table for none."""
        if not (table := self.table):
            return NO_TIME, Drawn(service)
        mean = self.mean / self.chance
        delay = Tabulated(lambda: table, mean, max(self.variance / self.chance - (1 - self.chance) * mean * mean, 0.0))
        wait = Wait(Split(1 - self.chance, self.chance), delay)
        return wait, TabulatedResponse(wait, delay, service)

    def term(self) -> Term | None:
        if not self.table:
            return None
        times, after = self.table
        return Term(self.chance, Buckets(times[:-1], times[1:], np.maximum(-np.diff(after / after[0]), 0.0)))


def waiting_of(state: SteadyState, *, in_full: bool) -> Waiting:
    wait, chance = state.waiting_time, state.delayed
    caveats = [each for each in state.caveats if each.code == "rough_approximation"]
    if not (chance and wait.mean):
        return Waiting(caveats=caveats)
    # Where the method has no variance, that of an exponential delay stands in.
    variance = wait.mean * wait.mean * (2 / chance - 1) if wait.variance is None else wait.variance
    return Waiting(chance, wait.mean, variance, _table(wait, chance) if in_full else None, caveats)


def mixed_waiting(parts: Sequence[tuple[float, Waiting]]) -> Waiting:
    """It has the warnings of its largest part."""
    if len(parts) == 1:
        return parts[0][1]
    mean = math.fsum(share * part.mean for share, part in parts)
    variance = sum(share * (part.variance + (part.mean - mean) * (part.mean - mean)) for share, part in parts)
    tables = [(share, part.table) for share, part in parts if part.table]
    table = None
    if tables and all(part.table or not part.chance for _, part in parts):
        times = np.unique(np.concatenate([each[0] for _, each in tables]))
        table = times, np.sum([share * np.interp(times, *each) for share, each in tables], axis=0)
    chance = math.fsum(share * part.chance for share, part in parts)
    return Waiting(chance, mean, variance, table, max(parts, key=lambda each: each[0])[1].caveats)


def _table(wait: Duration, chance: float) -> Table | None:
    """Between two readings the tail is taken to fall exponentially."""
    times, tails = [0.0], [1.0]
    with suppress(OutOfReach):
        while tails[-1] > RAREST and len(times) < MOST_READINGS:
            time = times[-1] * GROWTH or FIRST * wait.mean / chance
            tails.append(min(max(wait.tails(time)[1] / chance, RAREST / 1e3), tails[-1]))
            times.append(time)
    if tails[-1] > math.sqrt(RAREST):
        return None
    places = np.arange((len(times) - 1) * CELLS_PER_READING + 1) / CELLS_PER_READING
    fine = np.interp(places, np.arange(len(times)), times)
    after = chance * np.exp(np.interp(fine, times, np.log(tails)))
    after[-1] = 0.0
    return fine, after
