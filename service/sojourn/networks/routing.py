"""The two ways in which a class moves through stations, and the traffic equations of each."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sojourn.model import rules
from sojourn.model.network import Route
from sojourn.probability.laws import Floats


def _positive(values: Floats) -> set[int]:
    return set(np.flatnonzero(values).tolist())


@dataclass(frozen=True, eq=False)
class Routes:
    """Each move is drawn on its own. What a row of `moves` lacks to sum to 1 leaves the network."""

    entry: Floats
    moves: Floats

    @staticmethod
    @cache
    def in_order(stations: int) -> "Routes":
        return Routes(np.eye(stations)[0], np.eye(stations, k=1))

    @classmethod
    def listed(cls, routes: Sequence[Route], names: Sequence[str]) -> "Routes":
        index = {name: number for number, name in enumerate(names)}
        rows = np.zeros((len(names) + 1, len(names)))
        for route in routes:
            rows[-1 if route.source is None else index[route.source], index[route.target]] += route.probability
        sums = rows.sum(axis=1)
        whole = sums > 1 - rules.SUM_TOLERANCE
        rows[whole] /= sums[whole, None]
        return cls(rows[-1], rows[:-1])

    @cached_property
    def exits(self) -> Floats:
        left = 1 - self.moves.sum(axis=1)
        return np.where(left < rules.SUM_TOLERANCE / 2, 0.0, left)

    @cached_property
    def entries(self) -> set[int]:
        return _positive(self.entry)

    def after(self, station: int) -> set[int]:
        return _positive(self.moves[station])

    @cached_property
    def visited(self) -> set[int]:
        return rules.reachable(self.entries, [_positive(row) for row in self.moves])

    @cached_property
    def trapped(self) -> set[int]:
        """The visited stations from which no path leads out."""
        return self.visited - rules.reachable(_positive(self.exits), [_positive(column) for column in self.moves.T])

    @cached_property
    def is_random(self) -> bool:
        rows = np.vstack([self.entry, self.moves[sorted(self.visited)]])
        return bool(((rows > 0) & (rows < 1)).any())

    def visits(self, dead_ends: Collection[int] = ()) -> Floats:
        """Mean visits per request, from v = entry + v · moves, if nobody goes on from the `dead_ends`."""
        return self._solve(dead_ends) if dead_ends else self._all_visits

    @cached_property
    def _all_visits(self) -> Floats:
        visits = self._solve(())
        visits.flags.writeable = False
        return visits

    def _solve(self, dead_ends: Collection[int]) -> Floats:
        moves = self.moves.copy()
        moves[list(dead_ends)] = 0.0
        seen = sorted(self.visited)
        visits = np.zeros(len(self.entry))
        visits[seen] = np.linalg.solve(np.eye(len(seen)) - moves[np.ix_(seen, seen)].T, self.entry[seen])
        return np.maximum(visits, 0.0)


@dataclass(frozen=True, eq=False)
class Rounds:
    """The stations are passed in order, again and again: ⌊v⌋ visits to each, and one more with probability v − ⌊v⌋."""

    means: Floats

    @cached_property
    def visited(self) -> set[int]:
        return _positive(self.means)

    @cached_property
    def entries(self) -> set[int]:
        return self._next(-1, 0)

    def after(self, station: int) -> set[int]:
        # What can follow changes only in the rounds in which some station runs out of visits.
        turns = {max(int(mean) + step, 0) for mean in self.means for step in (-1, 0, 1)} | {0}
        return {each for turn in turns if turn < self.means[station] for each in self._next(station, turn)}

    def _next(self, station: int, turn: int) -> set[int]:
        chances = np.concatenate([self.means[station + 1 :] - turn, self.means[: station + 1] - turn - 1])
        if station >= 0:
            chances = np.concatenate([chances, self.means[station + 1 :] - turn - 1])
        certain = np.flatnonzero(chances >= 1)
        possible = np.flatnonzero(chances[: certain[0] + 1 if len(certain) else None] > 0)
        return set(((possible + station + 1) % len(self.means)).tolist())

    @property
    def is_random(self) -> bool:
        return bool((self.means % 1).any())

    def visits(self, dead_ends: Collection[int] = ()) -> Floats:
        """Mean visits per request. With `dead_ends`, only those of the first round up to the first of them."""
        if not dead_ends:
            return self.means
        return np.where(np.arange(len(self.means)) <= min(dead_ends), np.minimum(self.means, 1.0), 0.0)
