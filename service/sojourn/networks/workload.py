"""A network as the formulas see it: what each class asks of each station, and how each station serves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals, PoissonArrivals, RenewalArrivals
from sojourn.model.errors import InvalidRequest, NeedsSimulation
from sojourn.model.quantities import always_zero
from sojourn.model.station import StationFields
from sojourn.networks.layout import Layout, Path
from sojourn.probability import laws
from sojourn.probability.laws import Floats, Law
from sojourn.probability.rates import customer_rate
from sojourn.probability.times import law_of

LAST_COME = ("lcfs", "lcfs_preemptive")
LINES = ("fcfs", "random", "priority", *LAST_COME)
DISCIPLINES = (*LINES, "processor_sharing", "infinite_server")
# Means that differ by less than this are one mean, given once as a rate and once as a time.
SAME_MEAN = 1e-14


class Call(NamedTuple):
    """What one class asks of one station. `mean` and `variance` are of one visit's time at the station's speed."""

    visits: float
    mean: float
    variance: float
    law: Law

    @property
    def demand(self) -> float:
        return self.visits * self.mean


@dataclass(frozen=True)
class Centre:
    """One station. Where nobody can ever lack a server, it is an `infinite_server` whatever it was given as."""

    discipline: str
    servers: float
    replicas: int
    factors: tuple[float, ...]
    """Those of `speed_by_load` that can apply. Factors that never vary are part of the speed, and leave this empty."""
    calls: dict[int, Call]
    """By class."""
    speed: float = 1.0

    @property
    def has_line(self) -> bool:
        return self.discipline in LINES

    @property
    def keeps_pace(self) -> bool:
        """Whether a service takes the same time whoever else is present."""
        return self.discipline != "processor_sharing" and not self.factors

    @property
    def is_delay(self) -> bool:
        return self.discipline == "infinite_server" and not self.factors

    @property
    def has_variance(self) -> bool:
        return all(math.isfinite(call.variance) for call in self.calls.values())

    @property
    def full_speed(self) -> float:
        """The work that a crowded replica does per unit of time."""
        return self.servers * (self.factors[-1] if self.factors else 1.0)

    @property
    def has_product_form(self) -> bool:
        """Symmetric disciplines take any service (Kelly). Preemption is symmetric on one server only."""
        if not self.has_line or (self.discipline == "lcfs_preemptive" and self.servers == 1):
            return True
        if self.discipline == "priority":
            return False
        means = [call.mean for call in self.calls.values()]
        return all(isinstance(call.law, laws.Exponential) for call in self.calls.values()) and (
            not means or max(means) <= min(means) * (1 + SAME_MEAN)
        )

    def factor(self, present: Floats) -> Floats:
        """On each server's speed, with so many present."""
        factors = np.array(self.factors or (1.0,))
        chosen: Floats = factors[np.minimum(present, len(factors)).astype(int) - 1]
        return chosen


