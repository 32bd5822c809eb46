"""The waits in a first-come line over a range of server counts: what a fit aims at, and is judged by."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from sojourn.traces.log import Floats

PERCENTILES = np.array([50.0, 80.0, 90.0, 95.0, 99.0, 99.9])
TAILS = 1 - PERCENTILES / 100
# The columns of `Waits.scores`: the percentiles, and then the mean.
P90, P99, MEAN = 2, 4, 6

# In service times: waits that are much shorter than this all count as about none.
_SHORT_WAIT = 0.05
_SHORTEST_MEAN = 0.003
_SCORE_PER_CHANCE = 0.4
_STEP = 1.17
_MOST_KEPT = 200_000
_BLOCK = 2**18
# Below this many customers in all, loading the compiled kernel takes longer than doing without it.
_WORTH_COMPILING = 1_500_000


class Waits(NamedTuple):
    """One row for each count of servers. Times are in mean service times. Leading axes may hold several models."""

    servers: Floats
    chance: Floats
    """Of waiting at all."""
    mean: Floats
    percentiles: Floats

    @property
    def scores(self) -> Floats:
        """Logarithms of the waits. A percentile's goes on falling once it is 0, so that each tells counts apart."""
        rarity = np.log(np.clip(self.chance[..., None] / TAILS, 1e-300, 1.0))
        percentiles = np.log1p(self.percentiles / _SHORT_WAIT) + _SCORE_PER_CHANCE * rarity
        return np.concatenate([percentiles, np.log(np.maximum(self.mean, 1e-300))[..., None]], axis=-1)

    @property
    def is_telling(self) -> np.typing.NDArray[np.bool]:
        """For each score, whether enough customers wait for it to say anything."""
        return np.column_stack([self.chance[:, None] >= TAILS / 2, self.mean >= _SHORTEST_MEAN])


def log_servers_at(scores: Floats, servers: Floats, wanted: Floats) -> Floats:
    """Where the curves of `scores` over two or more `servers` reach the `wanted` ones. Beyond an end, they run on."""
    scores, wanted = np.broadcast_arrays(scores[..., None, :, :], wanted[..., None, :])
    wanted = wanted[..., 0, :]
    before = np.clip((scores > wanted[..., None, :]).sum(axis=-2) - 1, 0, len(servers) - 2)
    high, low = (np.take_along_axis(scores, (before + step)[..., None, :], axis=-2)[..., 0, :] for step in (0, 1))
    logs = np.log(servers)
    width = np.diff(logs)[before]
    # A wait falls at least about as fast as the servers grow, which bounds how far a flat end is followed.
    return np.asarray(logs[before] + width * (high - wanted) / np.maximum(high - low, width / 2))


def server_counts(arrivals: Floats, durations: Floats, load: float, most: int) -> Floats:
    """Three to `most` counts, from the least that carries the load to one at which hardly anybody waits."""
    rows = np.arange(0, len(arrivals), len(arrivals) // _MOST_KEPT + 1)
    ends = arrivals + durations
    ends.sort()
    present = rows - np.searchsorted(ends, arrivals[rows], side="right")
    least = math.floor(load * 1.01) + 1
    top = max(np.quantile(present, 0.998) + 1, least + max(2, math.sqrt(load)))
    count = min(max(math.ceil(math.log(top / least) / math.log(_STEP)) + 1, 8), most)
    return np.unique(np.geomspace(least, top, count).round())


def replayed(arrivals: Floats, durations: Floats, mean_service: float, servers: Floats) -> Waits:
    is_long = len(arrivals) * len(servers) > _WORTH_COMPILING
    rows = []
    for count in servers:
        waits = (_compiled if is_long else _interpreted)(arrivals, durations, min(int(count), len(arrivals)))
        percentiles = np.percentile(waits, PERCENTILES, method="inverted_cdf")
        rows.append([np.mean(waits > 0), waits.mean() / mean_service, *percentiles / mean_service])
    table = np.array(rows)
    return Waits(servers, table[:, 0], table[:, 1], table[:, 2:])


def _interpreted(arrivals: Floats, durations: Floats, servers: int) -> Floats:
    free, replace = [0.0] * servers, heapq.heapreplace
    earliest = [
        replace(free, (arrival if arrival > free[0] else free[0]) + duration)  # twice as fast as max
        for arrival, duration in zip(arrivals.tolist(), durations.tolist(), strict=True)
    ]
    return np.asarray(np.maximum(np.array(earliest) - arrivals, 0.0))


def _compiled(arrivals: Floats, durations: Floats, servers: int) -> Floats:
    """Every customer is replayed, and an even spread of their waits is kept."""
    from sojourn.simulation.kernel.first_come import find_waits  # slow to import

    free, departures, waits = np.zeros(servers), np.empty(_BLOCK), np.empty(_BLOCK)
    kept, stride = [], len(arrivals) // _MOST_KEPT + 1
    for first in range(0, len(arrivals), _BLOCK):
        # Copies, since a read-only array would be compiled for anew.
        times, services = arrivals[first : first + _BLOCK].copy(), durations[first : first + _BLOCK].copy()
        find_waits(times, services, free, departures, 0, 2**62, 0.0, waits)
        kept.append(waits[: len(times) : stride].copy())
    return np.concatenate(kept)
