"""The busiest station, and the bounds that hold whatever the distributions are (operational analysis)."""

import math
from collections.abc import Sequence

from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.network import Network
from sojourn.model.solution import Bounds
from sojourn.model.station import StationFields
from sojourn.networks.layout import Layout, layout_of
from sojourn.networks.traffic import unhindered_rates, work_per_request
from sojourn.probability.times import law_of

UNKNOWN = Bounds(max_throughput=None, min_response_time=None, saturation_population=None)


def bounds(network: Network) -> Bounds:
    """Without solving the network. So they are null where the mix of the requests or their paths depend on the load."""
    layout = layout_of(network)
    has_users = any(isinstance(path.arrivals, ClosedArrivals) for path in layout.paths)
    if (has_users and len(layout.paths) > 1) or any(path.patiences or layout.losing(path) for path in layout.paths):
        return UNKNOWN
    return bounds_of(layout, [work.tolist() for work in work_per_request(layout)], unhindered_rates(layout))


def bounds_of(layout: Layout, demands: Sequence[Sequence[float]], throughputs: Sequence[float]) -> Bounds:
    """At the mix of these throughputs. `demands` are each class's server time at each station, at its plain `speed`."""
    mix = shares_of(throughputs)
    most, least = math.inf, 0.0
    for index, station in enumerate(layout.stations):
        if demand := sum(share * each[index] for share, each in zip(mix, demands, strict=True)):
            fastest, capacity = _speeds(station)
            most = min(most, capacity * station.replicas / demand)
            least += demand / fastest / (station.replicas if station.forks else 1)
    users = [path.arrivals for path in layout.paths if isinstance(path.arrivals, ClosedArrivals)]
    saturation = None
    if len(users) == len(mix):
        thinking = [law_of(each.think_time).mean if each.think_time else 0.0 for each in users]
        saturation = (least + sum(share * time for share, time in zip(mix, thinking, strict=True))) * most
    return Bounds(max_throughput=most, min_response_time=least, saturation_population=saturation)


def _speeds(station: StationFields) -> tuple[float, float]:
    """The most that `speed_by_load` allows one customer, and one replica."""
    servers = math.inf if station.discipline == "infinite_server" else station.most_servers
    if not station.speed_by_load:
        return 1.0, servers if station.shifts is None else station.mean_on_duty
    all_served = station.discipline in ("processor_sharing", "gps", "infinite_server")
    factors = list(enumerate(station.speed_by_load[: None if all_served else station.most_servers], start=1))
    return (
        max(factor * min(servers / count, 1.0) for count, factor in factors),
        max(servers * factors[-1][1], *(factor * min(count, servers) for count, factor in factors)),
    )


def shares_of(rates: Sequence[float], if_idle: Sequence[float] | None = None) -> list[float]:
    """Without any traffic, times are those of a lone arrival, which is of each class equally often."""
    weights = rates if any(rates) else if_idle if if_idle and any(if_idle) else [1.0] * len(rates)
    total = math.fsum(weights)
    return [weight / total for weight in weights]


def bottleneck_of(names: Sequence[str], utilizations: Sequence[float | None]) -> str | None:
    busiest = max(range(len(names)), key=lambda index: utilizations[index] or 0.0)
    return names[busiest] if utilizations[busiest] else None
