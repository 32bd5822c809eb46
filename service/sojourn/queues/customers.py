"""A queue's customers as a list of classes, with the defaults filled in."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from sojourn.model.arrivals import Arrivals, ClosedArrivals
from sojourn.model.distributions import Distribution
from sojourn.model.errors import InvalidRequest
from sojourn.model.quantities import always_zero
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


def require_passing_time(
    arrivals: Arrivals, services: Iterable[Distribution], patiences: Iterable[Distribution], at: str, *, is_lossy: bool
) -> None:
    """A user who does not think must be held up somewhere, or it would send for ever at one instant."""
    if not isinstance(arrivals, ClosedArrivals) or arrivals.thinks:
        return
    at += "/arrivals/think_time"
    if is_lossy or any(map(always_zero, patiences)):
        detail = "A user who is turned away or gives up would try again for ever at once. Give a 'think_time'."
        raise InvalidRequest(detail, at)
    if all(map(always_zero, services)):
        raise InvalidRequest("Service takes no time, so users would send for ever at once. Give a 'think_time'.", at)


def require_users_held_up(queue: Queue) -> None:
    classes = customers_of(queue)
    users = sum(each.arrivals.population if isinstance(each.arrivals, ClosedArrivals) else math.inf for each in classes)
    is_limited = bool(queue.room and (queue.shifts or queue.room < users))
    can_wait = not queue.starts_at_once and bool(queue.shifts or queue.servers < users)
    for index, each in enumerate(classes):
        at = "/queue" + (f"/classes/{index}" if each.name else "")
        is_lossy = is_limited or (can_wait and each.patience is not None)
        require_passing_time(each.arrivals, [each.service], filter(None, [each.patience]), at, is_lossy=is_lossy)
