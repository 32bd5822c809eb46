"""Holding a Solution to targets."""

import math
from collections.abc import Sequence

from sojourn.model import rules
from sojourn.model.errors import InvalidRequest, NeedsSimulation
from sojourn.model.metrics import Metrics, Moments, Report, percentile_key
from sojourn.model.solution import Caveat, ClassSolution, Solution, StationSolution
from sojourn.model.system import System, field_of
from sojourn.model.targets import Check, Target
from sojourn.networks.layout import Layout
from sojourn.simulation.diagnosis import BIASED

# 400 × 0.05 / 25 is 0.8000000000000002 in floats, which meets a limit of 0.8.
ROUNDING = 1e-12
UNBOUNDED = ("response_time", "waiting_time", "number_in_system", "number_in_queue")


def covering(report: Report, targets: Sequence[Target]) -> Report:
    """The report, with any percentiles and times that the targets need added at the end."""
    percentiles = [each.percentile for each in targets if each.percentile not in report.percentiles]
    times = [each.within for each in targets if each.within not in report.times]
    added = {
        name: [*getattr(report, name), *extra]
        for name, wanted in (("percentiles", percentiles), ("times", times))
        if (extra := [value for value in dict.fromkeys(wanted) if value is not None])
    }
    return report.model_copy(update=added) if added else report


def require_measurable(layout: Layout, targets: Sequence[Target]) -> None:
    """Refuses a target on a class, a station or a utilization that does not exist."""
    class_names = [path.name for path in layout.paths if path.name]
    for index, target in enumerate(targets):
        at = f"/targets/{index}"
        stations: Sequence[int] = range(len(layout.stations))
        if target.station is not None:
            rules.require_known(target.station, layout.names if layout.is_network else [], "station", f"{at}/station")
            stations = [layout.names.index(target.station)]
        if target.class_name is not None:
            rules.require_known(target.class_name, class_names, "class", f"{at}/class_name")
            if layout.paths[class_names.index(target.class_name)].services.keys().isdisjoint(stations):
                raise InvalidRequest(f"Class {target.class_name!r} never visits {target.station!r}.", at)
        if target.metric == "utilization" and all(layout.stations[s].discipline == "infinite_server" for s in stations):
            raise InvalidRequest("'infinite_server' has no utilization. Use 'busy_servers'.", f"{at}/metric")


def check_all(system: System, solution: Solution, targets: Sequence[Target]) -> list[Check]:
    return [_check(system, solution, target) for target in targets]


def doubts(solution: Solution, targets: Sequence[Target]) -> list[Caveat]:
    """The warnings under which a simulated interval proves nothing about these targets."""
    on_a_mean = any(each.metric in UNBOUNDED and each.percentile is None for each in targets)
    return [each for each in solution.warnings if each.code in BIASED or (each.code == "heavy_tail" and on_a_mean)]


def failed(target: Target) -> Check:
    """The check of a system that has no solution."""
    return _unmet(target, None)


def slack(check: Check) -> float:
    """How far the value is inside its limits, as a share of the limit. It is negative if the target is missed."""
    if check.value is None:
        return -math.inf
    sides = []
    if check.max is not None:
        sides.append((check.max - check.value) / (check.max or 1.0) + (ROUNDING if check.max else 0.0))
    if check.min is not None:
        sides.append((check.value - check.min) / (check.min or 1.0) + (ROUNDING if 0 < check.min != 1 else 0.0))
    return min(sides)


def is_clear(check: Check, margin: float = 1.0) -> bool:
    """Whether the check's interval, widened by a factor, lies on one side of each limit."""
    if check.value is None or check.half_width is None:
        return False
    reach = margin * check.half_width
    low, high = max(check.value - reach, 0.0), check.value + reach
    inside = (check.min is None or low >= check.min) and (check.max is None or high <= check.max * (1 + ROUNDING))
    outside = (check.min is not None and high < check.min) or (check.max is not None and low > check.max)
    return inside if check.met else outside


def _unmet(target: Target, value: float | None) -> Check:
    return Check(**vars(target), value=value, met=False)


def _check(system: System, solution: Solution, target: Target) -> Check:
    part: Solution | StationSolution | ClassSolution = solution
    if target.station is not None:
        part = next(each for each in solution.stations if each.name == target.station)
    if target.class_name is not None and not isinstance(part, ClassSolution):
        part = next(each for each in part.classes if each.name == target.class_name)
    check = _unmet(target, _read(part.metrics, solution.report, target))
    if check.value is None and solution.accuracy != "simulated":
        raise NeedsSimulation(
            f"The method {solution.method!r} cannot give the {target.subject} of this model. "
            "Send the same request to its route under /v1/simulations.",
            None,
            **{field_of(system): system},
        )
    check.met = slack(check) >= 0
    if part.half_widths is not None:
        check.half_width = _read(part.half_widths, solution.report, target)
        check.confident = is_clear(check) and not doubts(solution, [target])
    return check


def _read(metrics: Metrics, report: Report, target: Target) -> float | None:
    value = getattr(metrics, target.metric)
    if target.percentile is not None:
        value = value.percentiles[percentile_key(target.percentile)]
    elif target.within is not None:
        value = value[report.times.index(target.within)]
    elif isinstance(value, Moments):
        value = value.mean
    return None if value is None else float(value)
