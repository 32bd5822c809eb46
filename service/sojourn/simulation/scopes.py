"""The groups of customers that are measured: the whole, each class, each station, and each class at a station."""

from typing import NamedTuple

from sojourn.networks.layout import Layout

WHOLE = 0


class Scope(NamedTuple):
    """None stands for all. A scope with a station counts visits, and one without counts requests."""

    station: int | None
    path: int | None


class Scopes:
    """Numbers the scopes. Groups that hold the same customers, such as an only class and the whole, share one."""

    def __init__(self, layout: Layout) -> None:
        self._is_network, self._has_classes = layout.is_network, len(layout.paths) > 1
        paths = list(enumerate(layout.paths))
        wanted = [
            Scope(None, None),
            *(Scope(None, number) for number, _ in paths),
            *(Scope(station, None) for station in range(len(layout.stations))),
            *(Scope(station, number) for number, path in paths for station in path.services),
        ]
        self.all = list(dict.fromkeys(self._canonical(*scope) for scope in wanted))
        self._numbers = {scope: number for number, scope in enumerate(self.all)}
        self.parents = [-1 if scope.path is None else self.number(scope.station, None) for scope in self.all]

    def __len__(self) -> int:
        return len(self.all)

    def number(self, station: int | None, path: int | None) -> int:
        return self._numbers[self._canonical(station, path)]

    def _canonical(self, station: int | None, path: int | None) -> Scope:
        return Scope(station if self._is_network else 0, path if self._has_classes else None)
