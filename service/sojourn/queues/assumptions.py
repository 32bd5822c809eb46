"""Warnings about how a model was read, whichever method then answers it."""

from collections.abc import Iterator

from sojourn.model.distributions import General, Normal
from sojourn.model.solution import Caveat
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
    """Fields that are set, but that the disciplines give nothing to act on."""
    stations = stations_of(system)
    disciplines = {station.discipline for station in stations}
    for field, users in (("priority", ("priority", "priority_preemptive")), ("weight", ("gps", "fair_queueing"))):
        if len({getattr(each, field) for each in system.classes or ()}) > 1 and disciplines.isdisjoint(users):
            detail = f"The classes differ in {field!r}, which acts only under {users[0]!r} and {users[1]!r}."
            yield Caveat(code="no_effect", detail=detail)
    if any(station.discipline == "infinite_server" and station.servers > 1 for station in stations):
        detail = f"'infinite_server' serves everyone at once, whatever the {field_of(system)}'s 'servers' says."
        yield Caveat(code="no_effect", detail=detail)
