"""A line of single servers with constant services. Their order does not change a request's time (Friedman, 1965).

The waits up to any station add up to the wait that the slowest of them would have alone.
"""

import numpy as np

from sojourn.networks import station_waits
from sojourn.networks.itineraries import moves_of
from sojourn.networks.waits import Waiting, waiting_of
from sojourn.networks.workload import Workload


def waits_so_far(workload: Workload, *, in_full: bool) -> dict[int, Waiting]:
    """By station, in the order of the line. It is empty for any other network."""
    found: dict[int, Waiting] = {}
    slowest, waiting = 0.0, Waiting()
    for index in _line(workload):
        centre = workload.centres[index]
        if not centre.is_delay and centre.calls[0].mean > slowest:
            state = station_waits.true_state(workload, index, {0: workload.layout.paths[0].arrivals})
            if state is None:
                return {}
            slowest, waiting = centre.calls[0].mean, waiting_of(state, in_full=in_full)
        found[index] = waiting
    return found


def _line(workload: Workload) -> list[int]:
    if len(workload.rates) > 1 or not set(workload.visits[0]) <= {0.0, 1.0}:
        return []
    for centre in workload.centres:
        is_single = centre.discipline == "fcfs" and centre.servers == centre.replicas == 1
        if any(call.variance or not (is_single or centre.is_delay) for call in centre.calls.values()):
            return []
    onward, moves = moves_of(workload.layout.paths[0].routing)
    line: list[int] = []
    while onward.max() == 1 and len(line) < len(moves):
        line.append(int(np.argmax(onward)))
        onward = moves[line[-1]]
    return [] if onward.any() else line
