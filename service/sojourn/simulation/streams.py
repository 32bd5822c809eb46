"""The random numbers of one replication.

Each purpose has a stream of its own, such as the work of one class at one station. A stream depends only on the seed,
the replication and the purpose, so two candidates give their n-th customers the same numbers.
"""

import math
from collections.abc import Callable, Iterator
from enum import IntEnum
from itertools import chain, repeat

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from sojourn.model.distributions import Distribution, TraceValues
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of

BLOCK = 16_000
Blocks = Iterator[Floats]


class Purpose(IntEnum):
    GAP, BATCH, WORK, PATIENCE, ROUTE, DISPATCH, ORDER, PHASE = range(8)


class Seeds:
    def __init__(self, seed: int, replication: int) -> None:
        self._seed, self._replication = seed, replication % 2**32

    def generator(self, purpose: Purpose, path: int = 0, station: int = 0) -> Generator:
        return Generator(SFC64(SeedSequence(self._seed, spawn_key=(self._replication, purpose, path, station))))


class Stream:
    """Endless numbers. Past `length` of them, a `trace` starts over, which is allowed only after the measured run."""

    def __init__(self, blocks: Blocks, trace: TraceValues | None = None, length: float = math.inf) -> None:
        self.blocks, self.trace, self.length = blocks, trace, length
        self.taken = 0
        self._rest = np.empty(0)

    def take(self, count: int) -> Floats:
        parts = [self._rest] if len(self._rest) else []
        missing = count - len(self._rest)
        while missing > 0:
            parts.append(next(self.blocks))
            missing -= len(parts[-1])
        values = parts[0] if len(parts) == 1 else np.concatenate([self._rest[:0], *parts])
        self._rest, self.taken = values[count:], self.taken + count
        return values[:count]


def drawn(sample: Callable[[int], Floats]) -> Blocks:
    """The size of a block is fixed, since some samplers' numbers depend on it."""
    return map(sample, repeat(BLOCK))


def slices(values: Floats) -> Blocks:
    return (values[start : start + BLOCK].copy() for start in range(0, len(values), BLOCK))


def stream_of(distribution: Distribution, random: Generator) -> Stream:
    if isinstance(distribution, TraceValues):
        values = np.asarray(distribution.series, float)
        repeated = np.tile(values, max(BLOCK // len(values), 1))
        return Stream(chain.from_iterable(map(slices, repeat(repeated))), distribution, len(values))
    law = law_of(distribution)
    return Stream(drawn(lambda size: law.sample(random, size)))
