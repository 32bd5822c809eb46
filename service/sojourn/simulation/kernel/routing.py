"""Where a customer goes next."""

from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.kernel.jit import Index, kernel
from sojourn.simulation.kernel.sampling import draw
from sojourn.simulation.kernel.tables import Simulation
from sojourn.simulation.measurements import Row


@kernel
def next_station(sim: Simulation, customer: Row) -> int:
    """The station after the customer's present one, which is NONE as it enters. NONE is also the way out."""
    kind = sim.classes[customer.kind]
    if kind.in_rounds:
        return _next_in_rounds(sim, customer, kind)
    if customer.station == NONE:
        return _follow(sim, kind.first_route, kind.routes, kind.route_draws)
    flow = sim.flows[customer.kind, customer.station]
    return _follow(sim, flow.first_route, flow.routes, flow.route_draws)


@kernel
def _follow(sim: Simulation, first: int, count: int, stream: Index) -> int:
    """A move that is certain has no stream."""
    uniform = 0.0 if stream == NONE else draw(sim, stream)
    for index in range(first, first + count):
        if uniform < sim.routes[index].edge:
            return int(sim.routes[index].target)
    return NONE


@kernel
def _next_in_rounds(sim: Simulation, customer: Row, kind: Row) -> int:
    """Once each station has been passed over, none has a visit left."""
    station = -1 if customer.station == NONE else int(customer.station)
    for _ in range(len(sim.stations)):
        station += 1
        if station == len(sim.stations):
            station = 0
            customer.round += 1
        chance = sim.flows[customer.kind, station].visits - customer.round
        if chance >= 1 or (chance > 0 and draw(sim, kind.route_draws) < chance):
            return station
    return NONE
