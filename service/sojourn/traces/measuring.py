"""The statistics of a log, with no model assumed."""

from bisect import bisect_left
from typing import Any

import numpy as np

from sojourn.model.metrics import percentile_key
from sojourn.model.solution import LittleCheck
from sojourn.model.traces import ClassMeasurements, Dispersion, Measurements, SampleSummary, TraceCorrelation
from sojourn.traces.burstiness import Windows
from sojourn.traces.log import Floats
from sojourn.traces.visits import SECOND, Visits

_PERCENTILES = (50, 90, 95, 99)
_LAGS = (1, 2, 5, 10, 20, 50, 100)


def measure(visits: Visits, windows: list[Windows]) -> Measurements:
    gaps, durations = np.diff(visits.offsets) / SECOND, visits.services
    lags = [lag for lag in _LAGS if 4 * lag <= len(gaps)]
    correlations = zip(lags, _autocorrelation(gaps, lags), _autocorrelation(durations, lags), strict=True)
    return Measurements(
        arrival_rate=visits.arrival_rate,
        interarrival=_summarise(gaps),
        **_experience(visits),
        peak_concurrency=_peak_concurrency(visits),
        little=_little(visits),
        burstiness=[Dispersion(window=each.length, index_of_dispersion=each.index_of_dispersion) for each in windows],
        autocorrelation=[TraceCorrelation(lag=lag, interarrival=gap, service=work) for lag, gap, work in correlations],
        classes=[
            ClassMeasurements(name=name, rows=rows.count, arrival_rate=rows.arrival_rate, **_experience(rows))
            for name, rows in visits.by_class()
        ],
    )


def _experience(visits: Visits) -> dict[str, Any]:
    samples = {
        "service": visits.services,
        "waiting_time": visits.of_served(visits.waits),
        "response_time": visits.of_served(visits.responses),
        "time_to_abandon": visits.times_to_abandon,
    }
    share = None if visits.abandoned is None else float(visits.abandoned.mean())
    summaries = {name: None if values is None else _summarise(values) for name, values in samples.items()}
    return {**summaries, "probability_abandon": share}


def _summarise(values: Floats) -> SampleSummary:
    ordered, mean = np.sort(values), float(values.mean())
    # Ranks are found in whole numbers: as floats, 0.95 × 20 need not be 19.
    ranks = {percentile_key(percentile): -(-percentile * len(values) // 100) for percentile in _PERCENTILES}
    return SampleSummary(
        mean=mean,
        scv=None if mean == 0 else 0.0 if ordered[0] == ordered[-1] else float(values.var()) / mean**2,
        percentiles={key: float(ordered[rank - 1]) for key, rank in ranks.items()},
    )


def _autocorrelation(values: Floats | None, lags: list[int]) -> list[float | None]:
    if values is None or values.min() == values.max():
        return [None] * len(lags)
    centred = values - values.mean()
    total = float(centred @ centred)
    return [float(centred[lag:] @ centred[:-lag]) / total if 4 * lag <= len(values) else None for lag in lags]


def _peak_concurrency(visits: Visits) -> int | None:
    """In whole nanoseconds, so that a request which starts as another ends does not overlap it by rounding."""
    if visits.services is None:
        return None
    starts = (visits.offsets if visits.abandoned is None else visits.offsets[~visits.abandoned]).astype(np.uint64)
    if (waits := visits.of_served(visits.waits)) is not None:
        starts += np.rint(waits * SECOND).astype(np.uint64)
    ends = starts + np.rint(visits.services * SECOND).astype(np.uint64)
    if waits is not None:
        starts.sort()
    ends.sort()

    def is_enough(servers: int) -> bool:
        """Whether each start comes after the end that is that many places before it."""
        return bool((ends[: len(ends) - servers] <= starts[servers:]).all())

    return bisect_left(range(len(starts)), True, key=is_enough)


def _little(visits: Visits) -> LittleCheck | None:
    """One who gave up stayed for its wait, and is left out where that is not known."""
    stays, arrivals = visits.durations if visits.responses is None else visits.responses, visits.arrivals
    if stays is None:
        return None
    if visits.abandoned is not None:
        stays = stays if visits.waits is None else np.where(visits.abandoned, visits.waits, stays)
        stays, arrivals = stays[known := ~np.isnan(stays)], arrivals[known]
    number = float(np.minimum(stays, visits.span - arrivals).sum()) / visits.span
    rate, time = visits.arrival_rate * (len(stays) / visits.count), float(stays.mean())
    gap = abs(number - rate * time) / number if number else None
    return LittleCheck(number=number, rate=rate, time=time, relative_gap=gap)
