"""What can be asked of a queue and of a network alike."""

from collections.abc import Iterator
from typing import TypeVar

from sojourn.model import rules
from sojourn.model.arrivals import Arrivals
from sojourn.model.base import Model
from sojourn.model.network import Network
from sojourn.model.queue import Queue
from sojourn.model.recorded import Recorded
from sojourn.model.station import StationFields

System = Queue | Network
Part = TypeVar("Part")
# Lists and matrices up to this length are read in well under a millisecond.
SHORT_LIST = 32


def field_of(system: System) -> str:
    """The field of a request that holds this system."""
    return "queue" if isinstance(system, Queue) else "network"


def stations_of(system: System) -> list[StationFields]:
    return [system] if isinstance(system, Queue) else list(system.stations)


def arrivals_of(system: System) -> list[Arrivals]:
    """The arrivals of each class."""
    if isinstance(system, Queue) and system.arrivals is not None:
        return [system.arrivals]
    return [each.arrivals for each in system.classes or ()]


def has_long_lists(system: System) -> bool:
    """Whether it holds a stored trace or a long list, such as an empirical one, that is slow even to read."""
    return any(
        (isinstance(part, Recorded) and part.listed is None)
        or any(isinstance(value, list) and len(value) > SHORT_LIST for value in vars(part).values())
        for _, part in find(system, Model)
    )


def find(model: Model, kind: type[Part]) -> Iterator[tuple[str, Part]]:
    """Every part of this kind in a system or a whole request, at any depth, with its pointer in the request."""
    return _find(model, kind, f"/{field_of(model)}" if isinstance(model, System) else "")


def _find(value: object, kind: type[Part], at: str) -> Iterator[tuple[str, Part]]:
    if isinstance(value, kind):
        yield at, value
    if isinstance(value, Model | dict):
        for name, child in (value if isinstance(value, dict) else vars(value)).items():
            if isinstance(child, Model | dict | list):
                yield from _find(child, kind, at + rules.pointer(name))
    elif isinstance(value, list) and value and isinstance(value[0], Model):
        for index, child in enumerate(value):
            yield from _find(child, kind, f"{at}/{index}")
