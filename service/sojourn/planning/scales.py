"""Where the values of each knob stand on the search's ladder, and where a search should start."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.errors import InvalidRequest
from sojourn.model.station import StationFields
from sojourn.networks import traffic
from sojourn.networks.layout import Layout, layout_of
from sojourn.planning.knobs import Knob, open_rate
from sojourn.planning.search import Ladder
from sojourn.queues.stability import fewest_servers

REACH = 1e12  # a continuous search covers this factor on each side of its start
FAR = 1e3


@dataclass(frozen=True)
class Scale:
    ladder: Ladder
    value: Callable[[int], float]
    is_open_ended: bool = False  # the lowest rung is only where the search gives up
    is_continuous: bool = False


def scale_of(knob: Knob, least: float | None, most: float | None, resolution: float, hint: float | None) -> Scale:
    """`least` and `most` are the caller's bounds, and `hint` is a value that is likely near the answer."""
    layout = layout_of(knob.at(1.0) if knob.vary == "arrival_rate" and not open_rate(knob.system) else knob.system)
    station, load = layout.stations[knob.station], traffic.offered_loads(layout)[knob.station]
    match knob.vary:
        case "speed":
            start = hint or station.speed * (1.25 * load / _places(station) or 1.0)
            return _continuous(start, least, most, resolution, leaner=-1)
        case "arrival_rate":
            return _continuous(hint or 0.8 * _saturating_rate(layout), least, most, resolution, leaner=+1)
        case "population":
            low, high = whole_bounds(1, limits.COUNT, least, most or max(limits.SIZING_COUNT, least or 0))
            users = next(path.arrivals.population for path in layout.paths if isinstance(path.arrivals, ClosedArrivals))
            start = int(hint or users / (_highest_utilization(layout) or 1.0))
            return Scale(Ladder(-high, -low, -start, _stride(start)), lambda rung: -rung, is_open_ended=most is None)
    low, high = count_bounds(station, knob.vary, load, least, most, resolution)
    start = int(hint or _first_count(station, knob.vary, load))
    irregular = range(low, min(high, len(station.speed_by_load or ())) + 1 if _thrashes(station) else 0)
    stride = 1 if hint else _stride(start)
    return Scale(Ladder(low, high, start, stride, irregular=irregular if knob.vary == "servers" else range(0)), int)


def count_bounds(
    station: StationFields, vary: str, load: float, least: float | None, most: float | None, resolution: float
) -> tuple[int, int]:
    low = station.most_servers if vary == "capacity" else 1
    high = min(station.capacity or limits.COUNT, limits.SERVERS) if vary == "servers" else limits.COUNT
    # Unlike an idle server, an idle replica takes time to simulate.
    plenty = min((load + 1) / resolution, limits.SIZING_COUNT) if vary == "replicas" else limits.SIZING_COUNT
    return whole_bounds(low, high, least, most or max(plenty, min(16 * load, high), 2 * low, least or 0))


def whole_bounds(low: int, high: int, least: float | None, most: float | None) -> tuple[int, int]:
    first, last = max(low, math.ceil(least or 0)), min(high, math.floor(most or high))
    if first > last:
        detail = f"No whole number from {low:,} to {high:,} lies within 'min' and 'max'."
        raise InvalidRequest(detail, "/max" if most is not None and most < first else "/min")
    return first, last


def _first_count(station: StationFields, vary: str, load: float) -> float:
    load = min(load, limits.SIZING_COUNT**2)
    if vary == "servers":
        share = load / station.replicas
        return fewest_servers(station, share) + math.sqrt(share) / 2
    return station.most_servers if vary == "capacity" else 1 + (0 if station.forks else load / station.mean_on_duty)


def _stride(count: int) -> int:
    """The spare servers that a target needs grow as the square root of the load."""
    return max(math.isqrt(count) // 4, 1)


def _thrashes(station: StationFields) -> bool:
    """Whether one more server can lower the total speed."""
    totals = [count * factor for count, factor in enumerate(station.speed_by_load or (), start=1)]
    return any(after < before for before, after in pairwise(totals))


def _places(station: StationFields) -> float:
    if station.discipline == "infinite_server":
        return len(station.speed_by_load or [1.0]) * station.replicas
    return station.mean_on_duty * station.replicas * station.speed_factor(station.most_servers)


def _highest_utilization(layout: Layout) -> float:
    return max(load / _places(each) for each, load in zip(layout.stations, traffic.offered_loads(layout), strict=True))


def _saturating_rate(layout: Layout) -> float:
    return open_rate(layout.system) / (_highest_utilization(layout) or 1.0)


def _continuous(start: float, least: float | None, most: float | None, resolution: float, leaner: int) -> Scale:
    """Rungs are a fixed ratio apart. `leaner` is +1 if a larger value asks more of the system, and −1 if less."""
    start = min(max(start, least or limits.SMALLEST), most or limits.LARGEST)
    # Toward the generous end, a metric has stopped moving long before the resolution runs out.
    down, up = (min(REACH, 10 / resolution), REACH)[::leaner]
    lowest, highest = least or max(start / down, limits.SMALLEST), most or min(start * up, limits.LARGEST)

    def rung(value: float) -> float:
        return -leaner * math.log(value / start) / resolution

    def value(rung: int) -> float:
        # Rounding to the resolution spares the reader digits that mean nothing.
        rounded = float(f"{start * math.exp(-leaner * rung * resolution):.{math.ceil(-math.log10(resolution))}e}")
        return bounds[0] if rung <= low else bounds[1] if rung >= high else min(max(rounded, lowest), highest)

    bounds = (highest, lowest) if leaner > 0 else (lowest, highest)
    low, high = math.floor(rung(bounds[0])), math.ceil(rung(bounds[1]))
    open_ended = not (most if leaner > 0 else least)
    far = -math.log(FAR) / resolution if open_ended else -math.inf
    ladder = Ladder(low, high, 0, math.ceil(0.1 / resolution), math.log(FAR) / 2 / resolution, far)
    return Scale(ladder, value, open_ended, is_continuous=True)
