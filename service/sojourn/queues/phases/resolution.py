"""How many phases a queue can afford."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sojourn.model.arrivals import MmppArrivals
from sojourn.probability.laws import Law
from sojourn.queues.fates import service_of
from sojourn.queues.one_replica import Replica
from sojourn.queues.phases.coverage import LEVEL_OVERHEAD
from sojourn.queues.phases.crew import crew_size
from sojourn.queues.phases.crowding import Crowding
from sojourn.queues.phases.source import phase_count

MOST_PHASES = 320
MOST_WORK = 2.5e9
# The last resort may take a few seconds.
LAST_PHASES, LAST_WORK = 600, 1.5e10
MOST_PLACES = 1_000
# Below this peakedness, the spread of the number present is a small difference of large ones.
STEADY = 0.25
# Past this many servers the shape of a single gap hardly shows, unless its scv is large.
MANY_SERVERS, BURSTY = 8, 3.0
# The levels that the cells of an impatient line, and the reduction of an open one, cost as much as.
CELLS, REDUCTIONS = 1_200, 30


class Resolution(NamedTuple):
    gap_order: int
    service_order: int
    crew_states: int

    def depth(self, phases: int, servers: int) -> int:
        depth = 1
        while depth < servers and phases > 1 and crew_size(phases, depth + 1) <= self.crew_states:
            depth += 1
        return depth


FEW_SERVERS = Resolution(6, 6, 21)
FINE = Resolution(3, 4, 56)
USUAL = Resolution(4, 4, 21)
COARSER = (Resolution(3, 3, 21), Resolution(3, 3, 10), Resolution(2, 2, 10), Resolution(2, 2, 4))
COARSEST = COARSER[-1]


def resolutions(replica: Replica, crowding: Crowding | None) -> Iterator[tuple[Resolution, bool]]:
    """Those within the limits on work, finest first, each with whether it can follow the line place by place."""
    wanted = [USUAL, *COARSER]
    if replica.servers <= 2:
        wanted.insert(0, FEW_SERVERS)
    elif crowding is None or crowding.peakedness < STEADY:
        wanted.insert(0, FINE if replica.servers > MANY_SERVERS else FINE._replace(gap_order=4))
    elif replica.servers > MANY_SERVERS and crowding.gap_scv < BURSTY:
        wanted[0] = USUAL._replace(gap_order=3)
    places = (replica.room or replica.servers) - replica.servers
    free = free_level_count(replica, crowding)
    for resolution in wanted:
        phases = _phases(replica, resolution)
        most_phases, most_work = (LAST_PHASES, LAST_WORK) if resolution is COARSEST else (MOST_PHASES, MOST_WORK)
        by_places = replica.is_patient and places <= MOST_PLACES
        levels = free + (places + REDUCTIONS if by_places else CELLS)
        if phases <= most_phases and levels * (phases**3 + LEVEL_OVERHEAD) <= most_work:
            yield resolution, by_places


def most_busy(replica: Replica, crowding: Crowding | None) -> float:
    """A number of busy servers that would as good as never be passed, were there no limit."""
    if crowding:
        peakedness = max(crowding.peakedness, 1.0)
        return replica.load + 9 * math.sqrt(peakedness * replica.load) + 25 * peakedness
    load, clump = 0.0, 1.0
    for stream in replica.streams:
        rate, size = stream.batch_rate, stream.batch_size
        if isinstance(stream.arrivals, MmppArrivals):
            rate = max(stream.arrivals.rates) / replica.replicas
        scv = stream.arrivals.variance / stream.arrivals.mean**2 if isinstance(stream.arrivals, Law) else 1.0
        clump = max(clump, min(max(scv, 1.0), 100.0) * (size.moment(2) / size.mean if size else 1.0))
        load += rate * (size.mean if size else 1.0) * stream.service.mean
    return load + 9 * math.sqrt(clump * load) + 25 * clump


def free_level_count(replica: Replica, crowding: Crowding | None) -> float:
    servers = min(replica.servers, most_busy(replica, crowding))
    if crowding is None:
        return servers
    load = min(replica.load, servers)
    return min(servers, servers - load + 6 * math.sqrt(crowding.peakedness * load) + 5)


def _phases(replica: Replica, resolution: Resolution) -> int:
    kinds = _order(service_of(replica), resolution.service_order)
    crew = crew_size(kinds, resolution.depth(kinds, replica.servers))
    return phase_count(replica, lambda gap: _order(gap, resolution.gap_order)) * crew


def _order(law: Law, most: int) -> int:
    phases = law.phases(most)
    return len(phases[0]) if phases else most
