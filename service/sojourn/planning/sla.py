"""Whether a system meets its targets, and how much more traffic it could take."""

from sojourn.model.errors import Infeasible, Unstable
from sojourn.model.planning import Sla, SlaRequest
from sojourn.model.solution import Caveat
from sojourn.networks.layout import layout_of
from sojourn.planning.checks import check_all, covering, doubts, failed, require_measurable
from sojourn.planning.evaluator import Evaluator
from sojourn.planning.knobs import Knob, open_rate
from sojourn.planning.leavers import warn_of_leavers, ways_to_leave
from sojourn.planning.sizing import turn
from sojourn.planning.slips import slips


def check_sla(request: SlaRequest, evaluator: Evaluator, *, find_headroom: bool = True) -> Sla:
    system, targets = request.system, request.targets
    layout = layout_of(system)
    require_measurable(layout, targets)
    warnings = [*warn_of_leavers(ways_to_leave(layout), targets), *slips(layout, targets)]
    try:
        solution = evaluator.solve(system, covering(request.report, targets), targets, settle=True)
        checks = check_all(system, solution, targets)
        warnings += doubts(solution, targets)
    except Unstable as error:
        solution, checks = None, list(map(failed, targets))
        warnings.append(Caveat(code=error.code, detail=error.detail))
    met = all(check.met for check in checks)
    return Sla(
        met=met,
        stable=solution is not None,
        checks=checks,
        solution=solution,
        headroom=_headroom(request, evaluator, met=met) if find_headroom else None,
        warnings=warnings,
    )


def _headroom(request: SlaRequest, evaluator: Evaluator, *, met: bool) -> float | None:
    if not (rate := open_rate(request.system)):
        return None
    # Starting from today's rate, when that holds, keeps the headroom in step with `met` at the very limit.
    knob, least = Knob(request.system, "arrival_rate"), rate if met else None
    try:
        largest = turn(knob, request.report, request.targets, evaluator, least)
    except Infeasible:
        return 1.0 if met else 0.0
    return largest.value / rate if largest and largest.value is not None else None
