"""Servers for each interval of a forecast. Each interval is sized as a steady state of its own."""

import math
from fractions import Fraction
from functools import cache

from sojourn.model import limits
from sojourn.model.arrivals import poisson
from sojourn.model.distributions import exponential
from sojourn.model.errors import InvalidRequest, SojournError
from sojourn.model.metrics import Report
from sojourn.model.planning import Sizing, StaffedInterval, Staffing, StaffingRequest
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat
from sojourn.networks.layout import layout_of
from sojourn.planning.checks import require_measurable
from sojourn.planning.evaluator import Evaluator
from sojourn.planning.knobs import Knob
from sojourn.planning.leavers import require_watch_on_leavers, ways_to_leave
from sojourn.planning.sizing import turn


def staff(request: StaffingRequest, evaluator: Evaluator) -> Staffing:
    layout = layout_of(_queue(request, 1.0, 1.0))
    require_measurable(layout, request.targets)
    require_watch_on_leavers(ways_to_leave(layout), request.targets)
    # As the decimal that was written: in floats, 21 / (1 − 0.3) is just above 30.
    present = 1 - Fraction(repr(request.shrinkage))

    @cache
    def sized(rate: float, service_time: float) -> Sizing:
        sizing = turn(Knob(_queue(request, rate, service_time), "servers"), Report(), request.targets, evaluator)
        assert sizing is not None
        return sizing

    intervals, brief = [], []
    for index, interval in enumerate(request.intervals):
        staffed = StaffedInterval(label=interval.label, offered_load=0, servers=0, scheduled=0, checks=[], metrics=None)
        intervals.append(staffed)
        service_time = interval.mean_service_time or request.mean_service_time
        if not interval.arrival_count or service_time is None:
            continue
        rate = interval.arrival_count / request.interval_length
        try:
            sizing = sized(rate, service_time)
        except SojournError as error:
            where = f"Interval {index}" + (f" ({interval.label!r})" if interval.label else "")
            raise type(error)(f"{where}: {error.detail}", f"/intervals/{index}", **error.facts) from None
        staffed.offered_load, staffed.servers = rate * service_time, int(sizing.value or 0)
        staffed.scheduled = math.ceil(staffed.servers / present)
        staffed.checks, staffed.metrics = sizing.checks, sizing.solution.metrics
        if _settling_time(request, staffed, service_time) > request.interval_length:
            brief.append(index)
    return Staffing(intervals=intervals, warnings=[_too_brief(brief)] if brief else [])


def _queue(request: StaffingRequest, rate: float, service_time: float) -> Queue:
    if not limits.SMALLEST <= rate <= limits.LARGEST:
        raise InvalidRequest(f"An arrival rate of {rate:.3g} is out of range. Use another unit of time.")
    patience = exponential(request.mean_patience) if request.mean_patience else None
    return Queue(arrivals=poisson(rate), service=exponential(service_time), patience=patience)


def _settling_time(request: StaffingRequest, staffed: StaffedInterval, service_time: float) -> float:
    """Three service times, for those in service to turn over, or the line's relaxation time if that is longer."""
    spare = math.sqrt(staffed.servers) - math.sqrt(staffed.offered_load)
    relaxation = service_time / (spare * spare) if spare > 0 else math.inf
    return max(3 * service_time, min(relaxation, request.mean_patience or math.inf))


def _too_brief(indexes: list[int]) -> Caveat:
    detail = (
        f"{len(indexes):,} of the intervals, from number {indexes[0]}, are too short to reach a steady state, so work "
        "spills into the next. Check the plan at /v1/simulations, with 'schedule' arrivals and 'shifts'."
    )
    return Caveat(code="short_intervals", detail=detail)
