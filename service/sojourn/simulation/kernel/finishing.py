"""The parts in service at a replica, in the order in which they will finish.

One heap would do. But a heap of 100,000 does not fit the processor's cache, and each removal then misses it a dozen
times. So a crowded replica sorts later finishes into a wheel of small heaps, each for a stretch of progress, and
`finishing` takes one in only when its turn comes.
"""

from sojourn.simulation.kernel import heap
from sojourn.simulation.kernel.clock import tie
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, kernel, subroutine
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import Row, Table


@kernel
def add(sim: Simulation, replica: Row, index: Index, finish: float, progress: float) -> None:
    part = sim.customers[index]
    part.spoke = -1
    if replica.serving >= sim.state[0].crowd and replica.wheel != NONE:
        if replica.spokes_in_use == 0:
            replica.wheel_from = progress
        ahead = (finish - replica.wheel_from) / sim.stations[replica.station].spoke_width
        if 0 <= ahead < sim.wheels.shape[1]:
            part.spoke = replica.next_spoke + int(ahead)
            wheel, place = sim.wheels[replica.wheel], part.spoke % sim.wheels.shape[1]
            replica.spokes_in_use += wheel[place] == NONE
            wheel[place] = heap.add(sim.finishes, wheel[place], index, finish, part.ticket)
            _keep_ahead(sim, replica)
            return
    replica.finishing = heap.add(sim.finishes, replica.finishing, index, finish, part.ticket)


@kernel
def remove(sim: Simulation, replica: Row, index: Index) -> None:
    spoke = sim.customers[index].spoke
    if spoke >= replica.next_spoke:
        wheel, place = sim.wheels[replica.wheel], spoke % sim.wheels.shape[1]
        wheel[place] = heap.remove(sim.finishes, wheel[place], index)
        replica.spokes_in_use -= wheel[place] == NONE
    else:
        replica.finishing = heap.remove(sim.finishes, replica.finishing, index)
        _keep_ahead(sim, replica)


@kernel
def take_due(sim: Simulation, replica: Row) -> int:
    """Removes the first part. If others are due too but for rounding, it only puts them in order, and gives NONE."""
    first, width = replica.finishing, tie(sim.clock[0]) * replica.rate
    replica.finishing = heap.remove(sim.finishes, first, first)
    _keep_ahead(sim, replica)
    if heap.tied_with(sim.finishes, replica.finishing, first, width) and sim.finishes[first].key != replica.levelled:
        replica.levelled = sim.finishes[first].key
        replica.finishing = heap.level(sim.finishes, replica.finishing, first, width)
        return NONE
    return int(first)


@kernel
def _keep_ahead(sim: Simulation, replica: Row) -> None:
    if replica.spokes_in_use:
        _turn(sim.finishes, sim.wheels[replica.wheel], replica, sim.stations[replica.station].spoke_width)


@subroutine
def _turn(finishes: Table, wheel: Table, replica: Row, width: float) -> None:
    """Takes in spokes until the first in `finishing` is well before all that are left on the wheel."""
    while replica.spokes_in_use and (
        replica.finishing == NONE or finishes[replica.finishing].key + width > replica.wheel_from
    ):
        place = replica.next_spoke % len(wheel)
        if wheel[place] != NONE:
            replica.finishing = heap.join(finishes, replica.finishing, wheel[place])
            wheel[place], replica.spokes_in_use = NONE, replica.spokes_in_use - 1
        replica.next_spoke, replica.wheel_from = replica.next_spoke + 1, replica.wheel_from + width
