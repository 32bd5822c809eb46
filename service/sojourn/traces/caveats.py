"""What in a log would mislead someone who sizes from it. The fitted model gives its own warnings."""

import math

import numpy as np

from sojourn.model.solution import Caveat
from sojourn.traces import patterns
from sojourn.traces.visits import SECOND, Visits, step_of_ties

# With these, the rate is known to 10%, and the start from empty is a small part of a replay.
_FEWEST_ROWS = 400
_FEWEST_SERVICE_TIMES = 20
_MOST_WORK_LEFT = 0.15


def caveats(visits: Visits) -> list[Caveat]:
    details = {
        "coarse_timestamps": _coarse_timestamps(visits),
        "long_gap": patterns.long_gap(visits),
        "changing_rate": patterns.changing_rate(visits),
        "correlated_service": patterns.correlated_service(visits),
        "short_log": _short_log(visits),
        "skipped_rows": _skipped_rows(visits),
        "no_service_times": _no_service_times(visits),
        "none_abandoned": _none_abandoned(visits),
        "abandonment_modelled": _abandonment_modelled(visits),
        "patience_unknown": _patience_unknown(visits),
    }
    return [Caveat(code=code, detail=detail) for code, detail in details.items() if detail] + visits.warnings


def _coarse_timestamps(visits: Visits) -> str | None:
    tick = step_of_ties(visits.instants, visits.tick) / SECOND
    if visits.mean_duration is None:
        if (tied := float(np.mean(np.diff(visits.offsets) == 0))) < 0.1:
            return None
        finding = f"{tied:.0%} of the arrivals share one with the arrival before"
    elif tick > visits.mean_duration:
        finding = f"service takes only {visits.mean_duration:.3g} s on average"
    else:
        return None
    return (
        f"The timestamps move in steps of {tick:g} s, and {finding}. A replay makes the arrivals of each step "
        "simultaneous, so its waits are not the real ones, and it may give too many servers. Log finer timestamps, "
        "or upload the log again with spread_ties=true."
    )


def _short_log(visits: Visits) -> str | None:
    if visits.count < _FEWEST_ROWS:
        finding = (
            f"with {visits.count} rows, the arrival rate is uncertain by {1.96 / math.sqrt(visits.count - 1):.0%} "
            "or more, and bursts and rare long waits can go unseen"
        )
    elif visits.mean_duration and visits.span < _FEWEST_SERVICE_TIMES * visits.mean_duration:
        finding = (
            f"it spans {visits.span:.3g} s while service takes {visits.mean_duration:.3g} s on average, "
            "so a replay ends before a queue can settle"
        )
    elif (left := _work_left(visits)) > _MOST_WORK_LEFT:
        finding = (
            f"a few long requests leave {left:.0%} of the work until after the last arrival, "
            "where 'fitted' counts it and a replay does not feel it"
        )
    else:
        return None
    return f"The log is too short to judge: {finding}. Treat 'fitted' and 'replay' as rough, and record for longer."


def _work_left(visits: Visits) -> float:
    """The share of all service that outlasts the log, even if nobody waits."""
    arrivals, services = visits.of_served(visits.arrivals), visits.services
    if arrivals is None or services is None or visits.mean_duration is None:
        return 0.0
    first = np.searchsorted(arrivals, visits.span - services.max())
    return float(np.maximum(arrivals[first:] + services[first:] - visits.span, 0).sum() / services.sum())


def _skipped_rows(visits: Visits) -> str | None:
    if not (count := visits.skipped.count - visits.skipped_totals):
        return None
    return (
        f"{count:,} of {count + visits.count:,} rows could not be used: see 'skipped'. "
        "If they were requests, the real load is higher than 'fitted' and 'replay' say."
    )


def _none_abandoned(visits: Visits) -> str | None:
    if visits.abandoned is None or visits.abandoned.any():
        return None
    return "No row matches 'abandoned', so every request is read as served. If some gave up, check the value."


def _abandonment_modelled(visits: Visits) -> str | None:
    if visits.abandoned is None or visits.mean_patience is None:
        return None
    return (
        f"{visits.abandoned.sum():,} of {visits.count:,} requests gave up. In 'replay' they arrive like the rest, with "
        "service times taken from those who were served, and everyone's patience is drawn from the fitted law. "
        "So the replay is random, and those who give up in it are not the log's own."
    )


def _patience_unknown(visits: Visits) -> str | None:
    if visits.abandoned is None or not visits.abandoned.any() or visits.mean_patience is not None:
        return None
    return (
        f"{visits.abandoned.sum():,} of {visits.count:,} requests gave up, but the log does not show how long they "
        "waited. In 'fitted' and 'replay' they stay until served, with service times like the others', which "
        "overstates the waits. Name a column with 'waiting_time' or 'end', or add 'patience' to the queues."
    )


def _no_service_times(visits: Visits) -> str | None:
    if visits.mean_duration is not None:
        return None
    if visits.durations is not None:
        return "Every service time is 0, so 'fitted' has no 'service'. Log them in a finer unit, or add one yourself."
    return (
        "No column of service times was found. Name one with 'duration', or add 'service' to 'fitted' and 'replay', "
        "and 'mean_service_time' to 'profile'."
    )
