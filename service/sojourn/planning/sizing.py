"""Sizing: the leanest value of one knob that meets every target."""

from collections.abc import Sequence
from contextlib import suppress

from sojourn.model.errors import InvalidRequest, SojournError
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.planning import Sizing, SizingRequest
from sojourn.model.solution import Caveat
from sojourn.model.targets import Target
from sojourn.networks.layout import layout_of
from sojourn.planning.allocation import allocate, allocated_stations
from sojourn.planning.checks import require_measurable
from sojourn.planning.evaluator import Evaluator
from sojourn.planning.knobs import Knob
from sojourn.planning.leavers import require_watch_on_leavers, ways_to_leave
from sojourn.planning.scales import scale_of
from sojourn.planning.search import Unmet, leanest
from sojourn.planning.trials import Trials


def size(request: SizingRequest, evaluator: Evaluator) -> Sizing:
    warnings = check_request(request)
    if _allocates(request):
        sizing = allocate(request, evaluator)
    else:
        knob = Knob(request.system, request.vary, request.station)
        found = turn(knob, request.report, request.targets, evaluator, request.min, request.max)
        if found is None:
            bound = "min" if request.vary == "speed" else "max"
            detail = (
                f"The targets hold at any {request.vary!r}, so there is no answer. Tighten them, or give {bound!r}."
            )
            raise InvalidRequest(detail, "/targets")
        sizing = found
    sizing.warnings += warnings
    return sizing


def check_request(request: SizingRequest) -> list[Caveat]:
    """Refuses what no search could answer, and returns the warnings that the request itself earns."""
    layout = layout_of(request.system)
    require_measurable(layout, request.targets)
    if _allocates(request):
        allocated_stations(request)
    else:
        knob = Knob(request.system, request.vary, request.station)
        if request.vary == "capacity":
            layout = layout_of(knob.at(layout.stations[knob.station].most_servers))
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
            rung = leanest(scale.ladder, lambda rung: trials.slacks(scale.value(rung)))
        except Unmet as unmet:
            closest = scale.value(unmet.rung)
            where = f"with {knob.vary!r} at {closest:,.7g}"
            raise trials.infeasible(unmet.target, closest, where, alone=unmet.alone) from None
        if rung == scale.ladder.low and scale.is_open_ended:
            return None
        value = scale.value(rung)
        if solution := trials.confirm(value):
            leaner = [scale.value(rung - 1)] if rung > scale.ladder.low else []
            confident = trials.is_confident(value, solution, leaner)
            return Sizing(value=value, confident=confident, checks=trials.checks(value), solution=solution)


def _allocates(request: SizingRequest) -> bool:
    return isinstance(request.system, Network) and request.station is None and request.vary in ("servers", "replicas")