class Workload:
    """For a layout without `obstacles`. An open class has a population of 0, and a closed one a rate of 0."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.rates: list[float] = []
        self.populations: list[int] = []
        self.think_times: list[float] = []
        for path in layout.paths:
            arrivals = path.arrivals
            if isinstance(arrivals, ClosedArrivals):
                rate, population = 0.0, arrivals.population
                thinking = law_of(arrivals.think_time).mean if arrivals.think_time else 0.0
            else:
                rate, population, thinking = customer_rate(arrivals), 0, 0.0
            self.rates.append(_in_range(rate, "An arrival rate"))
            self.populations.append(population)
            self.think_times.append(thinking)
        self.closed = [number for number, population in enumerate(self.populations) if population]
        self.visits: list[list[float]] = [path.routing.visits().tolist() for path in layout.paths]
        self.centres = [self._centre(index, station) for index, station in enumerate(layout.stations)]

    @cached_property
    def arrival_variabilities(self) -> list[float]:
        """The variance of each class's gaps between arrivals, over their mean²."""
        gaps = [
            law_of(path.arrivals.interarrival) if isinstance(path.arrivals, RenewalArrivals) else None
            for path in self.layout.paths
        ]
        return [gap.variance / gap.mean / gap.mean if gap else 1.0 for gap in gaps]

    @property
    def is_poisson(self) -> bool:
        """Whether every open class is."""
        return all(
            isinstance(law_of(path.arrivals.interarrival), laws.Exponential)
            for path in self.layout.paths
            if isinstance(path.arrivals, RenewalArrivals)
        )

    @property
    def has_product_form(self) -> bool:
        return self.is_poisson and all(centre.has_product_form for centre in self.centres)

    @property
    def demands(self) -> list[list[float]]:
        """Each class's server time per request at each station, before any `speed_by_load`."""
        demands = [[0.0] * len(self.centres) for _ in self.rates]
        for index, (centre, station) in enumerate(zip(self.centres, self.layout.stations, strict=True)):
            for number, call in centre.calls.items():
                demands[number][index] = call.visits * call.law.mean / station.speed
        return demands

    def open_load(self, centre: Centre) -> float:
        """The erlangs that the open classes bring to one replica."""
        return math.fsum(self.rates[number] * call.demand for number, call in centre.calls.items()) / centre.replicas

    def visit_rate(self, centre: Centre) -> float:
        """Of the open classes, at all the replicas."""
        return math.fsum(self.rates[number] * call.visits for number, call in centre.calls.items())

    def _centre(self, index: int, station: StationFields) -> Centre:
        callers = [number for number, path in enumerate(self.layout.paths) if index in path.services]
        most_present = sum(self.populations[number] or math.inf for number in callers)
        discipline, servers = str(station.discipline), float(station.servers)
        factors = tuple(station.speed_by_load or (1.0,))[: station.servers if discipline in LINES else None]
        if discipline == "infinite_server" or most_present <= servers:
            discipline, servers = "infinite_server", math.inf
        if discipline == "priority" and len({self.layout.paths[number].priority for number in callers}) < 2:
            discipline = "fcfs"
        if max(factors) > limits.SPEED_RATIO * min(factors):
            detail = f"The factors must lie within {limits.SPEED_RATIO:g} of each other."
            raise InvalidRequest(detail, f"/network/stations/{index}/speed_by_load")
        speed = station.speed
        if len(set(factors)) == 1:
            speed, factors = speed * factors[0], ()
        calls = {}
        for number in callers:
            law = law_of(self.layout.paths[number].services[index])
            mean = _in_range(law.mean / speed, f"A mean service time at {self.layout.names[index]!r}")
            _in_range(mean / max(factors, default=1.0), f"A mean service time at {self.layout.names[index]!r}")
            calls[number] = Call(self.visits[number][index], mean, law.variance / speed / speed, law)
        return Centre(discipline, servers, station.replicas, factors, calls, speed)


def _in_range(value: float, what: str) -> float:
    if value and not 1 / limits.SCALED_RATE <= value <= limits.SCALED_RATE:
        raise InvalidRequest(f"{what} comes to {value:.3g} once speeds are applied. Use another unit of time.")
    return value


def needs_simulation(layout: Layout, reasons: list[str]) -> NeedsSimulation:
    return NeedsSimulation(
        f"No formula here covers a network with {' and '.join(reasons[:5])}. "
        "Send it to /v1/simulations, or to /v1/simulations/sla, /sizing or /sweeps.",
        network=layout.system,
    )


def obstacles(layout: Layout) -> Iterator[str]:
    """The fields that no method for several stations accounts for, as phrases for the caller."""
    for name, station in zip(layout.names, layout.stations, strict=True):
        if station.discipline not in DISCIPLINES:
            yield f"the discipline {station.discipline!r} at {name!r}"
        if station.replicas > 1 and station.dispatch != "random":
            yield f"the dispatch {station.dispatch!r} at {name!r}"
        for field in ("shifts", "capacity", "waiting_room", "patience"):
            if getattr(station, field) is not None:
                yield f"{field!r} at {name!r}"
    for path in layout.paths:
        if not isinstance(path.arrivals, PoissonArrivals | RenewalArrivals | ClosedArrivals):
            yield f"{path.arrivals.type} arrivals"
        elif not isinstance(path.arrivals, ClosedArrivals) and path.arrivals.batch_size:
            yield "'batch_size'"
        if isinstance(path.arrivals, ClosedArrivals) and not path.arrivals.thinks and (trap := _trap(layout, path)):
            yield f"users who never leave the last-come line at {trap!r}, so that the earliest are never served"


def _trap(layout: Layout, path: Path) -> str | None:
    """The station's name, if this class spends all its time in one last-come line that it can overfill."""
    indexes = [index for index, service in path.services.items() if not always_zero(service)]
    station = layout.stations[indexes[0]]
    is_one_line = len(indexes) == station.replicas == 1 and station.discipline in LAST_COME
    return (
        layout.names[indexes[0]] if is_one_line and (layout.users > station.servers or len(layout.paths) > 1) else None
    )
