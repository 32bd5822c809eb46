"""From a layout to the general engine's tables."""

import math
from decimal import Decimal

import numpy as np

from sojourn.model.arrivals import ClosedArrivals, TraceArrivals
from sojourn.model.distributions import Distribution, TraceValues
from sojourn.model.station import SLICED, StationFields
from sojourn.networks.layout import Path
from sojourn.networks.routing import Rounds
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of
from sojourn.simulation.engine import Setting
from sojourn.simulation.kernel import tables as t
from sojourn.simulation.kernel.heap import NONE
from sojourn.simulation.measurements import Row, Table
from sojourn.simulation.observer import ENDLESS
from sojourn.simulation.streams import Purpose, Stream, drawn, stream_of

SPOKES, MOST_WHEELS = 256, 100
PREEMPTIVE = ("lcfs_preemptive", "srpt", "priority_preemptive")
WITH_LANES = ("processor_sharing", "class_round_robin", "time_division", "gps", "fair_queueing")


class Assembly:
    """The tables that describe the model, in their state at the start of a run, and the streams that they refer to."""

    def __init__(self, setting: Setting) -> None:
        self._setting, layout = setting, setting.layout
        self.streams: list[Stream] = []
        self.constants: list[float] = []
        self.routes: list[tuple[float, int]] = []
        self.shift_ends: dict[int, float] = {}
        self._traces: dict[int, int] = {}

        self.stations: Table = np.zeros(len(layout.stations), t.STATION)
        self.replicas: Table = np.zeros(sum(station.replicas for station in layout.stations), t.REPLICA)
        for name in ("wheel", "expired", "waiting", "finishing", "victims", "door"):
            self.replicas[name] = NONE
        self.by_load: Table = np.zeros(len(self.replicas), t.LOAD)
        self.replicas["place"] = self.by_load["replica"] = np.arange(len(self.replicas))
        self.lanes: Table = np.zeros((len(self.replicas), len(layout.paths)), t.LANE)
        self.lanes["waiting"] = NONE
        self._wheel_count = 0
        for index, station in enumerate(layout.stations):
            self._add_station(index, station)
        self.wheels = np.full((self._wheel_count, SPOKES), NONE, np.uint32)

        self.classes: Table = np.zeros(len(layout.paths), t.CLASS)
        self.flows: Table = np.zeros((len(layout.paths), len(layout.stations)), t.FLOW)
        for number, path in enumerate(layout.paths):
            self._add_class(number, path)

    def _add_station(self, index: int, given: StationFields) -> None:
        layout, observer, station = self._setting.layout, self._setting.observer, self.stations[index]
        first = int(self.stations["replicas"].sum())
        replicas = self.replicas[first : first + given.replicas]
        replicas["station"], replicas["turn"] = index, len(layout.paths) - 1
        replicas["on_duty"] = given.servers
        station["first_replica"], station["replicas"], station["speed"] = first, given.replicas, given.speed
        station["discipline"] = t.DISCIPLINES.index(given.discipline)
        station["dispatch"] = t.DISPATCHES.index(given.dispatch if given.replicas > 1 else "random")
        station["preempts"], station["has_lanes"] = given.discipline in PREEMPTIVE, given.discipline in WITH_LANES
        station["interrupts"] = given.discipline in (*PREEMPTIVE, *SLICED) or bool(given.shifts)
        station["capacity"], station["blocks"] = given.capacity or ENDLESS, index in layout.blocking
        station["waiting_room"] = ENDLESS if given.waiting_room is None else given.waiting_room
        station["scope"], station["quantum"] = observer.scopes.number(index, None), given.quantum or 0.0
        station["first_factor"], station["factors"] = self._constants(given.speed_by_load or [])
        work = max((law_of(path.services[index]).mean for path in layout.paths if index in path.services), default=0)
        if work and given.replicas <= MOST_WHEELS:
            station["spoke_width"] = 4 * work / SPOKES
            replicas["wheel"] = self._wheel_count + np.arange(given.replicas)
            self._wheel_count += given.replicas
        if given.replicas > 1:
            station["dispatch_draws"] = self._uniforms(Purpose.DISPATCH, 0, index)
        if given.discipline == "random":
            random = self._setting.seeds.generator(Purpose.ORDER, 0, index)
            station["order_draws"] = self._add(Stream(drawn(random.standard_exponential)))
        if given.discipline == "time_division" and given.quantum:
            replicas["turn"], replicas["slot_ends"] = self._phase(given.quantum, len(layout.paths))
        if given.shifts:
            station["first_shift"], station["shifts"] = self._constants(given.shifts.servers)
            station["shift_length"] = given.shifts.interval_length
            shift, self.shift_ends[index] = self._phase(given.shifts.interval_length, len(given.shifts.servers))
            replicas["shift"], replicas["on_duty"] = shift, given.shifts.servers[shift]
        observer.books.occupancy["on_duty"][station["scope"]] = replicas["on_duty"].sum()

    def _add_class(self, number: int, path: Path) -> None:
        setting, kind = self._setting, self.classes[number]
        kind["priority"], kind["weight"] = path.priority, path.weight
        kind["scope"] = setting.observer.scopes.number(None, number) if setting.layout.is_network else NONE
        kind["traced"], kind["closed"] = (isinstance(path.arrivals, each) for each in (TraceArrivals, ClosedArrivals))
        if isinstance(path.arrivals, ClosedArrivals):
            kind["gap_draws"] = self._values(path.arrivals.think_time, Purpose.GAP, number, 0)
        else:
            kind["gap_draws"] = self._add(setting.gaps(number))
        stations = len(setting.layout.stations)
        if isinstance(path.routing, Rounds):
            kind["in_rounds"], kind["route_draws"] = True, self._uniforms(Purpose.ROUTE, number, stations)
            self.flows[number]["visits"] = path.routing.means
        else:
            self._add_routes(kind, path.routing.entry, number, stations, exits=False)
            for index in path.services:
                moves, exits = path.routing.moves[index], bool(path.routing.exits[index])
                self._add_routes(self.flows[number, index], moves, number, index, exits=exits)
        for index, service in path.services.items():
            flow = self.flows[number, index]
            flow["scope"] = setting.observer.scopes.number(index, number)
            flow["work_draws"] = self._values(service, Purpose.WORK, number, index)
            flow["patience_draws"] = self._values(path.patiences.get(index), Purpose.PATIENCE, number, index)

    def _add_routes(self, owner: Row, probabilities: Floats, path: int, station: int, *, exits: bool) -> None:
        targets = np.flatnonzero(probabilities)
        edges = np.cumsum(probabilities[targets])
        if not exits:
            edges[-1] = 1.0
        owner["first_route"], owner["routes"] = len(self.routes), len(targets)
        owner["route_draws"] = self._uniforms(Purpose.ROUTE, path, station) if len(targets) + exits > 1 else NONE
        self.routes += zip(edges.tolist(), targets.tolist(), strict=True)

    def _phase(self, length: float, count: int) -> tuple[int, float]:
        """Which of `count` repeating intervals the run starts in, and when that one ends."""
        exact = Decimal(repr(self._setting.origin)) / Decimal(repr(length))
        return math.floor(exact) % count, float((math.floor(exact) + 1 - exact) * Decimal(repr(length)))

    def _constants(self, values: list[float] | list[int]) -> tuple[int, int]:
        self.constants += values
        return len(self.constants) - len(values), len(values)

    def _add(self, stream: Stream) -> int:
        self.streams.append(stream)
        return len(self.streams) - 1

    def _uniforms(self, purpose: Purpose, path: int, station: int) -> int:
        return self._add(Stream(drawn(self._setting.seeds.generator(purpose, path, station).random)))

    def _values(self, distribution: Distribution | None, purpose: Purpose, path: int, station: int) -> int:
        """Classes that use a station's `trace` share it: the station's n-th arrival gets the n-th value."""
        if distribution is None:
            return NONE
        if id(distribution) in self._traces:
            return self._traces[id(distribution)]
        number = self._add(stream_of(distribution, self._setting.seeds.generator(purpose, path, station)))
        if isinstance(distribution, TraceValues):
            self._traces[id(distribution)] = number
        return number
