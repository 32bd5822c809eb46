"""Weighted fair queueing (Demers, Keshav and Shenker, 1989) runs `gps` on paper, beside the real server.

On paper, each backlogged class gets its weight in work for each unit of virtual time. A customer's tag is the virtual
time at which it would finish. Both servers do the same work, so the real one's progress drives the virtual time.
"""

import numpy as np

from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import Row


@kernel
def finish_tag(sim: Simulation, part: Row, progress: float) -> float:
    replica, lane = sim.replicas[part.replica], sim.lanes[part.replica, part.kind]
    _spend(sim, part.replica, progress - replica.virtual_at)
    replica.virtual_at = progress
    # A class that has been idle starts from the present, so it earns no credit.
    lane.tag = max(lane.tag, replica.virtual) + part.work / sim.classes[part.kind].weight
    return float(lane.tag)


@kernel
def _spend(sim: Simulation, number: Index, work: float) -> None:
    """Advances the virtual time by that much work. It speeds up each time a class's backlog ends."""
    replica = sim.replicas[number]
    while work > 0:
        weight, first_end = 0.0, np.inf
        for kind in range(len(sim.classes)):
            tag = sim.lanes[number, kind].tag
            if tag > replica.virtual:
                weight += sim.classes[kind].weight
                first_end = min(first_end, tag)
        if weight == 0:
            return
        needed = (first_end - replica.virtual) * weight
        replica.virtual = first_end if work >= needed else replica.virtual + work / weight
        work -= needed
