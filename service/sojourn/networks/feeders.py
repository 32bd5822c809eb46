"""Where a station's customers come from, in the two cases where that says more than a variability does."""

import math

import numpy as np

from sojourn.model.arrivals import Arrivals, PoissonArrivals
from sojourn.networks.itineraries import moves_of
from sojourn.networks.workload import Centre, Workload


class Feeders:
    def __init__(self, workload: Workload) -> None:
        self._workload, size = workload, len(workload.centres)
        self._streams: list[dict[int, Arrivals]] = [{} for _ in range(size)]
        self._links, self._entered = np.zeros((size, size), bool), np.zeros(size, bool)
        for number, path in enumerate(workload.layout.paths):
            entry, moves = moves_of(path.routing)
            self._links |= moves > 0
            self._entered |= entry > 0
            for index in np.flatnonzero(entry * ~moves.any(axis=0)):
                if entry[index] == 1:
                    self._streams[index][number] = path.arrivals
                elif isinstance(path.arrivals, PoissonArrivals):
                    rate = path.arrivals.rate * float(entry[index])
                    self._streams[index][number] = path.arrivals.model_copy(update={"rate": rate})

    def from_outside(self, index: int) -> dict[int, Arrivals] | None:
        """By class, if the station gets only whole streams from outside, or shares of Poisson ones."""
        streams = self._streams[index]
        return streams if len(streams) == len(self._workload.centres[index].calls) else None

    def exposure(self, index: int) -> float:
        """The most that a first-come station's wait can be, as a share of its wait with Poisson arrivals.

        A station whose services have a least time spaces out its departures. If it alone feeds one whose longest
        service fits those spaces, nobody waits there. Between constant services, this is the exact share (Friedman).
        """
        centre, source = self._workload.centres[index], self._source(index)
        if source is None:
            return math.inf
        feeder = self._workload.centres[source]
        lanes = feeder.servers * feeder.replicas
        rate = self._workload.visit_rate(centre)
        longest = _longest(centre) / (centre.servers // lanes) if centre.servers >= lanes else math.inf
        ours, theirs = rate * longest / lanes, rate * self._spacing(source) / lanes
        if ours <= theirs:
            return 0.0
        return 1 - (theirs / ours) ** 2 * (1 - ours) / (1 - theirs) if ours < 1 and theirs else math.inf

    def _source(self, index: int) -> int | None:
        """The one station that feeds this one, if it serves without interruption on so many servers."""
        sources = np.flatnonzero(self._links[:, index]).tolist()
        if len(sources) != 1 or self._entered[index]:
            return None
        return int(sources[0]) if self._workload.centres[sources[0]].discipline in ("fcfs", "priority") else None

    def _spacing(self, index: int) -> float:
        """The least time between two departures from one server. A shorter constant service keeps its arrivals'."""
        centres, spacing = self._workload.centres, 0.0
        while True:
            centre, source = centres[index], self._source(index)
            shortest = min(call.law.lowest for call in centre.calls.values()) / centre.speed
            spacing = max(spacing, shortest)
            if source is None or shortest < _longest(centre) or centre.replicas > 1:
                return spacing
            if centres[source].servers * centres[source].replicas != centre.servers:
                return spacing
            index = source


def _longest(centre: Centre) -> float:
    return max(call.law.highest for call in centre.calls.values()) / centre.speed
