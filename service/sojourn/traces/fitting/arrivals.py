"""The simplest arrivals that queue as the log's do."""

from typing import NamedTuple

import numpy as np

from sojourn.model.arrivals import Arrivals, RenewalArrivals
from sojourn.model.distributions import Distribution, Gamma
from sojourn.traces.fitting import bursts
from sojourn.traces.fitting.checks import Comparison, compare
from sojourn.traces.fitting.customers import Customers
from sojourn.traces.fitting.pattern import Pattern
from sojourn.traces.fitting.times import distribution_of
from sojourn.traces.fitting.waits import P99, Waits, replayed, server_counts
from sojourn.traces.log import Floats

# Without bursts, one part of a log is like another.
_PART_ROWS, _PART_SERVICE_TIMES, _PART_COUNTS = 40_000, 100, 6
_FEWEST_COUNTS, _MOST_COUNTS, _MOST_REPLAYED = 8, 18, 40_000_000
# Without service times, the bursts are fitted at these loads together.
_ASSUMED_LOADS, _ASSUMED_COUNTS = (20.0, 2.0), 9
_LEAST_SCV = 0.01
# An error in servers that is not worth another round of solving.
_SMALL_ERROR = 0.08
_MOST_SERVERS_TO_CORRECT = 300
_SMALL_CARRIER = 0.12
_MISS_TO_REGROUP = 0.55


class Stream(NamedTuple):
    """The log's rows as they are replayed."""

    arrivals: Floats
    durations: Floats | None


class Model(NamedTuple):
    customers: Customers
    arrivals: Arrivals | None
    """None for Poisson."""
    comparison: Comparison | None = None
    rows_replayed: int = 0

    @property
    def miss(self) -> float:
        """The worst error in servers, and that at the 99th percentile on top."""
        if self.comparison is None or not len(self.comparison.fitted.servers):
            return np.inf
        return abs(self.comparison.error() or 0.0) + abs(self.comparison.error((P99,)) or 0.0)


def model_of(customers: Customers, stream: Stream, pattern: Pattern) -> Model:
    has_classes = len(customers.kinds) > 1
    if pattern.is_poisson or (has_classes and not pattern.is_bursty):
        return _checked_in_part(customers, None, stream)
    # Exponential gaps that are independent would be Poisson, so bursts among them are runs that no test has caught.
    if has_classes or pattern.has_runs or (pattern.bursts and pattern.has_exponential_gaps):
        return _modulated(customers, stream)
    gaps = _gaps(stream.arrivals, pattern, 1 / customers.visits.arrival_rate)
    renewal = _checked_in_part(customers, RenewalArrivals(type="renewal", interarrival=gaps), stream)
    if not pattern.is_bursty or renewal.comparison is None or renewal.comparison.is_close():
        return renewal
    modulated = _modulated(customers, stream)
    return modulated if modulated.miss < renewal.miss / 2 else renewal


def _gaps(arrivals: Floats, pattern: Pattern, mean: float) -> Distribution:
    even = pattern.evenness
    # Around a steady beat a long gap is followed by a short one, so the counts vary less than the gaps suggest.
    if even and even.index_of_dispersion + 1 / even.mean_count < pattern.gap_scv / 2:
        return Gamma(type="gamma", mean=mean, scv=max(even.index_of_dispersion, _LEAST_SCV))
    gaps = np.diff(arrivals)
    gaps *= mean / gaps.mean()
    return distribution_of(gaps)


def _checked_in_part(customers: Customers, arrivals: Arrivals | None, stream: Stream) -> Model:
    mean_service, load = customers.visits.mean_duration, float(customers.loads.sum())
    if stream.durations is None or mean_service is None:
        return Model(customers, arrivals)
    rows = min(max(_PART_ROWS, int(_PART_SERVICE_TIMES * load)), len(stream.arrivals))
    waits = _replay(stream.arrivals[:rows], stream.durations[:rows], mean_service, load, _PART_COUNTS)
    return Model(customers, arrivals, compare(customers.condensed().queue(arrivals), waits, mean_service), rows)


def _replay(arrivals: Floats, durations: Floats, mean_service: float, load: float, counts: int) -> Waits:
    return replayed(arrivals, durations, mean_service, server_counts(arrivals, durations, load, counts))


def _modulated(customers: Customers, stream: Stream) -> Model:
    customers, rows = customers.with_carrier(), len(stream.arrivals)
    if _has_small_carrier(customers):
        customers = customers.with_carrier_group()
    if stream.durations is None or customers.visits.mean_duration is None:
        return _for_any_service(customers, stream.arrivals)
    load = float(customers.loads.sum())
    mean_service = load / customers.visits.arrival_rate
    counts = min(max(_MOST_REPLAYED // rows, _FEWEST_COUNTS), _MOST_COUNTS)
    aim = bursts.Aim(_replay(stream.arrivals, stream.durations, mean_service, load, counts), mean_service)
    model = _aimed(customers, aim, rows)
    if len(customers.kinds) < 3 or customers.merged or model.miss < _MISS_TO_REGROUP:
        return model
    grouped = _aimed(customers.with_carrier_group(), aim, rows)
    return grouped if grouped.miss < model.miss - _SMALL_ERROR else model


def _has_small_carrier(customers: Customers) -> bool:
    """With too few of the customers, and too little of the work, to set the 90th percentile."""
    traffic = customers.traffic
    return len(customers.kinds) > 2 and max(traffic.rate / traffic.whole_rate, traffic.work_share) < _SMALL_CARRIER


def _aimed(customers: Customers, aim: bursts.Aim, rows: int) -> Model:
    """The search takes service as exponential. The formulas then show what the true law changes, and it goes on."""
    traffic, condensed = customers.traffic, customers.condensed()

    def checked(point: Floats) -> Model:
        arrivals = bursts.mmpp_of(point, traffic.rate)
        return Model(customers, arrivals, compare(condensed.queue(arrivals), aim.waits, aim.mean_service), rows)

    point = bursts.search(traffic, [aim])
    first = checked(point)
    if first.comparison is None:
        return first
    solved = first.comparison.fitted
    if not _SMALL_ERROR < first.miss / 2 < np.inf or solved.servers[-1] > _MOST_SERVERS_TO_CORRECT:
        return first
    second = checked(bursts.improve(traffic, [bursts.corrected(traffic, aim, point, solved)], point))
    return min(first, second, key=lambda model: model.miss)


def _for_any_service(customers: Customers, arrivals: Floats) -> Model:
    traffic, draws = customers.traffic, np.random.default_rng(0).standard_exponential(len(arrivals))
    aims = []
    for load in _ASSUMED_LOADS:
        # A service that outlasts much of the log would show nothing of its bursts.
        mean = min(load, len(arrivals) / _PART_SERVICE_TIMES) / traffic.whole_rate
        aims.append(bursts.Aim(_replay(arrivals, mean * draws, mean, mean * traffic.whole_rate, _ASSUMED_COUNTS), mean))
    return Model(customers, bursts.mmpp_of(bursts.search(traffic, aims), traffic.rate))
