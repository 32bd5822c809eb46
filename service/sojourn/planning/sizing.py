"""Sizing: the leanest value of one knob that meets every target."""

from collections.abc import Sequence
from contextlib import suppress

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.errors import InvalidRequest, SojournError, TooComplex
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.planning import Sizing, SizingRequest
from sojourn.model.solution import Caveat
from sojourn.model.system import arrivals_of, stations_of
from sojourn.model.targets import Target
from sojourn.networks.layout import layout_of
from sojourn.planning.allocation import allocate, allocated_stations
from sojourn.planning.checks import doubts, require_measurable
from sojourn.planning.evaluator import Evaluator
from sojourn.planning.knobs import Knob
from sojourn.planning.leavers import require_few_leavers, require_watch_on_leavers, warn_of_leavers, ways_to_leave
from sojourn.planning.scales import scale_of
from sojourn.planning.search import Unmet, leanest
from sojourn.planning.trials import Trials


def size(request: SizingRequest, evaluator: Evaluator) -> Sizing:
    unwatched = check_request(request)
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
    return sizing


def check_request(request: SizingRequest) -> set[str]:
    """Refuses what no search could answer, and returns the ways of leaving unserved that no target watches."""
    layout = layout_of(request.system)
    require_measurable(layout, request.targets)
    if _allocates(request):
        allocated_stations(request)
    else:
        knob = Knob(request.system, request.vary, request.station)
        if request.vary == "capacity":
            layout = layout_of(knob.at(layout.stations[knob.station].most_servers))
        elif request.vary == "population":
            layout = layout_of(knob.at(limits.COUNT))
        elif request.vary == "servers":
            layout = layout_of(knob.at(1))
    return require_watch_on_leavers(ways_to_leave(layout), request.targets)


def turn(
    knob: Knob,
    report: Report,
    targets: Sequence[Target],
    evaluator: Evaluator,
    least: float | None = None,
    most: float | None = None,
) -> Sizing | None:
    """Turns the knob as far as the targets allow. Returns None if they allow any value."""
    hint = None
    if evaluator.guide is not None:
        with suppress(SojournError):
            by_guide = turn(knob, Report(percentiles=[]), targets, evaluator.guide, least, most)
            hint = by_guide.value if by_guide else None
    scale = scale_of(knob, least, most, evaluator.resolution(knob.system), hint)
    trials: Trials[float] = Trials(evaluator, knob.at, report, targets, settle=not scale.is_continuous)
    while True:
        try:
            rung = leanest(scale.ladder, lambda rung: trials.slacks(scale.value(rung)), _humped(knob, targets))
        except Unmet as unmet:
            closest = scale.value(unmet.rung)
            where = f"with {knob.vary!r} at {closest:,.10g}"
            if closest >= limits.COUNT and not scale.is_continuous and most is None:
                detail = f"The targets still fail {where}, which is the limit."
                raise TooComplex(detail, limit=limits.COUNT) from None
            raise trials.infeasible(unmet.target, closest, where, alone=unmet.alone) from None
        if rung == scale.ladder.low and scale.is_open_ended:
            return None
        value = scale.value(rung)
        if solution := trials.confirm(value):
            leaner = [scale.value(rung - 1)] if rung > scale.ladder.low else []
            sizing = Sizing(value=value, checks=trials.checks(value), solution=solution)
            try:
                sizing.confident = trials.is_confident(value, solution, leaner)
                if solution.accuracy != "simulated" and leaner and not _has_users(knob):
                    trials.require_more_than_rounding(leaner[0], 0.0 if scale.is_continuous else 1e-11)
            except TooComplex as error:
                detail = f"The targets hold at {value:,.7g}, but leaner values could not be tried. {error.detail}"
                sizing.warnings.append(Caveat(code="search_limited", detail=detail))
            return sizing


def _humped(knob: Knob, targets: Sequence[Target]) -> list[int]:
    """Where room is limited, these rise with the load and then fall again, as nearly everyone is turned away."""
    metrics = ("probability_wait", "probability_abandon", "number_in_system", "number_in_queue")
    if all(station.room is None for station in stations_of(knob.system)):
        return []
    return [index for index, target in enumerate(targets) if target.metric in metrics and target.max is not None]


def _has_users(knob: Knob) -> bool:
    """A fixed population can truly be given a server each."""
    return any(isinstance(each, ClosedArrivals) for each in arrivals_of(knob.system))


def _allocates(request: SizingRequest) -> bool:
    return isinstance(request.system, Network) and request.station is None and request.vary in ("servers", "replicas")
