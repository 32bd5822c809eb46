"""Random numbers, taken from pools that Python fills."""

import numpy as np

from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.tables import Simulation


@kernel
def draw(sim: Simulation, stream: Index) -> float:
    """Past its `low` mark, a pool still holds enough for the rest of the event."""
    pool = sim.pools[stream]
    place = pool.next
    pool.next += 1
    if place >= pool.low:
        sim.state[0].starved = True
    return float(sim.draws[np.uint64(place)])


@kernel
def pick(sim: Simulation, stream: Index, count: int) -> int:
    """One of 0 … count − 1, from a stream of uniform numbers."""
    return min(int(draw(sim, stream) * count), count - 1)
