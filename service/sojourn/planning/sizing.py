"""Sizing: the leanest value of one knob that meets every target."""

from collections.abc import Sequence

import numpy as np

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.errors import InvalidRequest, TooComplex
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.planning import Sizing, SizingRequest
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat, Solution
from sojourn.model.system import arrivals_of, stations_of
from sojourn.model.targets import Target
from sojourn.networks.layout import Layout, layout_of
from sojourn.planning.allocation import allocate, allocated_stations
from sojourn.planning.checks import doubts, require_measurable
from sojourn.planning.erlang_counts import erlang_counts
from sojourn.planning.evaluator import Evaluator
from sojourn.planning.knobs import Knob
from sojourn.planning.leavers import require_few_leavers, require_watch_on_leavers, warn_of_leavers, ways_to_leave
from sojourn.planning.scales import Scale, scale_of
from sojourn.planning.search import Unmet, leanest
from sojourn.planning.slips import slips
from sojourn.planning.trials import Trials
from sojourn.queues import erlang_c
from sojourn.queues.birth_death.chain import Chain


def size(request: SizingRequest, evaluator: Evaluator) -> Sizing:
    layout = layout_of(request.system)
    unwatched = check_request(request, layout)
    if _allocates(request):
        sizing: Sizing | None = allocate(request, evaluator)
    else:
        knob = Knob(request.system, request.vary, request.station)
        sizing = turn(knob, request.report, request.targets, evaluator, request.min, request.max)
    if sizing is None:
        bound = "min" if request.vary == "speed" else "max"
        detail = f"The targets hold at any {request.vary!r}, so there is no answer. Tighten them, or give {bound!r}."
        raise InvalidRequest(detail, "/targets")
    if request.vary != "capacity":
        require_few_leavers(unwatched, request.targets, sizing.solution.metrics)
    sizing.warnings += [*warn_of_leavers(unwatched, request.targets), *doubts(sizing.solution, request.targets)]
    sizing.warnings += slips(layout, request.targets)
    return sizing


def check_request(request: SizingRequest, layout: Layout) -> set[str]:
    """Refuses what no search could answer, and returns the ways of leaving unserved that no target watches."""
    require_measurable(layout, request.targets)
    if _allocates(request):
        allocated_stations(request)
    else:
        knob = Knob(request.system, request.vary, request.station)
        # Whether customers can be lost depends on the knob, so look where they most likely are.
        tightest = {"capacity": layout.stations[knob.station].most_servers, "population": limits.COUNT, "servers": 1}
        if request.vary in tightest:
            layout = layout_of(knob.at(tightest[request.vary]))
    return require_watch_on_leavers(ways_to_leave(layout), request.targets)


def turn(
    knob: Knob,
    report: Report,
    targets: Sequence[Target],
    evaluator: Evaluator,
    least: float | None = None,
    most: float | None = None,
    near: float | None = None,
) -> Sizing | None:
    """Turns the knob as far as the targets allow, starting `near` a value. Returns None if they allow any value."""
    first = evaluator.hint(lambda cheaper: turn(knob, Report(percentiles=[]), targets, cheaper, least, most))
    near = first.value if first else near or _erlang_count(knob, targets)
    scale = scale_of(knob, least, most, evaluator.resolution(knob.system), near)
    trials: Trials[float] = Trials(evaluator, knob.at, report, targets, settle=not scale.is_continuous)
    while True:
        try:
            rung = leanest(scale.ladder, lambda rung: trials.slacks(scale.value(rung)), _humped(knob, targets))
        except Unmet as unmet:
            closest = scale.value(unmet.rung)
            where = f"with {knob.vary!r} at {closest:,.10g}"
            limit = limits.SERVERS if knob.vary == "servers" else limits.COUNT
            if closest >= limit and not scale.is_continuous and most is None:
                raise TooComplex(f"The targets still fail {where}, which is the limit.", limit=limit) from None
            if _is_down_to_service(knob, closest, targets[unmet.target]):
                where += ", where nobody waits: only faster service can help"
            raise trials.infeasible(unmet.target, closest, where, alone=unmet.alone) from None
        if rung == scale.ladder.low and scale.is_open_ended:
            return None
        if solution := trials.confirm(scale.value(rung)):
            return _judged(knob, scale, trials, rung, solution)


def _erlang_count(knob: Knob, targets: Sequence[Target]) -> float | None:
    """For the question that is asked most often. The search then has only to confirm it."""
    if not (knob.vary == "servers" and isinstance(knob.system, Queue) and erlang_c.covers(knob.system)):
        return None
    chain = Chain(knob.system)
    counts = erlang_counts(np.array([chain.arrival_rate]), np.array(chain.service_rates[-1:]), targets)
    return float(counts.servers[0]) or None


def _judged(knob: Knob, scale: Scale, trials: Trials[float], rung: int, solution: Solution) -> Sizing:
    """The answer at a rung, and what the next leaner rung says about it."""
    value, leaner = scale.value(rung), [scale.value(rung - 1)] if rung > scale.ladder.low else []
    sizing = Sizing(value=value, checks=trials.checks(value), solution=solution)
    try:
        sizing.confident = trials.is_confident(value, solution, leaner)
    except TooComplex as error:
        detail = f"The targets hold at {value:,.7g}, but leaner values could not be tried. {error.detail}"
        sizing.warnings.append(Caveat(code="search_limited", detail=detail))
        return sizing
    # A fixed population can truly be given a server each.
    has_users = any(isinstance(each, ClosedArrivals) for each in arrivals_of(knob.system))
    if leaner and solution.accuracy != "simulated" and not has_users:
        trials.require_more_than_rounding(leaner[0], 0.0 if scale.is_continuous else 1e-11)
    return sizing


def _is_down_to_service(knob: Knob, closest: float, target: Target) -> bool:
    is_roomy = knob.vary == "servers" and isinstance(knob.system, Queue) and closest >= limits.SIZING_COUNT
    return is_roomy and (target.metric, target.min is None) in (("response_time", True), ("completion_level", False))


def _humped(knob: Knob, targets: Sequence[Target]) -> list[int]:
    """Where room is limited, these rise with the load and then fall again, as nearly everyone is turned away."""
    metrics = ("probability_wait", "probability_abandon", "number_in_system", "number_in_queue")
    if all(station.room is None for station in stations_of(knob.system)):
        return []
    return [index for index, target in enumerate(targets) if target.metric in metrics and target.max is not None]


def _allocates(request: SizingRequest) -> bool:
    return isinstance(request.system, Network) and request.station is None and request.vary in ("servers", "replicas")
