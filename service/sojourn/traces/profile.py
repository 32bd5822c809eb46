"""Demand interval by interval, in the form that staffing takes."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np

from sojourn.model import limits, rules
from sojourn.model.planning import DemandInterval
from sojourn.model.traces import Profile, TraceOptions
from sojourn.traces.visits import SECOND, Clock, Visits

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_ROUND_LENGTHS = (1, 5, 15, _MINUTE, 5 * _MINUTE, 15 * _MINUTE, 30 * _MINUTE, _HOUR, 6 * _HOUR, _DAY, 7 * _DAY)
_MOST_INTERVALS = 200
# An interval needs enough arrivals for its count to mean something, and enough time to near a steady state.
_FEWEST_ARRIVALS = 30
_FEWEST_SERVICES = 10
_PARTIAL_BELOW = 0.9


def profile(visits: Visits, options: TraceOptions) -> Profile:
    """Intervals begin at round times on the log's clock, so the first and the last may be covered only in part."""
    seconds = options.interval_length or _round_length(visits)
    length, zone = round(seconds * SECOND), ZoneInfo(options.timezone) if options.timezone else None
    first, last = int(visits.instants[0]), int(visits.instants[-1])
    zone_offset = _moment(first).astimezone(zone or UTC).utcoffset() or timedelta()
    origin = first - (first + round(zone_offset.total_seconds()) * SECOND) % length
    number = (last - origin) // length + 1
    advice = "Give a longer 'interval_length'."
    rules.require_at_most(number, limits.STAFFING_INTERVALS, "intervals", "/query/interval_length", advice)

    places = (visits.instants - origin) // length
    counts = np.bincount(places).tolist()
    served = places if visits.abandoned is None else places[~visits.abandoned]
    served_counts = np.bincount(served, minlength=number).tolist()
    work = np.bincount(served, weights=visits.services, minlength=number).tolist()
    intervals = []
    for place, count in enumerate(counts):
        start = origin + place * length
        covered = min(start + length, last + visits.tick) - max(start, first)
        label = _label(start, visits.clock, zone) + (" (partial)" if covered < _PARTIAL_BELOW * length else "")
        interval = {"label": label, "arrival_count": count}
        if count and visits.mean_duration:
            # Staffing takes no mean of 0, and the whole log's errs on the safe side.
            interval["mean_service_time"] = work[place] / max(served_counts[place], 1) or visits.mean_duration
        intervals.append(DemandInterval(**interval))
    return Profile(interval_length=seconds, intervals=intervals, mean_patience=visits.mean_patience)


def _round_length(visits: Visits) -> float:
    shortest = max(
        visits.span / _MOST_INTERVALS,
        visits.tick / SECOND,
        min(visits.span, max(_FEWEST_ARRIVALS / visits.arrival_rate, _FEWEST_SERVICES * (visits.mean_duration or 0))),
    )
    return next((length for length in _ROUND_LENGTHS if length >= shortest), _ROUND_LENGTHS[-1])


def _moment(instant: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=instant // 1000)


def _label(instant: int, clock: Clock, zone: ZoneInfo | None) -> str:
    match clock:
        case "utc":
            return _moment(instant).astimezone(zone or UTC).isoformat()
        case "local":
            return _moment(instant).replace(tzinfo=None).isoformat()
        case "time_of_day":
            return _moment(instant).time().isoformat()
        case "elapsed":
            return f"{Decimal(instant) / SECOND:f}"
