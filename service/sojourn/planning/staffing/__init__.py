"""Servers for each interval of a forecast. Each interval is sized as a steady state of its own."""

from pydantic_core import to_json

from sojourn.model.planning import StaffingRequest
from sojourn.networks.layout import layout_of
from sojourn.planning.checks import require_measurable
from sojourn.planning.formulas import Formulas
from sojourn.planning.leavers import require_watch_on_leavers, ways_to_leave
from sojourn.planning.slips import slips
from sojourn.planning.staffing.covers import Traffic, cover_of, covers_of, queue_of, traffic_of
from sojourn.planning.staffing.spillover import spillover

SECONDS_PER_INTERVAL = 3e-5


def staff(request: StaffingRequest, formulas: Formulas) -> bytes:
    """A Staffing, as JSON. A year's holds a million numbers, and models for them would cost five times the rest."""
    layout = layout_of(queue_of(request, Traffic(1.0, 1.0)))
    require_measurable(layout, request.targets)
    require_watch_on_leavers(ways_to_leave(layout), request.targets)
    formulas.require_time(SECONDS_PER_INTERVAL * len(request.intervals) * len(request.targets))
    traffics = [traffic_of(request, each) for each in request.intervals]
    covers = covers_of(request, traffics, formulas)
    warnings = [*slips(layout, request.targets), *spillover(request, traffics, covers)]

    # The pieces are joined once, since each copy of a year's answer is 50 MB.
    pieces, idle = [b'{"intervals":[{"label":'], cover_of(request, 0.0, 0, [], None)
    for interval, traffic in zip(request.intervals, traffics, strict=True):
        pieces += to_json(interval.label), b",", (covers[traffic] if traffic else idle).fields, b'},{"label":'
    pieces[-1] = b'}],"warnings":%b}' % to_json(warnings)
    return b"".join(pieces)
