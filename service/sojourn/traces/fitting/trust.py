"""When the fitted model would mislead someone who sizes from it.

A departure from the model earns a warning when it is both beyond chance and large enough to matter. The first keeps
short logs from false alarms, and the second long ones.
"""

import math

import numpy as np

from sojourn.model.solution import Caveat
from sojourn.traces.burstiness import Windows, count_in_windows
from sojourn.traces.log import Floats
from sojourn.traces.visits import Visits

_USE_REPLAY = "Trust the replay: send 'replay' to /v1/simulations/sizing."

_BURSTY_INDEX = 1.25
_REGULAR_INDEX = 0.5
_RATE_VARIATION = 0.05
_FEWEST_FOR_SHAPE = 20
_SCV_FACTOR = 1.25
_SHAPE_DISTANCE = 0.1


def departures(visits: Visits) -> list[Caveat]:
    windows = count_in_windows(visits)
    details = {
        "bursty": (bursty := _bursty(visits, windows)),
        "regular_arrivals": None if bursty else _regular_arrivals(windows),
        "service_not_exponential": _service_not_exponential(visits),
    }
    return [Caveat(code=code, detail=detail) for code, detail in details.items() if detail]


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


def _service_not_exponential(visits: Visits) -> str | None:
    if visits.services is None or visits.mean_duration is None or len(visits.services) < _FEWEST_FOR_SHAPE:
        return None
    scv = float(visits.services.var()) / visits.mean_duration**2
    # For exponential times the logarithm of the scv has a standard error of 2/√n, and the distance is below 2/√n
    # in all but about one sample in a million.
    error = 2 / math.sqrt(len(visits.services))
    factor = max(_SCV_FACTOR, math.exp(5 * error))
    if scv > factor:
        effect = "understates the long waits and responses, and may give too few servers"
    elif scv < 1 / factor:
        effect = "overstates how much they vary, and may give too many servers"
    elif _distance_from_exponential(visits.services) > max(_SHAPE_DISTANCE, error):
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
