"""The table of methods, and the choice among them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from sojourn.model.arrivals import ClosedArrivals, PoissonArrivals
from sojourn.model.distributions import Exponential, Normal
from sojourn.model.errors import NeedsSimulation, SojournError
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat, Solution
from sojourn.model.system import has_long_lists
from sojourn.queues import birth_death, erlang_c, slotted
from sojourn.queues.assumptions import idle_fields, stand_ins
from sojourn.queues.notation import kendall
from sojourn.queues.reporting import SteadyState, metrics_of, out_of_reach
from sojourn.queues.stability import require_stable_queue


class Method(NamedTuple):
    name: str
    covers: Callable[[Queue], bool]
    """True only if the method accounts for every field that is set."""
    solve: Callable[[Queue], SteadyState]
    is_quick: Callable[[Queue, Report], bool]


METHODS = (
    Method("erlang_c", erlang_c.covers, erlang_c.solve, erlang_c.is_quick),
    Method("birth_death", birth_death.covers, birth_death.solve, birth_death.is_quick),
    Method("slotted", slotted.covers, slotted.solve, slotted.is_quick),
)


def solve(queue: Queue, report: Report) -> Solution:
    """The steady state, by the first method that covers the queue."""
    queue.require_service()
    require_stable_queue(queue)
    method = _method_for(queue)
    if method is None:
        raise NeedsSimulation(
            f"No formula here covers a queue with {' and '.join(birth_death.obstacles(queue))}. "
            "Send it to /v1/simulations, or to /v1/simulations/sla, /sizing or /sweeps.",
            queue=queue,
        )
    metrics = metrics_of(method.solve(queue), report, queue)
    return Solution(
        model=kendall(queue),
        method=method.name,
        accuracy="exact",
        report=report,
        metrics=metrics,
        warnings=[*idle_fields(queue), *_stand_ins(queue), *out_of_reach(metrics)],
        # Pydantic takes longer to copy an empty default than to check an empty list.
        approximated=[],
        classes=[],
        stations=[],
        joint_probabilities=[],
    )


def is_quick(queue: Queue, report: Report) -> bool:
    """Whether `solve` is sure to answer, or to refuse, within about 5 ms."""
    if not _is_brief(queue):
        return False
    try:
        method = _method_for(queue)
        return method is None or method.is_quick(queue, report)
    except SojournError:
        return True


def _method_for(queue: Queue) -> Method | None:
    for method in METHODS:
        if method.covers(queue):
            return method
    return None


def _is_brief(queue: Queue) -> bool:
    """Whether the queue is free of long lists, such as an empirical distribution's, that are slow even to read."""
    plain = isinstance(queue.arrivals, PoissonArrivals) and queue.arrivals.batch_size is None
    if plain and isinstance(queue.service, Exponential) and not (queue.patience or queue.speed_by_load or queue.shifts):
        return True
    return not has_long_lists(queue)


def _stand_ins(queue: Queue) -> Iterator[Caveat]:
    """Only a think time can have any shape, and then only its mean counts."""
    if isinstance(queue.arrivals, ClosedArrivals) and isinstance(queue.arrivals.think_time, Normal):
        yield from stand_ins(queue)
