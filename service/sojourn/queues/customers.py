"""A queue's customers as a list of classes, with the defaults filled in."""

from typing import NamedTuple

from sojourn.model.arrivals import Arrivals
from sojourn.model.distributions import Distribution
from sojourn.model.queue import Queue


class Customers(NamedTuple):
    name: str | None
    arrivals: Arrivals
    service: Distribution
    patience: Distribution | None
    priority: int = 0
    weight: float = 1.0


def customers_of(queue: Queue) -> list[Customers]:
    """A queue with plain `arrivals` has one class, without a name."""
    queue.require_service()
    if queue.arrivals and queue.service:
        return [Customers(None, queue.arrivals, queue.service, queue.patience)]
    return [
        Customers(each.name, each.arrivals, service, each.patience or queue.patience, each.priority, each.weight)
        for each in queue.classes or ()
        if (service := each.service or queue.service)
    ]
