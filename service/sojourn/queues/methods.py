"""The table of methods, and the choice among them."""

from collections.abc import Iterable

from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.distributions import Normal
from sojourn.model.errors import NeedsSimulation, SojournError
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat, ClassSolution, Solution
from sojourn.model.system import has_long_lists
from sojourn.queues import birth_death, erlang_c, lindley, single_server, slotted, special
from sojourn.queues.assumptions import idle_fields, stand_ins
from sojourn.queues.notation import kendall
from sojourn.queues.one_replica import replica_of
from sojourn.queues.phases import exact, fitted
from sojourn.queues.phases.coverage import in_order
from sojourn.queues.reporting import approximated, gaps, metrics_of
from sojourn.queues.stability import require_stable_queue
from sojourn.queues.steady_state import SteadyState
from sojourn.queues.table import Method

MEMORYLESS = (
    Method("erlang_c", erlang_c.covers, erlang_c.solve, erlang_c.is_quick),
    Method("birth_death", birth_death.covers, birth_death.solve, birth_death.is_quick),
    Method("slotted", slotted.covers, slotted.solve, slotted.is_quick),
)
STRUCTURED = (*special.METHODS, *single_server.METHODS)
METHODS = (
    *MEMORYLESS,
    *STRUCTURED,
    Method("matrix_analytic", exact.covers, exact.solve),
    Method("lindley", lindley.covers, lindley.solve),
    Method("phase_fit", fitted.covers, fitted.solve),
)


def solve(queue: Queue, report: Report) -> Solution:
    """The steady state, by the first method that covers the queue."""
    method = _required_method(queue)
    state = method.solve(queue)
    metrics = metrics_of(state, report, queue)
    pointers = list(approximated(state, metrics, ""))
    classes = []
    for index, (given, part) in enumerate(zip(queue.classes or (), state.classes or [state], strict=False)):
        classes.append(ClassSolution(name=given.name, metrics=metrics_of(part, report, queue)))
        pointers += approximated(part, classes[-1].metrics, f"/classes/{index}")
    return Solution(
        model=kendall(queue),
        method=method.name,
        accuracy="approximate" if pointers else "exact",
        approximated=pointers,
        report=report,
        metrics=metrics,
        classes=classes,
        warnings=[*_readings(queue, method), *state.caveats, *gaps([metrics, *[each.metrics for each in classes]])],
        # Pydantic takes longer to copy an empty default than to check an empty list.
        stations=[],
        joint_probabilities=[],
    )


def solve_replica(queue: Queue) -> SteadyState:
    """One replica of it, before any percentile is worked out."""
    return _required_method(queue).solve(queue)


def is_quick(queue: Queue, report: Report) -> bool:
    """Whether `solve` is sure to answer, or to refuse, within about 5 ms."""
    # A long list, such as an empirical distribution's, is slow even to read.
    if not queue.is_mmc and has_long_lists(queue):
        return False
    try:
        method = _first_covering(queue, MEMORYLESS)
        # For other arrivals, or a long line, it can take real work to tell which method covers the queue.
        replica = None if method else replica_of(queue)
        if replica and replica.is_poisson and (replica.room or 0) <= replica.servers:
            method = _first_covering(queue, STRUCTURED)
        return method is not None and method.is_quick(queue, report)
    except SojournError:
        return True


def _required_method(queue: Queue) -> Method:
    queue.require_service()
    require_stable_queue(queue)
    method = _first_covering(queue, METHODS)
    if method is None:
        raise _refusal(queue)
    return method


def _first_covering(queue: Queue, methods: Iterable[Method]) -> Method | None:
    for method in methods:
        if method.covers(queue):
            return method
    return None


def _refusal(queue: Queue) -> NeedsSimulation:
    features = list(birth_death.obstacles(queue))
    if birth_death.speed_varies(queue):
        features.append("a speed that varies by 'speed_by_load'")
    if queue.room is not None and queue.discipline != "fcfs":
        features.append("a capacity")
    if isinstance(queue.arrivals, ClosedArrivals):
        features.append("a closed population")
    if in_order(queue):
        features.append("more servers or phases than the limits on work allow")
    elif queue.servers > 1 and queue.discipline != "fcfs":
        features.append(f"{queue.servers:,} servers")
    return NeedsSimulation(
        f"No formula here covers this {kendall(queue)} queue, which has {' and '.join(features)}. "
        "Send it to /v1/simulations, or to /v1/simulations/sla, /sizing or /sweeps.",
        queue=queue,
    )


def _readings(queue: Queue, method: Method) -> Iterable[Caveat]:
    """The memoryless rows take no `general` or `normal` time but a think time, and then only its mean counts."""
    if queue.is_mmc:
        return ()
    thinks = isinstance(queue.arrivals, ClosedArrivals) and isinstance(queue.arrivals.think_time, Normal)
    return [*idle_fields(queue), *(stand_ins(queue) if thinks or method not in MEMORYLESS else ())]
