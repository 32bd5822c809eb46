"""One system at each of several values of a knob."""

from decimal import Decimal

from sojourn.model import limits
from sojourn.model.errors import SojournError
from sojourn.model.planning import Sweep, SweepPoint, SweepRange, SweepRequest
from sojourn.model.problem import Problem
from sojourn.model.rules import require_at_most
from sojourn.networks.layout import layout_of
from sojourn.planning.evaluator import Evaluator, Unfinished
from sojourn.planning.knobs import Knob
from sojourn.simulation.runs import Needed


def sweep(request: SweepRequest, evaluator: Evaluator) -> Sweep:
    knob, values = plan_sweep(request)
    points = []
    needed: list[Needed] = []
    for value in values:
        try:
            points.append(SweepPoint(value=value, solution=evaluator.solve(knob.at(value), request.report)))
        except SojournError as error:
            points.append(SweepPoint(value=value, error=Problem.of(error)))
        except Unfinished as unfinished:  # the points do not depend on each other, so they are simulated together
            needed += unfinished.needed
    if needed:
        raise Unfinished(needed)
    return Sweep(points=points)


def plan_sweep(request: SweepRequest) -> tuple[Knob, list[float]]:
    """Refuses what is wrong at every point."""
    layout, report = layout_of(request.system), request.report
    knob = Knob(request.system, request.vary, request.station)
    values = _spread(request.range) if request.range else request.values or []
    require_at_most(len(values), limits.SWEEP_POINTS, "points", "/values")
    groups = len(layout.paths) * len(layout.stations)
    numbers = len(values) * groups * (20 + 2 * len(report.percentiles) + 4 * len(report.times) + 2 * report.pmf_length)
    require_at_most(numbers, limits.SWEEP_NUMBERS, "numbers in its answer", "/report", "Ask for fewer points.")
    return knob, values


def _spread(span: SweepRange) -> list[float]:
    """In decimals, so that ten steps of 0.1 end at 1 exactly."""
    start, stop, step = (Decimal(repr(each)) for each in (span.start, span.stop, span.step))
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    require_at_most(min(count, 10**300), limits.SWEEP_POINTS, "points", "/range", "Use a larger 'step'.")
    return [float(start + index * step) for index in range(count)]
