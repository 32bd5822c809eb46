"""The requests that ask about one network: in the full vocabulary, or in a textbook's few numbers."""

import math
from abc import abstractmethod
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import Model, Name, Positive, PositiveCount, Probability, Rate, Servers
from sojourn.model.errors import InvalidRequest
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.validation import parse

PER_STATION = Field(min_length=1, max_length=limits.STATIONS)
EACH_STATION = "one for each station"
CLASS_NAME = "all"


class NetworkQuestion(Model):
    """A request whose answer is the Solution of one network."""

    report: Report = Field(default_factory=Report)
    """What the Solution holds beyond means and variances."""

    @abstractmethod
    def as_network(self) -> Network:
        """The same system in the full vocabulary."""

    def own_pointer(self, pointer: str) -> str:
        """For a pointer into the network, the field of this request that is at fault, or else the whole body."""
        return pointer if pointer.startswith("/report") else ""


class NetworkRequest(NetworkQuestion):
    """Any network. The best method is chosen."""

    network: Network
    """The stations, and the requests that move among them."""

    def as_network(self) -> Network:
        return self.network

    def own_pointer(self, pointer: str) -> str:
        return pointer

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.report.require_fit(self.network)
        return self


class StationListQuestion(NetworkQuestion):
    servers: Annotated[list[Servers], PER_STATION] | None = None
    """The number of servers at each station. 1 by default."""
    names: Annotated[list[Name], PER_STATION] | None = None
    """Of the stations. "0", "1", … by default."""

    def _require_stations(self, count: int) -> None:
        for field, values in (("servers", self.servers), ("names", self.names)):
            if values is not None:
                rules.require_length(values, count, field, EACH_STATION)
        if self.names and len(set(self.names)) < count:
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise InvalidRequest(f"Two stations are named {twice!r}. Give each its own name.", "/names")
        for index, state in enumerate(self.report.joint_states):
            rules.require_length(state, count, f"report/joint_states/{index}", EACH_STATION)

    def _names(self, count: int) -> list[str]:
        return self.names or [str(index) for index in range(count)]

    def _network(self, given: str, values: list[float], **fields: Any) -> Network:
        """First-come stations whose exponential services have these values of `given`, and one class."""
        stations = [
            {"name": name, "servers": servers, "service": {"type": "exponential", given: value}}
            for name, servers, value in zip(
                self._names(len(values)), self.servers or [1] * len(values), values, strict=True
            )
        ]
        return parse(Network, {"stations": stations, "classes": [{"name": CLASS_NAME, **fields}]})


class JacksonRequest(StationListQuestion):
    """An open network of first-come stations, with Poisson arrivals and exponential service."""

    arrival_rates: Annotated[list[Rate], PER_STATION]
    """Arrivals from outside to each station, per unit of time."""
    service_rates: Annotated[list[Positive], PER_STATION]
    """Customers that one busy server of each station completes per unit of time."""
    routing: Annotated[list[Annotated[list[Probability], PER_STATION]], PER_STATION]
    """The chance of going from each station (row) to each (column), from 0 to 1. What a row lacks to sum to 1
    leaves."""

    def as_network(self) -> Network:
        names, total = self._names(len(self.service_rates)), math.fsum(self.arrival_rates)
        routes: list[dict[str, object]] = [
            {"target": name, "probability": rate / total if total else 1 / len(names)}
            for name, rate in zip(names, self.arrival_rates, strict=True)
            if rate or not total
        ]
        routes += [
            {"source": source, "target": target, "probability": probability}
            for source, row in zip(names, self.routing, strict=True)
            for target, probability in zip(names, row, strict=True)
            if probability
        ]
        return self._network("rate", self.service_rates, arrivals={"type": "poisson", "rate": total}, routes=routes)

    def own_pointer(self, pointer: str) -> str:
        return "/routing" if pointer.endswith("/routes") else super().own_pointer(pointer)

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.service_rates)
        rules.require_length(self.arrival_rates, count, "arrival_rates", EACH_STATION)
        rules.require_length(self.routing, count, "routing", "one row for each station")
        self._require_stations(count)
        for index, row in enumerate(self.routing):
            rules.require_length(row, count, f"routing/{index}", "the matrix is square")
            if (total := math.fsum(row)) > 1 + rules.SUM_TOLERANCE:
                detail = f"The routes from {self._names(count)[index]!r} sum to {total:.12g}, which is past 1."
                raise InvalidRequest(detail, f"/routing/{index}")
        if math.fsum(self.arrival_rates) > limits.LARGEST:
            raise InvalidRequest(f"These sum to over {limits.LARGEST:g}. Use another unit of time.", "/arrival_rates")
        return self


class MvaRequest(StationListQuestion):
    """A fixed population. Each user thinks, passes each first-come station once, and thinks again."""

    population: PositiveCount
    """The number of users."""
    demands: Annotated[list[Positive], PER_STATION]
    """The mean service that one request needs at each station, in units of time. Service times are exponential."""
    mean_think_time: Rate = 0.0
    """From an answer to the user's next request, in units of time. 0 sends it at once."""

    def as_network(self) -> Network:
        thinking = {"think_time": {"type": "exponential", "mean": self.mean_think_time}} if self.mean_think_time else {}
        return self._network(
            "mean", self.demands, arrivals={"type": "closed", "population": self.population, **thinking}
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_stations(len(self.demands))
        return self
