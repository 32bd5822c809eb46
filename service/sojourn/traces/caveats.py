"""What would mislead someone who sizes from a log, and which answer to trust instead.

A departure from the fitted model earns a warning when it is both beyond chance and large enough to matter. The first
keeps short logs from false alarms, and the second long ones.
"""

import math

import numpy as np

from sojourn.model.solution import Caveat
from sojourn.model.traces import Measurements
from sojourn.traces.burstiness import Windows
from sojourn.traces.log import Floats
from sojourn.traces.visits import SECOND, Visits

_USE_REPLAY = "Trust the replay: send 'replay' to /v1/simulations/sizing."

_BURSTY_INDEX = 1.25
_REGULAR_INDEX = 0.5
_RATE_VARIATION = 0.05
_FEWEST_FOR_SHAPE = 20
_SCV_FACTOR = 1.25
_SHAPE_DISTANCE = 0.1
# With these, the rate is known to 10%, and the start from empty is a small part of a replay.
_FEWEST_ROWS = 400
_FEWEST_SERVICE_TIMES = 20


def caveats(visits: Visits, measured: Measurements, windows: list[Windows]) -> list[Caveat]:
    details = {
        "bursty": (bursty := _bursty(visits, windows)),
        "regular_arrivals": None if bursty else _regular_arrivals(windows),
        "service_not_exponential": _service_not_exponential(visits, measured),
        "coarse_timestamps": _coarse_timestamps(visits),
        "long_gap": _long_gap(visits),
        "short_log": _short_log(visits),
        "skipped_rows": _skipped_rows(visits),
        "no_service_times": _no_service_times(visits),
    }
    return [Caveat(code=code, detail=detail) for code, detail in details.items() if detail] + visits.warnings


def _bursty(visits: Visits, windows: list[Windows]) -> str | None:
    load = visits.arrival_rate * (visits.mean_duration or 0)

    def matters(each: Windows) -> bool:
        # Over long windows a large index can be a slight drift. This is the squared relative variation of the rate,
        # and times the load it is the variance that it adds to the number in service, over Poisson's own.
        variation = (each.index_of_dispersion - 1) / each.mean_count
        is_large = variation >= _RATE_VARIATION**2 or variation * load >= _BURSTY_INDEX - 1
        return each.index_of_dispersion >= _BURSTY_INDEX and is_large

    found = [each for each in windows if each.is_above_chance and matters(each)]
    if not found:
        return None
    worst = max(found, key=lambda each: each.index_of_dispersion)
    return (
        f"Traffic is too bursty for the formulas: {_dispersion(worst)}. "
        f"Sizing 'fitted' will give too few servers. {_USE_REPLAY}"
    )


def _regular_arrivals(windows: list[Windows]) -> str | None:
    found = [each for each in windows if each.is_below_chance and each.index_of_dispersion <= _REGULAR_INDEX]
    if not found:
        return None
    return (
        f"Arrivals are more evenly spaced than the formulas assume: {_dispersion(found[0])}. "
        "Sizing 'fitted' may give more servers than this traffic needs. If it comes from a load test, real users will "
        "be less regular. Otherwise send 'replay' to /v1/simulations/sizing."
    )


def _dispersion(windows: Windows) -> str:
    index = windows.index_of_dispersion
    return (
        f"the variance of the number of arrivals in {windows.length:g} s is {index:,.{0 if index >= 10 else 2}f} times "
        "its mean, where Poisson arrivals have 1"
    )


def _service_not_exponential(visits: Visits, measured: Measurements) -> str | None:
    scv = measured.service.scv if measured.service else None
    if visits.durations is None or scv is None or visits.count < _FEWEST_FOR_SHAPE:
        return None
    # For exponential times the logarithm of the scv has a standard error of 2/√n, and the distance is below 2/√n
    # in all but about one sample in a million.
    error = 2 / math.sqrt(visits.count)
    factor = max(_SCV_FACTOR, math.exp(5 * error))
    if scv > factor:
        effect = "understates the long waits and responses, and may give too few servers"
    elif scv < 1 / factor:
        effect = "overstates how much they vary, and may give too many servers"
    elif _distance_from_exponential(visits.durations) > max(_SHAPE_DISTANCE, error):
        effect = "has about the right variance but the wrong shape, so its percentiles are off"
    else:
        return None
    return (
        f"Service times are not exponential: their variance / mean² is {scv:.3g}, against an exponential's 1. "
        f"'fitted' {effect}. {_USE_REPLAY}"
    )


def _distance_from_exponential(durations: Floats) -> float:
    """Kolmogorov's distance, where each time stands for any that it may have been rounded from."""
    values, counts = np.unique(durations / durations.mean(), return_counts=True)
    rounding = np.diff(values).min(initial=1) / 2
    shares = np.cumsum(counts) / len(durations)
    above = shares + np.expm1(-(values + rounding))
    below = -np.expm1(-(values - rounding)) - (shares - counts / len(durations))
    return float(max(above.max(), below.max()))


def _coarse_timestamps(visits: Visits) -> str | None:
    tick, tied = visits.tick / SECOND, float(np.mean(np.diff(visits.offsets) == 0))
    if visits.mean_duration is None:
        if tied < 0.1:
            return None
        finding = f"{tied:.0%} of the arrivals share one with the arrival before"
    elif tick > visits.mean_duration:
        finding = f"service takes only {visits.mean_duration:.3g} s on average"
    else:
        return None
    return (
        f"The timestamps move in steps of {tick:g} s, and {finding}. A replay makes the arrivals of each step "
        "simultaneous, so its waits are not the real ones, and it may give too many servers. Log finer timestamps; "
        "until then, the need probably lies between what 'fitted' and 'replay' give."
    )


def _long_gap(visits: Visits) -> str | None:
    """Among n Poisson arrivals, a gap of half the span has a chance of about n / 2ⁿ."""
    gaps = np.diff(visits.arrivals)
    if visits.count < 30 or gaps.max() < visits.span / 2:
        return None
    return (
        f"Nothing arrives for {gaps.max():,.6g} s, or {gaps.max() / visits.span:.0%} of the span, after the first "
        f"{gaps.argmax() + 1:,} of {visits.count:,} arrivals. If that is a pause in recording or a wrong timestamp, "
        "the arrival rate and 'fitted' are too low: upload one period at a time."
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
    else:
        return None
    return f"The log is too short to judge: {finding}. Treat 'fitted' and 'replay' as rough, and record for longer."


def _skipped_rows(visits: Visits) -> str | None:
    if not (count := visits.skipped.count):
        return None
    return (
        f"{count:,} of {count + visits.count:,} rows could not be used: see 'skipped'. "
        "If they were requests, the real load is higher than 'fitted' and 'replay' say."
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
