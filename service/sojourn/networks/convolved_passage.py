"""The time that a request takes, from the whole distributions of the waits and services along each itinerary.

Stations are taken as independent. A request that returns to one may meet the same crowd: its waits there are all equal
with the chance that gives their sum the right variance, and otherwise independent.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sojourn.networks.durations import NO_TIME
from sojourn.networks.findings import Visit
from sojourn.networks.passage import Memory
from sojourn.networks.sums import Sums, Term
from sojourn.probability.laws import Floats
from sojourn.queues.durations import Duration

# Itineraries × stations × classes.
MOST_WORK = 20_000
# Past this many returns, rounding to the lattice costs more than a fitted shape does.
MOST_RETURNS = 100
# Itineraries that miss the mean by less than this are not a sample.
ROUNDING = 1e-4


def within_reach(counts: Floats, visits: Sequence[Visit], classes: int) -> NDArray[np.bool_]:
    """Which of these itineraries can be convolved."""
    if counts.size * classes > MOST_WORK or not all(visit.terms for visit in visits):
        return np.zeros(len(counts), bool)
    return np.asarray((counts % 1 == 0).all(axis=1) & (np.maximum(counts - 1, 0).sum(axis=1) <= MOST_RETURNS))


def passage_times(
    shares: Floats, counts: Floats, visits: Sequence[Visit], memory: Memory, stretch: float
) -> tuple[Duration, Duration]:
    """The waiting and the response time, times `stretch`, when each of these `shares` makes a row of `counts`."""
    stays = [visit.terms() for visit in visits if visit.terms]
    queued = np.array([wait is not None for wait, _ in stays])
    terms = [*(wait for wait, _ in stays if wait), *(service for _, service in stays)]
    if abs(stretch - 1) > ROUNDING:
        terms = [Term(chance, law.scaled(stretch)) for chance, law in terms]
    correlations = memory.echoes(counts) / np.maximum(counts - 1, 1.0) * (counts > 1)
    ties = np.clip(correlations * [_crowd_share(visit) for visit in visits], 0.0, 1.0)
    # Where there is no line, the crowd slows the service.
    all_counts, all_ties = np.hstack([counts[:, queued], counts]), np.hstack([ties[:, queued], ties * ~queued])
    response = Sums(shares, all_counts, all_ties, terms)
    if not queued.any():
        return NO_TIME, response
    return Sums(shares, counts[:, queued], ties[:, queued], terms[: queued.sum()]), response


def _crowd_share(visit: Visit) -> float:
    variance = visit.wait_variance if visit.wait else visit.service_variance
    return visit.crowd_variance / variance if 0 < variance < np.inf else float(variance > 0)
