"""Where a network's approximate numbers can be further off than their documented error."""

from collections.abc import Iterator

from sojourn.model.solution import Caveat
from sojourn.networks.findings import Findings, StationFindings
from sojourn.networks.workload import Centre, Workload

# Where crowding adds less than this share to a visit, even a large error in it moves little.
NOTICEABLE = 0.1
REGULAR_SCV = 0.3
UNEVEN_MEANS = 1.8


def doubts(workload: Workload, findings: Findings, *, has_shapes: bool) -> Iterator[Caveat]:
    """`has_shapes` is whether the report asks for percentiles or times."""
    for name, centre, station in zip(workload.layout.names, workload.centres, findings.stations, strict=True):
        if workload.closed and not workload.has_product_form and (reason := _about_users(centre, station)):
            yield _rough(name, "Its waits may be off by more than 20%", reason)
        elif has_shapes and (reason := _about_shapes(workload, centre, station)):
            yield _rough(name, "Percentiles and levels that include it may be off by more than 25%", reason)


def _about_users(centre: Centre, station: StationFindings) -> str | None:
    if not _is_crowded(centre, station):
        return None
    if any(call.variance < REGULAR_SCV * call.mean * call.mean for call in centre.calls.values()):
        return "a regular service spaces out the closed users"
    means = [call.mean for call in centre.calls.values()]
    if centre.has_line and max(means) > UNEVEN_MEANS * min(means):
        return "classes with unlike services share its line with closed users"
    return None


def _about_shapes(workload: Workload, centre: Centre, station: StationFindings) -> str | None:
    if centre.factors and not centre.has_line:
        return "the speed of a service swings with the number present"
    if centre.discipline == "lcfs_preemptive" and _is_crowded(centre, station):
        return "an interrupted customer's wait depends on its own service"
    if centre.discipline == "lcfs" and any(workload.populations[each] for each in centre.calls):
        return "closed users can lie long at the bottom of its line" if _is_crowded(centre, station) else None
    return None


def _is_crowded(centre: Centre, station: StationFindings) -> bool:
    return any(
        visit.wait + visit.service > (1 + NOTICEABLE) * centre.calls[number].mean
        for number, visit in station.visits.items()
    )


def _rough(name: str, error: str, reason: str) -> Caveat:
    detail = f"Station {name!r}: {error}, because {reason}. Confirm a decision with /v1/simulations."
    return Caveat(code="rough_approximation", detail=detail)
