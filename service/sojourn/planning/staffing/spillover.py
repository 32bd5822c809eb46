"""Warnings for intervals that are not the steady states that they are sized as."""

import math
from collections.abc import Iterator

from sojourn.model.planning import StaffingRequest
from sojourn.model.solution import Caveat
from sojourn.planning.staffing.covers import Cover, Traffic


def spillover(
    request: StaffingRequest, traffics: list[Traffic | None], covers: dict[Traffic, Cover]
) -> Iterator[Caveat]:
    slow = {each for each, cover in covers.items() if _settling_time(request, each, cover) > request.interval_length}
    if brief := [index for index, traffic in enumerate(traffics) if traffic in slow]:
        yield _too_brief(_named(request, brief))
    if falls := _sharp_falls(traffics, covers):
        yield _spilling(_named(request, falls))


def _named(request: StaffingRequest, indexes: list[int]) -> str:
    label = request.intervals[indexes[0]].label
    first = f"the interval {label!r}" if label else f"interval {indexes[0]} (counting from 0)"
    return f"{first} and {len(indexes) - 1:,} more" if indexes[1:] else first


def _settling_time(request: StaffingRequest, traffic: Traffic, cover: Cover) -> float:
    """Three service times, for those in service to turn over, or the line's relaxation time if that is longer."""
    rate, service_time = traffic
    spare = math.sqrt(cover.servers) - math.sqrt(rate * service_time)
    relaxation = service_time / (spare * spare) if spare > 0 else math.inf
    return max(3 * service_time, min(relaxation, request.mean_patience or math.inf))


def _too_brief(where: str) -> Caveat:
    detail = (
        f"In {where}, there is too little time to reach a steady state, so work spills into the next. "
        "Check the plan at /v1/simulations, with 'schedule' arrivals and 'shifts'."
    )
    return Caveat(code="short_intervals", detail=detail)


def _sharp_falls(traffics: list[Traffic | None], covers: dict[Traffic, Cover]) -> list[int]:
    """The intervals that begin with more calls in progress than servers, by more than chance would leave."""
    loads = [each.rate * each.service_time if each else 0.0 for each in traffics]
    return [
        index
        for index, (before, traffic) in enumerate(zip(loads, traffics[1:], strict=False), start=1)
        if traffic and before - math.sqrt(before) > covers[traffic].servers
    ]


def _spilling(where: str) -> Caveat:
    detail = (
        f"In {where}, there are fewer servers than the interval before leaves busy, so the first callers may wait "
        "far longer than shown. Step the servers down more slowly, or check the plan at /v1/simulations, with "
        "'schedule' arrivals and 'shifts'."
    )
    return Caveat(code="sharp_fall", detail=detail)
