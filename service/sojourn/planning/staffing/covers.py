"""The servers that each level of traffic needs, and how they then perform."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from sojourn.model import limits
from sojourn.model.arrivals import poisson
from sojourn.model.distributions import exponential
from sojourn.model.errors import InvalidRequest, SojournError
from sojourn.model.metrics import Metrics, Report, percentile_key
from sojourn.model.planning import DemandInterval, StaffedInterval, StaffingRequest
from sojourn.model.queue import Queue
from sojourn.model.targets import Check, Target
from sojourn.planning.checks import covering
from sojourn.planning.erlang_counts import erlang_counts
from sojourn.planning.formulas import Formulas
from sojourn.planning.knobs import Knob
from sojourn.planning.sizing import turn
from sojourn.planning.staffing.json_fields import json_fields
from sojourn.queues.erlang_c_arrays import ErlangC

# The arrays of this many intervals stay in the processor's cache.
BATCH = 1_024


class Traffic(NamedTuple):
    rate: float
    service_time: float


class Cover(NamedTuple):
    servers: int
    fields: bytes
    """Its StaffedInterval as JSON, without the braces and the label."""


def covers_of(request: StaffingRequest, traffics: list[Traffic | None], formulas: Formulas) -> dict[Traffic, Cover]:
    distinct = [each for each in dict.fromkeys(traffics) if each]
    covers = {} if request.mean_patience else dict(_all_at_once(request, distinct))
    covers.update(_one_by_one(request, [each for each in distinct if each not in covers], formulas))
    return covers


def traffic_of(request: StaffingRequest, interval: DemandInterval) -> Traffic | None:
    service_time = interval.mean_service_time or request.mean_service_time
    if not interval.arrival_count or service_time is None:
        return None
    return Traffic(interval.arrival_count / request.interval_length, service_time)


def _all_at_once(request: StaffingRequest, traffics: list[Traffic]) -> Iterator[tuple[Traffic, Cover]]:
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
        yield from zip(compress(batch, sure.tolist()), map(Cover, servers.tolist(), json_fields(columns)), strict=True)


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
) -> Iterator[tuple[Traffic, Cover]]:
    """The general search, in order of load, so that each starts from the spare servers of the one before."""
    spare = None
    for traffic in sorted(traffics, key=math.prod):
        load = math.prod(traffic)
        near = None if spare is None or not request.mean_patience else max(round(min(load + spare, limits.SERVERS)), 1)
        try:
            sizing = turn(Knob(queue_of(request, traffic), "servers"), Report(), request.targets, formulas, near=near)
        except SojournError as error:
            index = [traffic_of(request, each) for each in request.intervals].index(traffic)
            where = f"Interval {index}" + (f" ({label!r})" if (label := request.intervals[index].label) else "")
            raise type(error)(f"{where}: {error.detail}", f"/intervals/{index}", **error.facts) from None
        assert sizing is not None
        servers = int(sizing.value or 0)
        spare = servers - load
        yield traffic, cover_of(request, load, servers, sizing.checks, sizing.solution.metrics)


def cover_of(
    request: StaffingRequest, load: float, servers: int, checks: list[Check], metrics: Metrics | None
) -> Cover:
    [scheduled] = _scheduled(request, [servers])
    staffed = StaffedInterval(
        label=None, offered_load=load, servers=servers, scheduled=scheduled, checks=checks, metrics=metrics
    )
    return Cover(servers, staffed.model_dump_json(exclude={"label"})[1:-1].encode())


def _scheduled(request: StaffingRequest, servers: list[int]) -> list[int]:
    """With the shrinkage as the decimal that was written: in floats, 21 / (1 − 0.3) is just above 30."""
    present, whole = (1 - Fraction(repr(request.shrinkage))).as_integer_ratio()
    return [-(-count * whole // present) for count in servers]


def queue_of(request: StaffingRequest, traffic: Traffic) -> Queue:
    rate, service_time = traffic
    if not limits.SMALLEST <= rate <= limits.LARGEST:
        raise InvalidRequest(f"An arrival rate of {rate:.3g} is out of range. Use another unit of time.")
    patience = exponential(request.mean_patience) if request.mean_patience else None
    return Queue(arrivals=poisson(rate), service=exponential(service_time), patience=patience)
