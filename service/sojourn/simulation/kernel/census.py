"""Keeps count of who is where, and reports each stay as it ends."""

from sojourn.simulation.kernel import statistics
from sojourn.simulation.kernel.clock import is_measured
from sojourn.simulation.kernel.jit import kernel, subroutine
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import SERVED, Row, Table


@kernel
def change(sim: Simulation, scope: int, present: int, waiting: int) -> None:
    """Changes the numbers in a scope and in its parent. A scope of −1 is none."""
    _change(sim.occupancy, sim.pmf, sim.parents, scope, sim.clock[0].now, present, waiting)


@subroutine
def _change(occupancy: Table, pmf: Table, parents: Table, scope: int, now: float, present: int, waiting: int) -> None:
    while scope >= 0:
        levels = occupancy[scope]
        if levels.since != now:
            statistics.integrate(occupancy, pmf, scope, now)
        levels.present += present
        levels.waiting += waiting
        scope = parents[scope]


@kernel
def change_busy(sim: Simulation, scope: int, servers: float) -> None:
    """Busy servers are counted only for one class at one station, and summed afterwards."""
    change(sim, scope, 0, 0)
    sim.occupancy[scope].busy += servers


@kernel
def count_arrival(sim: Simulation, scope: int) -> None:
    while scope >= 0:
        sim.occupancy[scope].arrivals += 1
        scope = sim.parents[scope]


@kernel
def integrate_joint(sim: Simulation, now: float) -> None:
    """Call it before the number at any station changes."""
    state = sim.state[0]
    span, state.joint_since = now - state.joint_since, now
    for index in range(len(sim.joint) if span else 0):
        station = 0
        while sim.occupancy[sim.stations[station].scope].present == sim.joint_states[index, station]:
            station += 1
            if station == len(sim.stations):
                sim.joint[index] += span
                break


@kernel
def report_visit(sim: Simulation, customer: Row, outcome: int) -> None:
    stay = _report(sim, customer, sim.flows[customer.kind, customer.station].scope, outcome)
    stay.serial, stay.arrived, stay.delayed = customer.ticket, customer.arrived, customer.delayed
    stay.delay, stay.wait, stay.service = customer.delay, customer.wait, customer.service


@kernel
def report_request(sim: Simulation, customer: Row, outcome: int, delayed: bool) -> None:
    stay = _report(sim, customer, sim.classes[customer.kind].scope, outcome)
    stay.serial, stay.arrived, stay.delayed = customer.serial, customer.entered, delayed
    stay.delay, stay.wait, stay.service = customer.total_wait, customer.total_wait, customer.total_service


@kernel
def _report(sim: Simulation, customer: Row, scope: int, outcome: int) -> Row:
    """The row to fill in. That of a customer who is not measured is written over by the next."""
    clock = sim.clock[0]
    stay = sim.stays[clock.stays]
    clock.stays += is_measured(clock, customer.serial)
    stay.scope, stay.outcome = scope, outcome
    while scope >= 0 and outcome == SERVED:
        sim.occupancy[scope].completions += 1
        scope = sim.parents[scope]
    return stay
