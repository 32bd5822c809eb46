"""Future events, and the one rule for ties.

At one instant, events happen in the order of their kinds below, and then of their `precedence`: the earlier request,
or the class listed first.
"""

from sojourn.simulation.kernel import heap
from sojourn.simulation.kernel.clock import tie
from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import Row, Table

# Of a replica, which has one timer for each:
SHIFT, SLOT, COMPLETION = range(3)
REPLICA_TIMERS = 3
# Of a customer, who never needs two at once. The end of a slice is last, so it goes behind those who arrive with it.
UNBLOCKING, ABANDONMENT, MOVE, ENTRY, SLICE = range(3, 8)
KIND_SHIFT = 58


@kernel
def replica_timer(replica: Index, kind: int) -> int:
    return REPLICA_TIMERS * replica + kind


@kernel
def customer_timer(sim: Simulation, customer: Index) -> int:
    return REPLICA_TIMERS * len(sim.replicas) + customer


@kernel
def schedule(sim: Simulation, timer: Index, time: float, kind: int, precedence: int) -> None:
    """Sets a timer, in place of whatever it was set to."""
    _set(sim.timers, sim.state[0], sim.clock[0], timer, time, (kind << KIND_SHIFT) + precedence)


@kernel
def cancel(sim: Simulation, timer: Index) -> None:
    if sim.timers[timer].linked:
        _unset(sim.timers, sim.state[0], timer)


@kernel
def _set(timers: Table, state: Row, clock: Row, timer: Index, time: float, order: int) -> None:
    if time <= clock.now + tie(clock):
        time = clock.now
    node = timers[timer]
    if node.linked:
        if node.key == time and node.order == order:
            return
        state.calendar = heap.remove(timers, state.calendar, timer)
    state.calendar = heap.add(timers, state.calendar, timer, time, order)


@kernel
def _unset(timers: Table, state: Row, timer: Index) -> None:
    state.calendar = heap.remove(timers, state.calendar, timer)


@kernel
def take_next(sim: Simulation) -> int:
    """Moves the clock to the next event, and removes it. Its node still holds its time and order."""
    timers, state, clock = sim.timers, sim.state[0], sim.clock[0]
    timer = state.calendar
    state.calendar = heap.remove(timers, timer, timer)
    if timers[timer].key > clock.now:
        clock.now = timers[timer].key
        if heap.tied_with(timers, state.calendar, timer, tie(clock)):
            timer = heap.level(timers, state.calendar, timer, tie(clock))
            state.calendar = heap.remove(timers, timer, timer)
    return int(timer)
