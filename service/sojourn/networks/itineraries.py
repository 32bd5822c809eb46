"""The paths of one class: how often a request visits each station, and which station follows which."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from sojourn.model import rules
from sojourn.networks.routing import Rounds, Routes
from sojourn.probability.laws import Floats

MOST_UNFINISHED = 100
MOST_ITINERARIES = 200
NEGLIGIBLE = 1e-7
# Paths that are longer than this many moves, beyond one per station, go on for an exponential number of visits.
MOST_MOVES = 100


def moves_of(routing: Routes | Rounds) -> tuple[Floats, Floats]:
    """The chance of entering at each station, and the mean number of moves from each to each in one request."""
    if isinstance(routing, Routes):
        return routing.entry, routing.visits()[:, None] * routing.moves
    means, size = routing.means, len(routing.means)
    moves = np.zeros((size, size))
    # Rounds differ only around those in which some station runs out of visits.
    turns = sorted({max(int(mean) + step, 0) for mean in means for step in (-1, 0, 1)} | {0})
    for turn, next_turn in pairwise(turns):
        chances = np.clip(np.concatenate([means - turn, means - turn - 1]), 0.0, 1.0)
        for station in np.flatnonzero(chances[:size]):
            first = first_of(chances[station + 1 : station + 1 + size])
            moves[station] += (next_turn - turn) * chances[station] * np.roll(first, station + 1)
    return first_of(np.minimum(means, 1.0)), moves


def first_of(chances: Floats) -> Floats:
    """The chance that each of some independent events is the first to happen."""
    firsts: Floats = chances * np.concatenate([[1.0], np.cumprod(1 - chances[:-1])])
    return firsts


def can_return(routing: Routes | Rounds, station: int) -> bool:
    if isinstance(routing, Rounds):
        return bool(routing.means[station] > 1)
    return station in rules.reachable(routing.after(station), {each: routing.after(each) for each in routing.visited})


def variance_along(routing: Routes | Rounds, visits: list[float], means: list[float], variances: list[float]) -> float:
    """Of the sum of independent times, one for each visit: their own variance, and what each choice of way adds."""
    within = sum(count * variance for count, variance in zip(visits, variances, strict=True) if count)
    if isinstance(routing, Rounds):
        return within + sum(
            count % 1 * (1 - count % 1) * mean * mean for count, mean in zip(visits, means, strict=True)
        )
    if all(count in (0, 1) for count in visits) and not routing.is_random:
        return within
    moves = routing.moves * (np.array(visits) > 0)[:, None]
    ahead = np.append(np.linalg.solve(np.eye(len(means)) - moves, means), 0.0)
    choices = np.vstack([np.column_stack([moves, routing.exits]), np.append(routing.entry, 0.0)])
    spreads = (choices * (ahead - (choices @ ahead)[:, None]) ** 2).sum(axis=1)
    return within + float(np.append(visits, 1.0) @ spreads)


def itineraries(routing: Routes | Rounds) -> tuple[Floats, Floats]:
    """Shares of the requests, and the visits that each share makes to each station.

    They are all the possible ones where those are few. They depend on the routing alone, so percentiles that are built
    on them move smoothly with servers and load.
    """
    if isinstance(routing, Rounds):
        return _of_rounds(routing.means.tobytes())
    return _of_routes(routing.entry.tobytes(), routing.moves.tobytes())


@lru_cache(maxsize=128)
def _of_rounds(key: bytes) -> tuple[Floats, Floats]:
    means = np.frombuffer(key)
    shares, counts = np.ones(1), np.floor(means)[None]
    for station in np.flatnonzero(means % 1):
        chance, more = means[station] % 1, counts + np.eye(len(means))[station]
        shares, counts = np.concatenate([shares * (1 - chance), shares * chance]), np.vstack([counts, more])
        shares, counts = _condensed(shares, counts, MOST_ITINERARIES)
    return shares, counts


@lru_cache(maxsize=128)
def _of_routes(entry: bytes, moves: bytes) -> tuple[Floats, Floats]:
    size = len(np.frombuffer(entry))
    routing = Routes(np.frombuffer(entry), np.frombuffer(moves).reshape(size, size))
    # A row holds the visits so far, and then the station that the request is at.
    rows, onward = np.zeros((1, size + 1)), routing.entry[None]
    finished, endless = [], []
    for _ in range(size + MOST_MOVES):
        sources, targets = np.nonzero(onward)
        shares, rows = onward[sources, targets], rows[sources]
        rows[np.arange(len(rows)), targets] += 1
        rows[:, -1] = targets
        shares, rows = _condensed(shares, rows, MOST_UNFINISHED)
        stations = rows[:, -1].astype(int)
        finished.append((shares * routing.exits[stations], rows[:, :-1]))
        onward = shares[:, None] * routing.moves[stations]
        if onward.sum() < NEGLIGIBLE:
            break
    else:
        left = onward.sum()
        so_far = onward.sum(axis=1) @ rows[:, :-1] / left
        ahead = Routes(onward.sum(axis=0) / left, routing.moves).visits()
        edges = np.linspace(0, 4, MOST_UNFINISHED + 1) ** 2
        endless.append((left * -np.diff(np.exp(-edges)), so_far + np.outer((edges[1:] + edges[:-1]) / 2, ahead)))
    shares, counts = _joined(finished)
    shares, counts = _joined([_condensed(shares[shares > 0], counts[shares > 0], MOST_ITINERARIES), *endless])
    return shares / shares.sum(), counts


def _joined(parts: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    return np.concatenate([shares for shares, _ in parts]), np.vstack([counts for _, counts in parts])


def _condensed(shares: Floats, rows: Floats, most: int) -> tuple[Floats, Floats]:
    """Equal rows as one. If too many remain, an even sample by the root of the share, so that rare ones are kept."""
    keys = rows @ (1 + np.sin(np.arange(1, rows.shape[1] + 1) ** 2) / 100)
    _, firsts, groups = np.unique(keys.round(9), return_index=True, return_inverse=True)
    shares, rows = np.bincount(groups, shares).astype(float), rows[firsts]
    if len(shares) <= most:
        return shares, rows
    roots = np.sqrt(shares)
    strata = (roots.cumsum() - roots / 2) * most // roots.sum()
    starts = np.flatnonzero(np.diff(strata, prepend=-1))
    totals = np.add.reduceat(shares, starts)
    medians = np.minimum(np.searchsorted(shares.cumsum(), totals.cumsum() - totals / 2), len(shares) - 1)
    return totals, rows[medians]
