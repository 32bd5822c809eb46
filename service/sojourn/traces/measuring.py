"""The statistics of a log, with no model assumed."""

import numpy as np

from sojourn.model.metrics import percentile_key
from sojourn.model.solution import Little
from sojourn.model.traces import Dispersion, LagCorrelation, Measurements, SampleSummary
from sojourn.traces.burstiness import Windows
from sojourn.traces.log import Floats
from sojourn.traces.visits import SECOND, Visits

_PERCENTILES = (50, 90, 95, 99)
_LAGS = (1, 2, 5, 10, 20, 50, 100)


def measure(visits: Visits, windows: list[Windows]) -> Measurements:
    gaps, durations = np.diff(visits.offsets) / SECOND, visits.durations
    lags = [lag for lag in _LAGS if 4 * lag <= len(gaps)]
    correlations = zip(lags, _autocorrelation(gaps, lags), _autocorrelation(durations, lags), strict=True)
    return Measurements(
        arrival_rate=visits.arrival_rate,
        interarrival=_summarise(gaps),
        service=None if durations is None else _summarise(durations),
        waiting_time=None if visits.waits is None else _summarise(visits.waits),
        response_time=None if visits.responses is None else _summarise(visits.responses),
        peak_concurrency=_peak_concurrency(visits),
        little=_little(visits),
        burstiness=[Dispersion(window=each.length, index_of_dispersion=each.index_of_dispersion) for each in windows],
        autocorrelation=[LagCorrelation(lag=lag, interarrival=gap, service=work) for lag, gap, work in correlations],
    )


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
    total = float(np.sum(centred**2))
    return [float(np.sum(centred[lag:] * centred[:-lag])) / total for lag in lags]


def _peak_concurrency(visits: Visits) -> int | None:
    """In whole nanoseconds, so that a request which starts as another ends does not overlap it by rounding."""
    if visits.durations is None:
        return None
    starts = visits.offsets.astype(np.uint64)
    if visits.waits is not None:
        starts += np.rint(visits.waits * SECOND).astype(np.uint64)
    ends = np.sort(starts + np.rint(visits.durations * SECOND).astype(np.uint64))
    ended = np.searchsorted(ends, np.sort(starts), side="right")
    return int(np.max(np.arange(1, visits.count + 1) - ended))


def _little(visits: Visits) -> Little | None:
    stays = visits.durations if visits.responses is None else visits.responses
    if stays is None:
        return None
    number = float(np.minimum(stays, visits.span - visits.arrivals).sum()) / visits.span
    time = float(stays.mean())
    gap = abs(number - visits.arrival_rate * time) / number if number else None
    return Little(number=number, rate=visits.arrival_rate, time=time, relative_gap=gap)
