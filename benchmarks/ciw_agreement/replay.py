"""Runs one of those networks in Ciw. Nothing here changes a rule of Ciw's: it only supplies the numbers."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import ciw
import numpy as np

from benchmarks.common import Fields
from sojourn.simulation.streams import BLOCK, Purpose, Seeds

HORIZON = 5_000  # long after the last customer has left
OUTCOMES = {"service": "served", "rejection": "lost", "renege": "abandoned"}


class Visit(NamedTuple):
    station: str
    class_name: str
    arrival: float
    end: float
    start: float | None
    outcome: str


class Replay(NamedTuple):
    requests: list[list[Visit]]
    stuck: bool  # some customers never left


class BlockedTwiceError(Exception):
    """Ciw would repeat this event for ever."""


class FedNode(ciw.Node):  # type: ignore[misc]
    """The n-th arrival gets the n-th work and the n-th patience, even if it is turned away."""

    def feed(self, station: Fields, classes: list[Fields]) -> None:
        self.station = station
        self._works = {each["name"]: iter(each["service"][station["name"]]["values"]) for each in classes}
        self._patiences: Iterator[float] = iter(station.get("patience", {}).get("values", []))

    def _hand_out(self, customer: Any) -> None:
        customer.work, customer.patience = next(self._works[customer.customer_class]), next(self._patiences, math.inf)

    def accept(self, customer: Any, completed: bool = False) -> None:
        self._hand_out(customer)
        super().accept(customer, completed)

    def write_baulking_or_rejection_record(self, customer: Any, record_type: str) -> None:
        self._hand_out(customer)
        super().write_baulking_or_rejection_record(customer, record_type)

    def block_individual(self, customer: Any, following: Any) -> None:
        if customer.is_blocked:
            raise BlockedTwiceError
        super().block_individual(customer, following)


class Carried(ciw.dists.Distribution):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        self._name = name

    def sample(self, t: float | None = None, ind: Any = None) -> float:
        return float(getattr(ind, self._name))


class Router(ciw.routing.NodeRouting):  # type: ignore[misc]
    """A request cannot list its turns, so they follow the uniform numbers that Sojourn draws for them."""

    def __init__(self, chances: list[float], random: np.random.Generator) -> None:
        self._edges, self._uniforms = np.cumsum(chances), iter(random.random(BLOCK))

    def next_node(self, ind: Any) -> Any:
        return self.simulation.nodes[1 + np.searchsorted(self._edges, next(self._uniforms), side="right")]


def replay(network: Fields, seed: int, node_class: type[FedNode]) -> Replay:
    ciw.seed(seed)
    simulation = ciw.Simulation(_translated(network, Seeds(seed, 0)), node_class=node_class)
    for node, station in zip(simulation.transitive_nodes, network["stations"], strict=True):
        node.feed(station, network["classes"])
    simulation.simulate_until_max_time(HORIZON)
    names = [station["name"] for station in network["stations"]]
    return Replay(
        [list(_visits(each.data_records, names)) for each in simulation.nodes[-1].all_individuals],
        stuck=any(node.all_individuals for node in simulation.transitive_nodes),
    )


def _visits(records: list[Any], names: list[str]) -> Iterator[Visit]:
    """Ciw writes a record for each stretch of a service that is interrupted."""
    starts = []
    for each in records:
        starts.append(each.service_start_date)
        if outcome := OUTCOMES.get(each.record_type):
            start = starts[0] if outcome == "served" else None
            yield Visit(names[each.node - 1], each.customer_class, each.arrival_date, each.exit_date, start, outcome)
            starts = []


def _translated(network: Fields, seeds: Seeds) -> Any:
    stations, classes = network["stations"], {each["name"]: each for each in network["classes"]}
    return ciw.create_network(
        arrival_distributions={
            name: [_gaps(each["arrivals"]["times"])] + [None] * (len(stations) - 1) for name, each in classes.items()
        },
        service_distributions={name: [Carried("work")] * len(stations) for name in classes},
        reneging_time_distributions={
            name: [Carried("patience") if "patience" in each else None for each in stations] for name in classes
        },
        routing={name: _routing(classes[name], stations, seeds, path) for path, name in enumerate(classes)},
        number_of_servers=[_servers(each) for each in stations],
        queue_capacities=[_waiting_room(each) for each in stations],
        service_disciplines=[
            ciw.disciplines.LIFO if each["discipline"] == "lcfs" else ciw.disciplines.FIFO for each in stations
        ],
        priority_classes=(
            {name: each["priority"] for name, each in classes.items()},
            [each["discipline"] == "priority_preemptive" and "resume" for each in stations],
        ),
    )


def _gaps(times: list[float]) -> Any:
    return ciw.dists.Sequential([*np.diff(times, prepend=0.0).tolist(), math.inf])


def _routing(path: Fields, stations: list[Fields], seeds: Seeds, number: int) -> Any:
    chances = defaultdict(float, {(each["source"], each["target"]): each["probability"] for each in path["routes"][1:]})
    names = [each["name"] for each in stations]
    return ciw.routing.NetworkRouting(
        [
            Router([chances[source, target] for target in names], seeds.generator(Purpose.ROUTE, number, place))
            for place, source in enumerate(names)
        ]
    )


def _servers(station: Fields) -> Any:
    if shifts := station.get("shifts"):
        ends = [shifts["interval_length"] * (number + 1) for number in range(len(shifts["servers"]))]
        return ciw.Schedule(shifts["servers"], ends)
    return station.get("servers", math.inf)


def _waiting_room(station: Fields) -> float:
    """Ciw adds the servers to this once, before the first shift has brought any."""
    fixed: int = station.get("servers", 0)
    most = max(station["shifts"]["servers"]) if "shifts" in station else fixed
    capacity: float = station.get("capacity", most + station.get("waiting_room", math.inf))
    return capacity - fixed
