"""A request's way through the system: it enters, arrives at stations, leaves them, and ends.

A customer comes and goes as one who is not being served, so it counts as waiting at those instants.
"""

import numpy as np

from sojourn.simulation.kernel import calendar, census, disciplines, dispatch, heap, routing, service, statistics
from sojourn.simulation.kernel import tables as t
from sojourn.simulation.kernel.clock import tie
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.sampling import draw
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import LOST, SERVED, Row

# What a step of the journey leaves to be done, besides an outcome that ends the request.
NOTHING, ARRIVE = -1, -2


@kernel
def create(sim: Simulation, kind: int) -> int:
    state = sim.state[0]
    index = int(state.free)
    customer = sim.customers[index]
    state.free, state.spare = customer.next_free, state.spare - 1
    customer.kind, customer.parent, customer.replica = kind, index, NONE
    return index


@kernel
def discard(sim: Simulation, index: Index) -> None:
    state = sim.state[0]
    sim.customers[index].next_free, state.free, state.spare = state.free, index, state.spare + 1


@kernel
def plan_entry(sim: Simulation, index: Index) -> None:
    """After a think time, or after the gap to an open class's next arrival."""
    number = sim.customers[index].kind
    kind = sim.classes[number]
    gap = 0.0 if kind.gap_draws == NONE else draw(sim, kind.gap_draws)
    if gap == np.inf:
        discard(sim, index)
    else:
        sim.state[0].traced_left += kind.traced
        calendar.schedule(sim, calendar.customer_timer(sim, index), sim.clock[0].now + gap, calendar.ENTRY, number)


@kernel
def enter(sim: Simulation, index: Index) -> int:
    customer, clock = sim.customers[index], sim.clock[0]
    kind = sim.classes[customer.kind]
    if not kind.closed:
        plan_entry(sim, create(sim, customer.kind))
    statistics.note_found(sim.books, clock.serial, sim.books.occupancy[0].present)
    customer.serial, customer.ever_delayed = clock.serial, False
    customer.total_wait = customer.total_service = 0.0
    customer.station, customer.target, customer.round = NONE, NONE, 0
    clock.serial += 1
    sim.state[0].measured_inside += statistics.is_measured(sim.books, customer.serial)
    census.count_arrival(sim, kind.scope)
    census.change(sim, kind.scope, +1, +1)
    customer.station = routing.next_station(sim, customer)
    return SERVED if customer.station == NONE else ARRIVE


@kernel
def arrive(sim: Simulation, index: Index) -> int:
    """At `customer.station`. Even a customer who is lost draws its numbers, so the n-th always gets the n-th."""
    customer, now, state = sim.customers[index], sim.clock[0].now, sim.state[0]
    station, flow = sim.stations[customer.station], sim.flows[customer.kind, customer.station]
    customer.ticket, customer.arrived, customer.since = state.tickets, now, now
    customer.wait = customer.service = customer.delay = 0.0
    customer.started, customer.delayed, customer.parts_serving = False, False, 0
    customer.scope = flow.scope
    state.tickets += 1
    census.count_arrival(sim, flow.scope)
    patience = np.inf if flow.patience_draws == NONE else draw(sim, flow.patience_draws)
    forks = station.dispatch == t.FORK_JOIN
    customer.parts = station.replicas if forks else 1
    for copy in range(customer.parts):
        work = draw(sim, flow.work_draws)
        number, customer.target = customer.target, NONE
        if number == NONE:
            number = station.first_replica + copy if forks else dispatch.choose(sim, station)
            if not dispatch.has_room(sim, number):
                census.report_visit(sim, customer, LOST)
                return LOST
            dispatch.occupy(sim, number, +1)
        _add_part(sim, create(sim, customer.kind) if forks else index, index, number, work)
        customer.full_service = work / station.speed
    census.integrate_joint(sim, now)
    census.change(sim, flow.scope, +1, +1)
    if patience < np.inf:
        calendar.schedule(
            sim, calendar.customer_timer(sim, index), now + patience, calendar.ABANDONMENT, customer.serial
        )
    return NOTHING


@kernel
def _add_part(sim: Simulation, index: Index, parent: Index, number: Index, work: float) -> None:
    part, customer = sim.customers[index], sim.customers[parent]
    part.parent, part.replica, part.work = parent, number, work
    part.station, part.serial, part.ticket = customer.station, customer.serial, customer.ticket
    disciplines.join(sim, index)
    service.unsettle(sim, number)


@kernel
def vacate(sim: Simulation, part: Row) -> None:
    """A part gives up its place."""
    dispatch.occupy(sim, part.replica, -1)
    service.unsettle(sim, part.replica)
    part.replica = NONE


@kernel
def seek_place(sim: Simulation, index: Index, following: Index) -> bool:
    """Whether a customer who has been served can go on. If the next station blocks it, it keeps its server."""
    customer = sim.customers[index]
    if following == NONE or not sim.stations[following].blocks:
        return True
    customer.target = number = dispatch.choose(sim, sim.stations[following])
    if following == customer.station and sim.stations[following].dispatch == t.SHORTEST_QUEUE:
        customer.target = number = number if dispatch.has_room(sim, number) else customer.replica
    if number == customer.replica or dispatch.has_room(sim, number):  # its own place is as good as a free one
        dispatch.occupy(sim, number, +1)
        return True
    hold_server(sim, customer, +1)
    door, state = dispatch.door_of(sim, number), sim.state[0]
    door.door = heap.add(sim.ranks, door.door, index, 0.0, state.turns)
    state.turns += 1
    return False


@kernel
def hold_server(sim: Simulation, customer: Row, step: int) -> None:
    sim.replicas[customer.replica].blocked += step
    if sim.stations[customer.station].has_lanes:
        sim.lanes[customer.replica, customer.kind].blocked += step


@kernel
def end_visit(sim: Simulation, customer: Row, outcome: int) -> None:
    clock = sim.clock[0]
    customer.wait += clock.now - customer.since
    # The clock's rounding must not make a service of 1 last 1.0000000000002.
    if abs(customer.service - customer.full_service) <= tie(clock) and outcome == SERVED:
        customer.service = customer.full_service
    customer.delayed |= outcome != SERVED
    customer.ever_delayed |= customer.delayed | (customer.wait > 0)
    customer.total_wait += customer.wait
    customer.total_service += customer.service
    if customer.replica != NONE:
        vacate(sim, customer)
    census.integrate_joint(sim, clock.now)
    census.change(sim, customer.scope, -1, -1)
    census.report_visit(sim, customer, outcome)


@kernel
def end_request(sim: Simulation, index: Index, outcome: int) -> None:
    customer, clock, state = sim.customers[index], sim.clock[0], sim.state[0]
    kind = sim.classes[customer.kind]
    if state.is_network:
        census.change(sim, kind.scope, -1, -1)
        census.report_request(sim, customer, outcome, customer.ever_delayed and outcome != LOST)
    if outcome == SERVED:
        statistics.note_completion(sim.books, clock.now)
        if statistics.is_measured(sim.books, customer.serial):
            statistics.note_wait(sim.books, customer.serial, customer.total_wait)
    state.measured_inside -= statistics.is_measured(sim.books, customer.serial)
    state.traced_left -= kind.traced
    if kind.closed and state.admitting:
        plan_entry(sim, index)
    else:
        discard(sim, index)
