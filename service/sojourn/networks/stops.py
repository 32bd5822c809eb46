"""The open traffic of a network as a chain of stops: one for each class at each station, in each of its rounds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sojourn.networks.itineraries import first_of, moves_of
from sojourn.networks.routing import Rounds, Routes
from sojourn.networks.workload import Workload
from sojourn.probability.laws import Floats

# Past this many, the rounds are merged, and then the classes.
MOST_STOPS = 100

Indexes = NDArray[np.intp]


class Stops(NamedTuple):
    """Only those with traffic."""

    stations: Indexes
    rates: Floats
    means: Floats
    variabilities: Floats
    """Of the service: its variance over its mean²."""
    entries: Floats
    """The chance that each class (rows) enters at each stop."""
    moves: Floats
    """The chance of going from each stop (rows) to each."""


class _Way(NamedTuple):
    """One class's stops, with the mean number of entries and of moves in one request."""

    stations: Indexes
    entry: Floats
    moves: Floats


def stops_of(workload: Workload) -> Stops:
    by_rounds = np.ceil(workload.visits).sum() <= MOST_STOPS
    by_class = np.count_nonzero(workload.visits) <= MOST_STOPS
    ways = [_way(path.routing, by_rounds=bool(by_rounds)) for path in workload.layout.paths]
    stations = np.concatenate([way.stations for way in ways]) if by_class else np.arange(len(workload.centres))
    size, start = len(stations), 0
    entries, flows, sums = np.zeros((len(ways), size)), np.zeros((size, size)), np.zeros((3, size))
    for number, (way, rate) in enumerate(zip(ways, workload.rates, strict=True)):
        places = start + np.arange(len(way.stations)) if by_class else way.stations
        start += len(places)
        calls = [workload.centres[index].calls[number] for index in way.stations]
        moments = np.transpose([(1.0, call.mean, call.variance + call.mean * call.mean) for call in calls])
        entries[number, places] = way.entry
        flows[np.ix_(places, places)] += rate * way.moves
        sums[:, places] += rate * (way.entry + way.moves.sum(axis=0)) * moments
    used = sums[0] > 0
    rates = sums[0, used]
    means, squares = sums[1:, used] / rates
    ratios = np.divide(squares, means * means, out=np.ones(len(rates)), where=means > 0)
    moves = flows[np.ix_(used, used)] / rates[:, None]
    return Stops(stations[used], rates, means, np.maximum(ratios - 1, 0.0), entries[:, used], moves)


def _way(routing: Routes | Rounds, *, by_rounds: bool) -> _Way:
    if isinstance(routing, Rounds) and by_rounds:
        table = np.clip(routing.means - np.arange(np.ceil(routing.means.max()))[:, None], 0.0, 1.0)
        chances = table[table > 0]
        moves = [chance * first_of(chances * (np.arange(len(chances)) > at)) for at, chance in enumerate(chances)]
        return _Way(np.nonzero(table)[1], first_of(chances), np.array(moves))
    entry, every_move = moves_of(routing)
    stations = np.array(sorted(routing.visited))
    return _Way(stations, entry[stations], every_move[np.ix_(stations, stations)])
