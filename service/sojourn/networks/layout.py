"""A queue or a network in one form: stations by index, and each class's path through them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.model import rules
from sojourn.model.arrivals import Arrivals, ClosedArrivals
from sojourn.model.distributions import Distribution
from sojourn.model.errors import InvalidRequest
from sojourn.model.network import Network, NetworkClass
from sojourn.model.queue import Queue
from sojourn.model.station import StationFields
from sojourn.model.system import System
from sojourn.networks.routing import Rounds, Routes
from sojourn.queues.customers import customers_of, require_passing_time


@dataclass(frozen=True)
class Path:
    """One class. `services` and `patiences` are keyed by the stations that it visits."""

    name: str | None
    arrivals: Arrivals
    priority: int
    weight: float
    routing: Routes | Rounds
    services: dict[int, Distribution]
    patiences: dict[int, Distribution]


@dataclass(frozen=True)
class Layout:
    system: System
    stations: list[StationFields]
    paths: list[Path]

    @property
    def is_network(self) -> bool:
        return isinstance(self.system, Network)

    @property
    def kind(self) -> str:
        closed = [isinstance(path.arrivals, ClosedArrivals) for path in self.paths]
        return f"{'closed' if all(closed) else 'mixed' if any(closed) else 'open'} network"

    @cached_property
    def names(self) -> list[str]:
        """Of the stations. A lone queue's is empty."""
        return [""] if isinstance(self.system, Queue) else [station.name for station in self.system.stations]

    @cached_property
    def users(self) -> int:
        """The population of all the closed classes."""
        return sum(path.arrivals.population for path in self.paths if isinstance(path.arrivals, ClosedArrivals))

    @property
    def is_open(self) -> bool:
        return self.users == 0

    @cached_property
    def blocking(self) -> set[int]:
        """The stations that hold customers upstream when they are full."""
        stations = [] if isinstance(self.system, Queue) else self.system.stations
        return {index for index, each in enumerate(stations) if each.when_full == "block" and each.room is not None}

    def giving_up(self, path: Path) -> set[int]:
        """The stations at which this class's patience can run out. A blocked customer's server is not to be had."""
        return {
            index
            for index in path.patiences
            if not self.stations[index].starts_at_once
            or (self.stations[index].discipline == "lcfs_preemptive" and path.routing.after(index) & self.blocking)
        }

    def losing(self, path: Path) -> set[int]:
        """The stations that can turn this class away."""
        users = sum(
            each.arrivals.population if isinstance(each.arrivals, ClosedArrivals) else np.inf for each in self.paths
        )
        stations = {index: self.stations[index] for index in path.services}
        limited = {index for index, each in stations.items() if each.room and (each.shifts or each.room < users)}
        return limited - (self.blocking - path.routing.entries)


def layout_of(system: System) -> Layout:
    """Raises `InvalidRequest` for the contradictions that show only once the paths are known."""
    if isinstance(system, Queue):
        once = Routes.in_order(1)
        paths = [
            Path(name, arrivals, priority, weight, once, {0: service}, {0: patience} if patience else {})
            for name, arrivals, service, patience, priority, weight in customers_of(system)
        ]
        layout = Layout(system, [system], paths)
    else:
        paths = [_path(system, each, f"/network/classes/{index}") for index, each in enumerate(system.classes)]
        layout = Layout(system, list(system.stations), paths)
    for index, path in enumerate(layout.paths):
        at = f"/{'network' if layout.is_network else 'queue'}" + (f"/classes/{index}" if path.name else "")
        is_lossy = isinstance(path.arrivals, ClosedArrivals) and _can_lose(layout, path)
        require_passing_time(path.arrivals, path.services.values(), path.patiences.values(), at, is_lossy=is_lossy)
        _require_free_joins(layout, path, at)
    return layout


def _path(network: Network, each: NetworkClass, at: str) -> Path:
    names = [station.name for station in network.stations]
    routing: Routes | Rounds
    if each.visits:
        routing = Rounds(np.array([each.visits.get(name, 0.0) for name in names]))
    else:
        routing = Routes.listed(each.routes, names) if each.routes else Routes.in_order(len(names))
        if trapped := sorted(routing.trapped):
            detail = (
                f"Class {each.name!r} can never leave {', '.join(repr(names[index]) for index in trapped)}. "
                "The routes from some station must sum to less than 1: the rest is the way out."
            )
            raise InvalidRequest(detail, f"{at}/routes")
    services, patiences = {}, {}
    for index in sorted(routing.visited):
        station = network.stations[index]
        if (service := (each.service or {}).get(station.name, station.service)) is None:
            detail = f"Class {each.name!r} visits {station.name!r}, but neither of them gives its 'service' there."
            raise InvalidRequest(detail, rules.pointer("network", "stations", index, "service"))
        services[index] = service
        if station.patience:
            patiences[index] = station.patience
    return Path(each.name, each.arrivals, each.priority, each.weight, routing, services, patiences)


def _can_lose(layout: Layout, path: Path) -> bool:
    is_closed = all(isinstance(each.arrivals, ClosedArrivals) for each in layout.paths)
    impatient = [layout.stations[index] for index in layout.giving_up(path)]
    return bool(layout.losing(path)) or any(
        each.shifts or not is_closed or each.servers < layout.users for each in impatient
    )


def _require_free_joins(layout: Layout, path: Path, at: str) -> None:
    for index in path.services:
        if layout.stations[index].forks and (held := path.routing.after(index) & layout.blocking):
            raise InvalidRequest(
                f"{layout.names[min(held)]!r} blocks customers from {layout.names[index]!r}, but a 'fork_join' "
                "request has no one server to keep. Use 'drop' there, or put a station between them.",
                at,
            )
