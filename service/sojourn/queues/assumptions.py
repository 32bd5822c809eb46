"""Warnings about how a model was read, whichever method then answers it."""

from collections.abc import Iterator, Sequence

from sojourn.model.distributions import General, Normal
from sojourn.model.network import Network, Station
from sojourn.model.queue import ClassFields, Queue
from sojourn.model.solution import Caveat
from sojourn.model.station import StationFields
from sojourn.model.system import System, field_of, find, stations_of
from sojourn.probability.times import law_of

NOTICEABLE = 1e-6


def stand_ins(system: System) -> Iterator[Caveat]:
    """Where a distribution's shape had to be supplied or changed. For methods whose answer depends on the shape."""
    for at, general in find(system, General):
        if law_of(general).is_random:
            detail = f"{at} gives only two moments, so a gamma distribution stands in. Other shapes give other tails."
            yield Caveat(code="shape_assumed", detail=detail)
    for at, normal in find(system, Normal):
        if (mean := law_of(normal).mean) > normal.mean * (1 + NOTICEABLE):
            detail = f"{at} is conditioned on being positive, which moves its mean from {normal.mean:g} to {mean:.6g}."
            yield Caveat(code="normal_conditioned", detail=detail)


def idle_fields(system: System) -> Iterator[Caveat]:
    """Fields that are set, but that the rest of the model gives nothing to act on."""
    stations = stations_of(system)
    details = [detail for station in stations for detail in _idle_at(station, system)]
    if system.classes:
        details += _idle_in_classes(system.classes, {station.discipline for station in stations})
    return (Caveat(code="no_effect", detail=detail) for detail in dict.fromkeys(details))


def _idle_in_classes(classes: Sequence[ClassFields], disciplines: set[str]) -> Iterator[str]:
    for field, users in (("priority", ("priority", "priority_preemptive")), ("weight", ("gps", "fair_queueing"))):
        values = {getattr(each, field) for each in classes}
        is_set = values != {ClassFields.model_fields[field].default}
        if disciplines.isdisjoint(users):
            if is_set:
                yield f"A class's {field!r} acts only under {users[0]!r} and {users[1]!r}."
        elif len(values) == 1 and (is_set or (field == "priority" and len(classes) > 1)):
            yield f"A {field!r} acts only between classes that differ in it, and none do."


def _idle_at(station: StationFields, system: System) -> Iterator[str]:
    if station.discipline == "infinite_server" and station.servers > 1:
        yield f"'infinite_server' serves everyone at once, whatever the {field_of(system)}'s 'servers' says."
    if (
        station.discipline == "infinite_server"
        and station.replicas > 1
        and not (station.forks or station.speed_by_load)
    ):
        yield f"'infinite_server' serves everyone at once, however many 'replicas' there are{_at(station)}."
    if station.discipline == "time_division" and len(system.classes or ()) < 2:
        yield "Under 'time_division' a lone class owns every slot, whatever the 'quantum'."
    if station.dispatch != "random" and station.replicas == 1:
        yield f"The dispatch {station.dispatch!r} chooses among 'replicas', and there is only one{_at(station)}."
    if isinstance(station, Station) and station.when_full == "block" and station.room is None:
        yield f"Without a 'capacity' or a 'waiting_room'{_at(station)}, it is never full, and blocks nobody."
    if station.starts_at_once and _has_patience(station) and not _may_be_blocked(station, system):
        yield f"Under {station.discipline!r} service starts at once, so 'patience' never runs out{_at(station)}."


def _at(station: StationFields) -> str:
    return f" at {station.name!r}" if isinstance(station, Station) else ""


def _has_patience(station: StationFields) -> bool:
    classes = station.classes or () if isinstance(station, Queue) else ()
    return any(each.patience for each in (station, *classes))


def _may_be_blocked(station: StationFields, system: System) -> bool:
    """A blocked customer's server cannot be taken from it, so a newcomer may have to wait after all."""
    stations = system.stations if isinstance(system, Network) else []
    return station.discipline == "lcfs_preemptive" and any(each.when_full == "block" for each in stations)
