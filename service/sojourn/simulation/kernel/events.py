"""The general event loop, and what each event does.

Each large step is called from one place only. Kernels are compiled into their callers, so that keeps the code small.
"""

import numpy as np

from sojourn.simulation.kernel import (
    calendar,
    census,
    disciplines,
    dispatch,
    finishing,
    journey,
    routing,
    service,
    statistics,
)
from sojourn.simulation.kernel.clock import PAUSED, STOPPED, TIME_UP
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, entry_point, kernel
from sojourn.simulation.kernel.journey import ARRIVE, NOTHING
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import ABANDONED, SERVED


@entry_point
def run(sim: Simulation) -> int:
    clock, state = sim.clock[0], sim.state[0]
    while not (state.starved or state.spare < state.reserve or clock.events >= state.stop_events):
        if state.traced_left == 0 or (state.draining and state.measured_inside == 0):
            return STOPPED
        time = np.inf if state.calendar == NONE else sim.timers[state.calendar].key
        if time > clock.until or time == np.inf:
            return TIME_UP
        if time > clock.horizon:
            clock.leap = time
            return PAUSED
        timer = calendar.take_next(sim)
        kind = sim.timers[timer].order >> calendar.KIND_SHIFT
        if kind == calendar.ENTRY and clock.serial == clock.last_serial:
            calendar.schedule(sim, timer, clock.now, kind, sim.timers[timer].order - (kind << calendar.KIND_SHIFT))
            return STOPPED
        _happen(sim, timer, kind)
    return PAUSED


@entry_point
def add_source(sim: Simulation, kind: int, count: int) -> int:
    """Adds users of a closed class, or the first arrival of an open one, while the pools last. Returns how many."""
    added = 0
    while added < count and not sim.state[0].starved:
        journey.plan_entry(sim, journey.create(sim, kind))
        added += 1
    return added


@entry_point
def start_shifts(sim: Simulation, station: int, end: float) -> None:
    first = sim.stations[station].first_replica
    for number in range(first, first + sim.stations[station].replicas):
        calendar.schedule(sim, calendar.replica_timer(number, calendar.SHIFT), end, calendar.SHIFT, number)


@entry_point
def integrate_joint(sim: Simulation, now: float) -> None:
    census.integrate_joint(sim, now)


@kernel
def _happen(sim: Simulation, timer: Index, kind: int) -> None:
    """One event, and the move that it leads to."""
    clock, state = sim.clock[0], sim.state[0]
    while True:
        clock.events += 1
        moving = _handle(sim, timer, kind)
        while state.unsettled:
            state.unsettled -= 1
            service.settle(sim, sim.unsettled[state.unsettled])
            dispatch.unblock(sim, sim.unsettled[state.unsettled])
        if moving == NONE:
            return
        timer, kind = calendar.customer_timer(sim, moving), calendar.MOVE
        # A move is an arrival, so it waits for the other departures of this instant. Mostly there are none.
        if state.calendar != NONE and sim.timers[state.calendar].key <= clock.now:
            calendar.schedule(sim, timer, clock.now, kind, sim.customers[moving].serial)
            return


@kernel
def _handle(sim: Simulation, timer: Index, kind: int) -> int:
    """Returns the customer who is now on the move between stations, if there is one."""
    number, index = timer // calendar.REPLICA_TIMERS, timer - calendar.customer_timer(sim, 0)
    step = NOTHING
    if kind == calendar.COMPLETION or kind == calendar.UNBLOCKING or kind == calendar.ABANDONMENT:
        index, step = _leave_station(sim, kind, number, index)
        if step == ARRIVE:
            return index
    elif kind == calendar.ENTRY and sim.state[0].admitting:
        step = journey.enter(sim, index)
    elif kind == calendar.MOVE:
        step = ARRIVE
    elif kind == calendar.SLICE:
        _end_slice(sim, index)
    elif kind == calendar.SHIFT:
        _change_shift(sim, number)
    elif kind == calendar.SLOT:
        service.unsettle(sim, number)
    if step == ARRIVE:
        step = journey.arrive(sim, index)
    if step != NOTHING:
        journey.end_request(sim, index, step)
    return NONE


@kernel
def _leave_station(sim: Simulation, kind: int, number: Index, index: Index) -> tuple[int, int]:
    """Returns the customer, and what is left to do: it arrives elsewhere, or its request ends with an outcome."""
    outcome, following = SERVED, NONE
    if kind == calendar.COMPLETION:
        index = _complete_part(sim, number)
        if index == NONE:
            return index, NOTHING
        following = routing.next_station(sim, sim.customers[index])
        if not journey.seek_place(sim, index, following):
            return index, NOTHING
    elif kind == calendar.UNBLOCKING:
        journey.hold_server(sim, sim.customers[index], -1)
        following = sim.replicas[sim.customers[index].target].station
    else:
        disciplines.leave_line(sim, index)
        outcome = ABANDONED
    customer = sim.customers[index]
    journey.end_visit(sim, customer, outcome)
    if following == NONE:
        return index, outcome
    customer.station = following
    return index, ARRIVE


@kernel
def _complete_part(sim: Simulation, number: Index) -> int:
    """Returns the customer whose service this ends, or NONE if it has other parts left."""
    index = finishing.take_due(sim, sim.replicas[number])
    service.unsettle(sim, number)
    if index == NONE:
        return NONE
    parent = int(sim.customers[index].parent)
    service.stop(sim, index)
    if parent != index:
        journey.vacate(sim, sim.customers[index])
        journey.discard(sim, index)
    sim.customers[parent].parts -= 1
    return NONE if sim.customers[parent].parts else parent


@kernel
def _end_slice(sim: Simulation, index: Index) -> None:
    number = sim.customers[index].replica
    replica = sim.replicas[number]
    if replica.waiting == NONE or replica.serving + replica.blocked > replica.on_duty:
        service.start_slice(sim, index)  # nobody could take over
    else:
        replica.expired = index
        service.unsettle(sim, number)


@kernel
def _change_shift(sim: Simulation, number: Index) -> None:
    replica = sim.replicas[number]
    station = sim.stations[replica.station]
    replica.shift = (replica.shift + 1) % station.shifts
    on_duty = int(sim.constants[station.first_shift + replica.shift])
    statistics.levels_at(sim.books, station.scope, sim.clock[0].now).on_duty += on_duty - replica.on_duty
    replica.on_duty = on_duty
    service.unsettle(sim, number)
    end = sim.clock[0].now + station.shift_length
    calendar.schedule(sim, calendar.replica_timer(number, calendar.SHIFT), end, calendar.SHIFT, number)
