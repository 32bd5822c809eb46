"""The things that sizing and sweeps can vary, and the system that each value gives."""

from collections.abc import Callable, Sequence

from sojourn.model import arrivals as a
from sojourn.model import limits, rules
from sojourn.model.errors import InvalidRequest
from sojourn.model.planning import Vary
from sojourn.model.queue import Queue
from sojourn.model.station import SINGLE_SERVER, StationFields
from sojourn.model.system import System, arrivals_of, stations_of
from sojourn.model.validation import revised
from sojourn.probability.rates import total_rate

ON_ARRIVALS = ("arrival_rate", "population")


class Knob:
    """One field of a system. Building it refuses a field that the system does not have."""

    def __init__(self, system: System, vary: Vary, station: str | None = None) -> None:
        self.system, self.vary = system, vary
        self.station = _station_index(system, vary, station)
        if vary not in ON_ARRIVALS and (reason := why_fixed(stations_of(system)[self.station], vary)):
            raise InvalidRequest(reason, "/vary")
        closed = sum(isinstance(each, a.ClosedArrivals) for each in arrivals_of(system))
        if vary == "population" and closed != 1:
            raise InvalidRequest(f"'population' needs exactly one closed class, but there are {closed}.", "/vary")
        self._open = [each for each in arrivals_of(system) if not isinstance(each, a.ClosedArrivals)]
        if vary == "arrival_rate" and not (self._is_plain_rate or open_rate(system)):
            reason = "its rate is 0, so it has no mix or shape to keep" if self._open else "there is none"
            raise InvalidRequest(f"'arrival_rate' scales the open traffic, but {reason}.", "/vary")

    def at(self, value: float) -> System:
        try:
            return self._at(value)
        except InvalidRequest as error:
            reason = error.faults[0][1] if error.faults else error.detail
            raise InvalidRequest(f"{self.vary!r} cannot be {value:.15g}. {reason}", "/vary") from None

    @property
    def _is_plain_rate(self) -> bool:
        return len(self._open) == 1 and isinstance(self._open[0], a.PoissonArrivals) and not self._open[0].batch_size

    def _at(self, value: float) -> System:
        match self.vary:
            case "population":
                return _with_arrivals(
                    self.system, lambda each: revised(each, population=value) if _closed(each) else each
                )
            case "arrival_rate" if self._is_plain_rate:
                return _with_arrivals(self.system, lambda each: each if _closed(each) else revised(each, rate=value))
            case "arrival_rate":
                return with_more_traffic(self.system, value / open_rate(self.system))
        return with_stations(self.system, self.vary, {self.station: value})


def why_fixed(station: StationFields, vary: Vary) -> str | None:
    if station.discipline == "infinite_server" and vary in ("servers", "capacity"):
        return f"'infinite_server' serves everyone at once, so it has no {vary!r} to vary."
    if vary == "servers" and station.shifts:
        return "'shifts' sets the servers. Vary 'replicas' or 'speed', or size each interval with /v1/staffing."
    if vary == "servers" and station.discipline in SINGLE_SERVER:
        return f"{station.discipline!r} has one server. Vary 'replicas' or 'speed'."
    if vary == "capacity" and station.forks:
        return "'fork_join' needs every part to finish, so it has no capacity to vary."
    return None


def open_rate(system: System) -> float:
    return total_rate([each for each in arrivals_of(system) if not isinstance(each, a.ClosedArrivals)])


def with_stations(system: System, field: str, values: dict[int, float]) -> System:
    """The system with a field changed at the stations with these indexes."""
    replaced = {"waiting_room": None} if field == "capacity" else {}
    if isinstance(system, Queue):
        return revised(system, **replaced, **{field: values[0]})
    stations = [
        revised(each, **replaced, **{field: values[index]}) if index in values else each
        for index, each in enumerate(system.stations)
    ]
    return system.model_copy(update={"stations": stations})


def with_more_traffic(system: System, factor: float) -> System:
    """Open arrivals are played faster, which keeps their shape. A schedule keeps its hours."""
    return _with_arrivals(system, lambda each: _scaled(each, factor))


def _closed(arrivals: a.Arrivals) -> bool:
    return isinstance(arrivals, a.ClosedArrivals)


def _scaled(arrivals: a.Arrivals, factor: float) -> a.Arrivals:
    def times(values: Sequence[float]) -> list[float]:
        return [value * factor for value in values]

    match arrivals:
        case a.ClosedArrivals():
            return arrivals
        case a.PoissonArrivals():
            return revised(arrivals, rate=arrivals.rate * factor)
        case a.ScheduleArrivals():
            return revised(arrivals, rates=times(arrivals.rates))
        case _ if factor == 0:
            return a.poisson(0.0)
        case a.MmppArrivals():
            return revised(arrivals, rates=times(arrivals.rates), generator=list(map(times, arrivals.generator)))
    if not limits.SMALLEST <= arrivals.speedup * factor <= limits.LARGEST:
        raise InvalidRequest(f"The arrivals cannot be played {factor:.3g} times as fast.")
    # Copied, not revised, so that a trace keeps its stored times.
    return arrivals.model_copy(update={"speedup": arrivals.speedup * factor})


def _with_arrivals(system: System, change: Callable[[a.Arrivals], a.Arrivals]) -> System:
    if isinstance(system, Queue) and system.arrivals is not None:
        return system.model_copy(update={"arrivals": change(system.arrivals)})
    classes = [each.model_copy(update={"arrivals": change(each.arrivals)}) for each in system.classes or ()]
    return system.model_copy(update={"classes": classes})


def _station_index(system: System, vary: Vary, name: str | None) -> int:
    if name is None:
        if vary not in ON_ARRIVALS and len(stations_of(system)) > 1:
            raise InvalidRequest(f"Name the 'station' whose {vary!r} is to vary.", "/station")
        return 0
    if isinstance(system, Queue):
        raise InvalidRequest("A queue is one station. Leave 'station' out.", "/station")
    if vary in ON_ARRIVALS:
        raise InvalidRequest(f"{vary!r} belongs to the whole network. Leave 'station' out.", "/station")
    names = [each.name for each in system.stations]
    rules.require_known(name, names, "station", "/station")
    return names.index(name)
