"""Several stations, and the paths that customers take through them."""

import math
from collections import defaultdict
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import LONG, Name, NonNegative, Positive, Probability, Sparse
from sojourn.model.errors import InvalidRequest
from sojourn.model.quantities import Time
from sojourn.model.queue import ClassFields
from sojourn.model.station import StationFields


class Station(StationFields):
    """A station of a network."""

    name: Name
    """Unique among the stations. Routes, targets and answers refer to it."""
    server_cost: Positive = 1.0
    """What one server costs, in any currency, for sizing."""
    when_full: Literal["drop", "block"] = "drop"
    """With `block`, a customer keeps its server upstream until there is room. One from outside is still lost."""


class Route(Sparse):
    """A move between stations. What is left of a station's probability leaves the network."""

    source: Name | None = None
    """The name of the station that is left. Leave it out for an entry."""
    target: Name
    """The name of the station that comes next."""
    probability: Probability = 1.0
    """The chance of this move, from 0 to 1."""


class NetworkClass(ClassFields):
    """One kind of request. Without `routes` or `visits`, it passes each station once, in listed order."""

    service: dict[str, Time] | None = None
    """Station name → the work there, in units of time, in place of the station's own."""
    routes: Annotated[list[Route], Field(min_length=1), LONG] | None = None
    """Where requests enter, and where they go from each station."""
    visits: dict[str, Annotated[NonNegative, Field(le=limits.COUNT)]] | None = None
    """In place of `routes`: station name → the mean number of visits per request. The stations are passed in the
    network's order, in rounds."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.at_most_one(self, "routes", "visits")
        if self.visits is not None and not any(self.visits.values()):
            raise InvalidRequest("At least one station must be visited.", "/visits")
        if self.routes:
            self._check_sums(self.routes)
        return self

    @staticmethod
    def _check_sums(routes: list[Route]) -> None:
        shares = defaultdict(list)
        for route in routes:
            shares[route.source].append(route.probability)
        if abs((total := math.fsum(shares.pop(None, ()))) - 1) > rules.SUM_TOLERANCE:
            detail = f"The entries (routes without 'source') have probabilities that sum to {total:.12g}, not to 1."
            raise InvalidRequest(detail, "/routes")
        for source, probabilities in shares.items():
            if (total := math.fsum(probabilities)) > 1 + rules.SUM_TOLERANCE:
                raise InvalidRequest(f"The routes from {source!r} sum to {total:.12g}, which is past 1.", "/routes")


class Network(Sparse):
    """Stations, and classes of requests that move among them."""

    stations: Annotated[list[Station], Field(min_length=1, max_length=limits.STATIONS)]
    """The places of service."""
    classes: Annotated[list[NetworkClass], Field(min_length=1, max_length=limits.CLASSES)]
    """The kinds of request, each with its arrivals and its path."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [station.name for station in self.stations]
        rules.require_unique(names, "stations")
        rules.require_unique((each.name for each in self.classes), "classes")
        for index, each in enumerate(self.classes):
            for field, keys in (("service", each.service), ("visits", each.visits)):
                for key in keys or ():
                    rules.require_known(key, names, "station", rules.pointer("classes", index, field, key))
            for number, route in enumerate(each.routes or ()):
                for field, name in (("source", route.source), ("target", route.target)):
                    if name is not None:
                        rules.require_known(name, names, "station", f"/classes/{index}/routes/{number}/{field}")
        return self
