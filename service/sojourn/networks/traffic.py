"""How much traffic reaches each station, and whether it can be served."""

from sojourn.model.arrivals import ClosedArrivals, TraceArrivals
from sojourn.networks.layout import Layout
from sojourn.probability.laws import Floats
from sojourn.probability.rates import customer_rate
from sojourn.probability.times import law_of
from sojourn.queues.stability import Demand, require_stable


def require_stable_layout(layout: Layout) -> None:
    """Raises `Unstable`, with the station's name, if some line is sure to grow without end.

    Only traffic that is certain to arrive is counted, so none from a station where it can be lost or give up.
    """
    demands: list[list[Demand]] = [[] for _ in layout.stations]
    for path in layout.paths:
        if not isinstance(path.arrivals, ClosedArrivals | TraceArrivals):
            leaking = layout.losing(path) | layout.giving_up(path)
            rates = customer_rate(path.arrivals) * path.routing.visits(leaking)
            for index in path.services.keys() - leaking:
                demands[index].append(Demand(float(rates[index]), law_of(path.services[index])))
    for index, (station, name) in enumerate(zip(layout.stations, layout.names, strict=True)):
        # Customers blocked upstream are safe only if they have somewhere to pile up, and there they can give up.
        if index not in layout.blocking or not any(layout.giving_up(p) | layout.losing(p) for p in layout.paths):
            require_stable(station, demands[index], len(layout.paths), name)


def stability_is_settled(layout: Layout) -> bool:
    """Whether passing `require_stable_layout` proves that there is a steady state."""
    if any(each.shifts or (each.discipline == "gps" and each.speed_by_load) for each in layout.stations):
        return False
    if len(layout.paths) > 1 and not layout.is_open:
        return False
    if not layout.is_network:
        return len(layout.paths) == 1 or not any(map(layout.giving_up, layout.paths))
    leaks = any(map(layout.giving_up, layout.paths)) or any(each.room for each in layout.stations)
    # With several classes, priorities can starve stations in turn although none is overloaded (Rybko and Stolyar).
    return not leaks and len(layout.paths) == 1


def work_per_request(layout: Layout) -> list[Floats]:
    """For each class, the server time that one request takes at each station, were none lost."""
    demands = []
    for path in layout.paths:
        work = path.routing.visits().copy()
        for index, service in path.services.items():
            station = layout.stations[index]
            work[index] *= law_of(service).mean / station.speed * (station.replicas if station.forks else 1)
        demands.append(work)
    return demands


def offered_loads(layout: Layout) -> list[float]:
    """Roughly the erlangs at each station: all open traffic, and closed users as if they never waited."""
    loads = [0.0] * len(layout.stations)
    for rate, work in zip(unhindered_rates(layout), work_per_request(layout), strict=True):
        loads = [load + rate * float(each) for load, each in zip(loads, work, strict=True)]
    return loads


def unhindered_rates(layout: Layout) -> list[float]:
    """Each class's requests per unit of time, if nobody waits."""
    rates = []
    for path, work in zip(layout.paths, work_per_request(layout), strict=True):
        if isinstance(path.arrivals, ClosedArrivals):
            thinking = law_of(path.arrivals.think_time).mean if path.arrivals.think_time else 0.0
            rates.append(path.arrivals.population / (thinking + float(work.sum())))
        else:
            rates.append(customer_rate(path.arrivals))
    return rates
