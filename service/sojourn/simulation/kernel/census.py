"""Keeps count of who is where, and reports each stay as it ends. What happens in a scope happens in its parent too."""

from sojourn.simulation.kernel import statistics
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import SERVED, Row


@kernel
def change(sim: Simulation, scope: Index, present: float, waiting: float) -> None:
    while scope != NONE:
        levels = statistics.levels_at(sim.books, scope, sim.clock[0].now)
        levels.present += present
        levels.waiting += waiting
        scope = sim.parents[scope]


@kernel
def change_busy(sim: Simulation, scope: Index, servers: float) -> None:
    """Busy servers are counted only for one class at one station, and summed afterwards."""
    statistics.levels_at(sim.books, scope, sim.clock[0].now).busy += servers


@kernel
def count_arrival(sim: Simulation, scope: Index) -> None:
    while scope != NONE:
        sim.books.occupancy[scope].arrivals += 1
        scope = sim.parents[scope]


@kernel
def integrate_joint(sim: Simulation, now: float) -> None:
    """Call it before the number at any station changes."""
    for index in range(len(sim.joint)):
        station = 0
        while sim.books.occupancy[sim.stations[station].scope].present == sim.joint_states[index, station]:
            station += 1
            if station == len(sim.stations):
                sim.joint[index] += now - sim.state[0].joint_since
                break
    sim.state[0].joint_since = now


@kernel
def report_visit(sim: Simulation, customer: Row, outcome: int) -> None:
    scope, delay, wait, service = customer.scope, customer.delay, customer.wait, customer.service
    if statistics.is_measured(sim.books, customer.serial):
        statistics.keep_stay(sim.books, scope, customer.ticket, outcome, customer.arrived, delay, wait, service)
    _report(sim, scope, customer.serial, outcome, customer.delayed, delay, wait, service)


@kernel
def report_request(sim: Simulation, customer: Row, outcome: int, delayed: bool) -> None:
    scope, wait, service = sim.classes[customer.kind].scope, customer.total_wait, customer.total_service
    if statistics.is_measured(sim.books, customer.serial):
        statistics.keep_stay(sim.books, scope, customer.serial, outcome, 0.0, wait, wait, service)
    _report(sim, scope, customer.serial, outcome, delayed, wait, wait, service)


@kernel
def _report(
    sim: Simulation, scope: Index, serial: int, outcome: int, delayed: bool, delay: float, wait: float, service: float
) -> None:
    while scope != NONE:
        sim.books.occupancy[scope].completions += outcome == SERVED
        if statistics.is_measured(sim.books, serial):
            statistics.count_stay(sim.books, scope, outcome, delayed, delay, wait, service)
        scope = sim.parents[scope]
