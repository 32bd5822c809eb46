"""Whether a station can keep up with the work that it is offered."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sojourn.model.arrivals import ClosedArrivals, TraceArrivals
from sojourn.model.errors import Unstable
from sojourn.model.queue import Queue
from sojourn.model.station import StationFields
from sojourn.probability.laws import Law
from sojourn.probability.rates import customer_rate
from sojourn.probability.times import law_of
from sojourn.queues.customers import customers_of

# A load this close to the limit is the limit: 49 × (1 / 49) rounds to just below 1.
MARGIN = 1e-12


class Demand(NamedTuple):
    """Customers of one class that stay until they are served."""

    rate: float
    service: Law


def require_stable_queue(queue: Queue) -> None:
    """Raises `Unstable` if the queue is sure to grow without end."""
    if queue.room is None:
        classes = customers_of(queue)
        demands = [
            Demand(customer_rate(each.arrivals), law_of(each.service))
            for each in classes
            if (each.patience is None or queue.starts_at_once)
            and not isinstance(each.arrivals, ClosedArrivals | TraceArrivals)
        ]
        require_stable(queue, demands, len(classes))


def require_stable(station: StationFields, demands: Sequence[Demand], class_count: int, name: str = "") -> None:
    """Raises `Unstable` if the most that the station could ever serve is no more than these demands.

    Without shifts, and without `speed_by_load` under `gps`, every other load is stable.
    """
    if station.discipline == "infinite_server" or not demands:
        return
    loads = [demand.rate * demand.service.mean / station.speed for demand in demands]
    offered = math.fsum(loads)
    needed = max(loads) * class_count if station.discipline == "time_division" else offered
    per_replica = needed if station.forks else needed / station.replicas
    limit = _most_served(station, demands)
    if per_replica < limit * (1 - MARGIN):
        return
    fewest = fewest_servers(station, per_replica)
    subject = f"Station {name!r}" if name else "The queue"
    share = " on each replica" if station.replicas > 1 else ""
    if station.discipline == "time_division":
        reason = f"has a class that brings {per_replica / class_count:.6g} erlangs but owns 1 slot in {class_count}"
    else:
        reason = f"gets {per_replica:.6g} erlangs{share} but keeps up only with less than {limit:.6g}"
    servers = f"at least {fewest:,} servers{share}, or " if fewest < 2**53 else ""
    if fewest < station.servers:
        servers = f"{fewest:,} servers{share}, which 'speed_by_load' makes faster than {station.servers:,}, or "
    replicas = "more replicas, " if station.replicas > 1 and not station.forks else ""
    raise Unstable(
        f"{subject} {reason}. It needs {servers}{replicas}more speed, or a capacity.",
        station=name or "queue",
        offered_load=offered,
        min_servers=fewest if servers else None,
    )


def fewest_servers(station: StationFields, load: float) -> int:
    """The least count of servers that keeps up with `load` erlangs on one replica."""
    load /= 1 - MARGIN
    factors = [] if station.discipline == "processor_sharing" else (station.speed_by_load or [])
    for servers, factor in enumerate(factors, start=1):
        if servers * factor > load:
            return servers
    last = station.speed_by_load[-1] if station.speed_by_load else 1.0
    return max(math.floor(min(load / last, 2.0**62)), len(factors)) + 1


def _most_served(station: StationFields, demands: Sequence[Demand]) -> float:
    """The erlangs that one replica serves while its line never empties; with shifts, an upper bound on that."""
    factors = station.speed_by_load or [1.0]
    if station.discipline == "processor_sharing":
        return station.mean_on_duty * factors[-1]
    if station.shifts is None:
        return station.servers * (
            max(factors) if station.discipline == "gps" else station.speed_factor(station.servers)
        )
    # A server that goes off duty finishes its customer, which takes at most E[S²] / E[S] on average (Lorden).
    counts = station.shifts.servers
    leaving = sum(max(before - after, 0) for before, after in zip(counts, counts[1:] + counts[:1], strict=True))
    overtime = max((law.mean + law.variance / law.mean for _, law in demands if law.mean), default=0.0)
    extra = leaving and leaving * overtime / station.speed / min(factors) / station.shifts.interval_length / len(counts)
    return min(station.mean_on_duty + extra, station.most_servers) * max(factors)
