"""Which replica a customer goes to, and whether it has room."""

from sojourn.simulation.kernel import calendar, heap
from sojourn.simulation.kernel import tables as t
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, kernel, subroutine
from sojourn.simulation.kernel.sampling import pick
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import Row, Table


@kernel
def choose(sim: Simulation, station: Row) -> int:
    first: int = station.first_replica
    if station.replicas == 1:
        return first
    if station.dispatch == t.IN_TURN:
        station.turn += 1
        return int(first + (station.turn - 1) % station.replicas)
    if station.dispatch == t.SHORTEST_QUEUE:
        tied = _first_above(sim.by_load, station, sim.by_load[first].present) - first
        return int(sim.by_load[first + pick(sim, station.dispatch_draws, tied)].replica)
    one = pick(sim, station.dispatch_draws, station.replicas)
    if station.dispatch == t.POWER_OF_TWO:
        other = (one + 1 + pick(sim, station.dispatch_draws, station.replicas - 1)) % station.replicas
        if sim.replicas[first + other].present < sim.replicas[first + one].present:
            one = other
    return first + one


@kernel
def has_room(sim: Simulation, number: Index) -> bool:
    """A server that is off duty but still holds its customer does not take a place from the waiting room."""
    replica = sim.replicas[number]
    station = sim.stations[replica.station]
    held = 0 if station.discipline == t.PROCESSOR_SHARING else replica.serving + replica.blocked
    if station.discipline == t.GPS:
        held = min(held, 1)
    return bool(replica.present < min(station.capacity, max(replica.on_duty, held) + station.waiting_room))


@kernel
def occupy(sim: Simulation, number: Index, step: int) -> None:
    """Takes a place (+1) or gives one up (−1)."""
    station = sim.stations[sim.replicas[number].station]
    if station.dispatch == t.SHORTEST_QUEUE:
        _keep_in_order(sim.replicas, sim.by_load, station, number, step)
    sim.replicas[number].present += step


@subroutine
def _keep_in_order(replicas: Table, by_load: Table, station: Row, number: Index, step: int) -> None:
    """Swaps a replica to the end of its equals that it is about to leave by."""
    replica = replicas[number]
    if step > 0:
        place = _first_above(by_load, station, replica.present) - 1
    else:
        place = _first_above(by_load, station, replica.present - 1)
    other = by_load[place].replica
    by_load[place].replica, by_load[replica.place].replica = number, other
    by_load[place].present += step
    replicas[other].place, replica.place = replica.place, place


@subroutine
def _first_above(by_load: Table, station: Row, present: int) -> int:
    low, high = int(station.first_replica), int(station.first_replica + station.replicas)
    while low < high:
        middle = (low + high) // 2
        if by_load[middle].present <= present:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def door_of(sim: Simulation, number: Index) -> Row:
    """The replica that lists those blocked on this one. With `shortest_queue` they take the first place anywhere."""
    station = sim.stations[sim.replicas[number].station]
    return sim.replicas[station.first_replica if station.dispatch == t.SHORTEST_QUEUE else number]


@kernel
def unblock(sim: Simulation, number: Index) -> None:
    """Promises a replica's free places to those who have been blocked longest."""
    door = door_of(sim, number)
    while door.door != NONE and has_room(sim, number):
        index = door.door
        door.door = heap.remove(sim.ranks, index, index)
        occupy(sim, number, +1)
        sim.customers[index].target = number
        timer, serial = calendar.customer_timer(sim, index), sim.customers[index].serial
        calendar.schedule(sim, timer, sim.clock[0].now, calendar.UNBLOCKING, serial)
