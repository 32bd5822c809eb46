"""Servers for each interval of a forecast. Each interval is sized as a steady state of its own."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from sojourn.model import limits
from sojourn.model.arrivals import poisson
from sojourn.model.distributions import exponential
from sojourn.model.errors import InvalidRequest, SojournError
from sojourn.model.metrics import Metrics, Report, percentile_key
from sojourn.model.planning import DemandInterval, StaffedInterval, StaffingRequest
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat
from sojourn.model.targets import Check, Target
from sojourn.networks.layout import layout_of
from sojourn.planning.checks import covering, require_measurable, slips
from sojourn.planning.erlang_counts import erlang_counts
from sojourn.planning.formulas import Formulas
from sojourn.planning.json_fields import json_fields
from sojourn.planning.knobs import Knob
from sojourn.planning.leavers import require_watch_on_leavers, ways_to_leave
from sojourn.planning.sizing import turn
from sojourn.queues.erlang_c_arrays import ErlangC

SECONDS_PER_INTERVAL = 3e-5
# The arrays of this many intervals stay in the processor's cache.
BATCH = 1_024


class Traffic(NamedTuple):
    rate: float
    service_time: float


class Crew(NamedTuple):
    servers: int
    fields: bytes
    """Its StaffedInterval as JSON, without the braces and the label."""


def staff(request: StaffingRequest, formulas: Formulas) -> bytes:
    """A Staffing, as JSON. A year's holds a million numbers, and models for them would cost five times the rest."""
    layout = layout_of(_queue(request, Traffic(1.0, 1.0)))
    require_measurable(layout, request.targets)
    require_watch_on_leavers(ways_to_leave(layout), request.targets)
    formulas.require_time(SECONDS_PER_INTERVAL * len(request.intervals))
    traffics = [_traffic(request, each) for each in request.intervals]
    distinct = [each for each in dict.fromkeys(traffics) if each]
    crews = {} if request.mean_patience else dict(_all_at_once(request, distinct))
    crews.update(_one_by_one(request, [each for each in distinct if each not in crews], formulas))

    slow = {each for each, crew in crews.items() if _settling_time(request, each, crew) > request.interval_length}
    brief = [index for index, traffic in enumerate(traffics) if traffic in slow]
    warnings = slips(request.targets) + ([_too_brief(brief)] if brief else [])
    if falls := _sharp_falls(traffics, crews):
        warnings.append(_spilling(falls))

    # The pieces are joined once, since each copy of a year's answer is 50 MB.
    pieces, idle = [b'{"intervals":[{"label":'], _crew(request, 0.0, 0, [], None)
    for interval, traffic in zip(request.intervals, traffics, strict=True):
        pieces += to_json(interval.label), b",", (crews[traffic] if traffic else idle).fields, b'},{"label":'
    pieces[-1] = b'}],"warnings":%b}' % to_json(warnings)
    return b"".join(pieces)


def _traffic(request: StaffingRequest, interval: DemandInterval) -> Traffic | None:
    service_time = interval.mean_service_time or request.mean_service_time
    if not interval.arrival_count or service_time is None:
        return None
    return Traffic(interval.arrival_count / request.interval_length, service_time)


def _all_at_once(request: StaffingRequest, traffics: list[Traffic]) -> Iterator[tuple[Traffic, Crew]]:
    """Erlang C in arrays. It leaves out the traffics whose count it is not sure of."""
    report = covering(Report(), request.targets)
    for start in range(0, len(traffics), BATCH):
        batch = traffics[start : start + BATCH]
        rates, service_times = map(np.array, zip(*batch, strict=True))
        counts, sure = erlang_counts(rates, 1 / service_times, request.targets)
        if not sure.any():
            continue
        metrics = ErlangC(rates[sure], 1 / service_times[sure], counts[sure]).metrics(report)
        servers = counts[sure].astype(int)
        columns = {
            "offered_load": (rates * service_times)[sure],
            "servers": servers,
            "scheduled": np.array(_scheduled(request, servers.tolist())),
            "checks": [_met(target, metrics, report) for target in request.targets],
            "metrics": metrics,
        }
        yield from zip(compress(batch, sure.tolist()), map(Crew, servers.tolist(), json_fields(columns)), strict=True)


