"""Targets that are valid, but are met by far fewer servers than whoever wrote them can have meant."""

from collections.abc import Iterator, Sequence

from sojourn.model.metrics import percentile_key
from sojourn.model.solution import Caveat
from sojourn.model.targets import Target
from sojourn.networks.layout import Layout

ON_WAITING = ("waiting_time", "service_level", "probability_wait", "number_in_queue")
ON_SLOWNESS = ("response_time", "service_time", "completion_level", "utilization", "number_in_system")


def slips(layout: Layout, targets: Sequence[Target]) -> Iterator[Caveat]:
    sees_slowness = any(target.metric in ON_SLOWNESS for target in targets)
    for index, target in enumerate(targets):
        if 0.5 <= (share := target.percentile or 0) < 1:
            detail = (
                f"Percentiles run from 0 to 100, so target {index} binds only the fastest {share:g}% of customers. "
                f"For {percentile_key(round(100 * share, 10))}, write {100 * share:g}."
            )
            yield Caveat(code="low_percentile", detail=detail)
        if target.metric in ON_WAITING and not sees_slowness and _shares(layout, target.station):
            detail = (
                f"Under 'processor_sharing' nobody waits, and everyone is slowed instead, so target {index} does not "
                "see that load. Set it on 'response_time' or 'completion_level'."
            )
            yield Caveat(code="nobody_waits", detail=detail)


def _shares(layout: Layout, name: str | None) -> bool:
    stations = layout.stations if name is None else [layout.stations[layout.names.index(name)]]
    return any(station.discipline == "processor_sharing" for station in stations)
