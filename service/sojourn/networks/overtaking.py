"""Paths on which nobody can overtake, in an open product-form network.

A request's stays along such a path are independent (Walrand and Varaiya; Kelly and Pollett). Only its first and last
stations may have several servers or replicas, since those let customers pass each other.
"""

import numpy as np

from sojourn.networks.durations import Phases
from sojourn.networks.findings import Findings
from sojourn.networks.itineraries import moves_of
from sojourn.networks.workload import Workload
from sojourn.probability import laws


class Overtaking:
    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self._onward: dict[int, set[int]] = {}

    def spares(self, number: int) -> bool:
        """Whether every path that this class can take is free of it."""
        workload = self._workload
        path = workload.layout.paths[number]
        centres = {index: workload.centres[index] for index in path.services}
        if workload.closed or not all(
            each.is_delay or (each.discipline == "fcfs" and each.keeps_pace) for each in centres.values()
        ):
            return False
        onward = {index: path.routing.after(index) for index in centres}
        middles = {index for targets in onward.values() for index in targets if onward[index]}
        if any(centres[index].servers > 1 or centres[index].replicas > 1 for index in middles):
            return False
        return all(self._has_one_way_on(index) for index in centres)

    def _has_one_way_on(self, start: int) -> bool:
        """Whether no station can be reached from this one in two ways, by customers of any class, nor it again."""
        seen, frontier = {start}, [start]
        while frontier:
            targets = self._after(frontier.pop())
            if not seen.isdisjoint(targets):
                return False
            seen |= targets
            frontier += targets
        return True

    def _after(self, index: int) -> set[int]:
        if index not in self._onward:
            paths = [self._workload.layout.paths[number] for number in self._workload.centres[index].calls]
            self._onward[index] = {target for path in paths for target in path.routing.after(index)}
        return self._onward[index]


def response_time(workload: Workload, findings: Findings, number: int, mean: float, variance: float) -> Phases | None:
    """Each station is a phase of waiting, which may be skipped, and a phase of service. None unless exponential."""
    path = workload.layout.paths[number]
    indexes = sorted(path.services)
    if not all(isinstance(workload.centres[index].calls[number].law, laws.Exponential) for index in indexes):
        return None
    entry, moves = moves_of(path.routing)
    visits = np.array(workload.visits[number])[indexes, None]
    ways = np.vstack([moves[np.ix_(indexes, indexes)] / np.where(visits > 0, visits, 1.0), entry[indexes]])
    size = 2 * len(indexes)
    rates, jumps = np.zeros(size + 1), np.zeros((size + 1, size + 1))
    starts = np.zeros((len(indexes), size + 1))
    for place, index in enumerate(indexes):
        visit, waiting, serving = findings.stations[index].visits[number], 2 * place, 2 * place + 1
        rates[serving] = 1 / visit.service
        rates[waiting] = visit.delayed / visit.wait if visit.wait > 1e-290 else rates[serving]
        starts[place, waiting], starts[place, serving] = visit.delayed, 1 - visit.delayed
        jumps[waiting, serving] = 1.0
    onward = ways @ starts
    leaving = 1 - ways.sum(axis=1)
    # What rounding leaves of a certain move must not become a way out.
    onward[:, -1] = np.where(leaving > 1e-14, leaving, 0.0)
    jumps[1:size:2] = onward[:-1]
    return Phases(onward[-1], jumps, rates, mean, variance)
