"""Keeps each stream's next numbers where the compiled loop can reach them."""

from collections.abc import Iterator, Sequence

import numpy as np

from sojourn.simulation.kernel.tables import POOL
from sojourn.simulation.measurements import Table
from sojourn.simulation.streams import BLOCK, Stream

TOTAL = 2**21


class Pools:
    """`reserves` holds, for each stream, the most numbers that one event can take from it."""

    def __init__(self, streams: Sequence[Stream], reserves: Sequence[int]) -> None:
        self._streams, self._reserves = streams, np.array(reserves)
        self._most = np.maximum(min(TOTAL // len(streams), BLOCK), 512 + 2 * self._reserves)
        self._starts = np.cumsum(self._most) - self._most
        self.draws = np.empty(self._most.sum())
        self.table: Table = np.zeros(len(streams), POOL)
        self.table["next"], self.table["low"] = self._starts, self._starts - self._reserves

    def refill(self) -> None:
        """Tops up every pool that is half used, so that the loop returns about as often for many as for one."""
        table = self.table
        for number in np.flatnonzero(2 * (table["low"] - table["next"]) < self._most - self._reserves).tolist():
            pool, start, reserve = table[number], self._starts[number], self._reserves[number]
            end, left = start + self._most[number], self.draws[pool["next"] : pool["low"] + reserve]
            self.draws[start : (filled := start + len(left))] = left
            self.draws[filled:end] = self._streams[number].take(end - filled)
            pool["next"], pool["low"] = start, end - reserve

    def unused(self) -> Iterator[tuple[Stream, int]]:
        return zip(self._streams, (self.table["low"] + self._reserves - self.table["next"]).tolist(), strict=True)