def _met(target: Target, metrics: dict[str, Any], report: Report) -> dict[str, Any]:
    value = metrics[target.metric]
    if target.percentile is not None:
        value = value["percentiles"][percentile_key(target.percentile)]
    elif target.within is not None:
        value = value[report.times.index(target.within)]
    elif isinstance(value, dict):
        value = value["mean"]
    return Check(**vars(target), value=None, met=True).model_dump() | {"value": value}


def _one_by_one(
    request: StaffingRequest, traffics: list[Traffic], formulas: Formulas
) -> Iterator[tuple[Traffic, Crew]]:
    """The general search, in order of load, so that each starts from the spare servers of the one before."""
    spare = None
    for traffic in sorted(traffics, key=math.prod):
        load = math.prod(traffic)
        near = None if spare is None or not request.mean_patience else max(round(min(load + spare, limits.SERVERS)), 1)
        try:
            sizing = turn(Knob(_queue(request, traffic), "servers"), Report(), request.targets, formulas, near=near)
        except SojournError as error:
            index = [_traffic(request, each) for each in request.intervals].index(traffic)
            where = f"Interval {index}" + (f" ({label!r})" if (label := request.intervals[index].label) else "")
            raise type(error)(f"{where}: {error.detail}", f"/intervals/{index}", **error.facts) from None
        assert sizing is not None
        servers = int(sizing.value or 0)
        spare = servers - load
        yield traffic, _crew(request, load, servers, sizing.checks, sizing.solution.metrics)


def _crew(request: StaffingRequest, load: float, servers: int, checks: list[Check], metrics: Metrics | None) -> Crew:
    [scheduled] = _scheduled(request, [servers])
    staffed = StaffedInterval(
        label=None, offered_load=load, servers=servers, scheduled=scheduled, checks=checks, metrics=metrics
    )
    return Crew(servers, staffed.model_dump_json(exclude={"label"})[1:-1].encode())


def _scheduled(request: StaffingRequest, servers: list[int]) -> list[int]:
    """With the shrinkage as the decimal that was written: in floats, 21 / (1 − 0.3) is just above 30."""
    present, whole = (1 - Fraction(repr(request.shrinkage))).as_integer_ratio()
    return [-(-count * whole // present) for count in servers]


def _queue(request: StaffingRequest, traffic: Traffic) -> Queue:
    rate, service_time = traffic
    if not limits.SMALLEST <= rate <= limits.LARGEST:
        raise InvalidRequest(f"An arrival rate of {rate:.3g} is out of range. Use another unit of time.")
    patience = exponential(request.mean_patience) if request.mean_patience else None
    return Queue(arrivals=poisson(rate), service=exponential(service_time), patience=patience)


def _settling_time(request: StaffingRequest, traffic: Traffic, crew: Crew) -> float:
    """Three service times, for those in service to turn over, or the line's relaxation time if that is longer."""
    rate, service_time = traffic
    spare = math.sqrt(crew.servers) - math.sqrt(rate * service_time)
    relaxation = service_time / (spare * spare) if spare > 0 else math.inf
    return max(3 * service_time, min(relaxation, request.mean_patience or math.inf))


def _too_brief(indexes: list[int]) -> Caveat:
    detail = (
        f"{len(indexes):,} of the intervals, from number {indexes[0]}, are too short to reach a steady state, so work "
        "spills into the next. Check the plan at /v1/simulations, with 'schedule' arrivals and 'shifts'."
    )
    return Caveat(code="short_intervals", detail=detail)


def _sharp_falls(traffics: list[Traffic | None], crews: dict[Traffic, Crew]) -> list[int]:
    """The intervals that begin with more calls in progress than servers, by more than chance would leave."""
    loads = [each.rate * each.service_time if each else 0.0 for each in traffics]
    return [
        index
        for index, (before, traffic) in enumerate(zip(loads, traffics[1:], strict=False), start=1)
        if traffic and before - math.sqrt(before) > crews[traffic].servers
    ]


def _spilling(indexes: list[int]) -> Caveat:
    detail = (
        f"{len(indexes):,} of the intervals, from number {indexes[0]}, have fewer servers than the interval before "
        "leaves busy, so their first callers may wait far longer than shown. Step the servers down more slowly, or "
        "check the plan at /v1/simulations, with 'schedule' arrivals and 'shifts'."
    )
    return Caveat(code="sharp_fall", detail=detail)
