"""The long-run rate of an arrival process."""

import math
from collections.abc import Sequence

import numpy as np

from sojourn.markov.equations import long_run_shares
from sojourn.model import arrivals as a
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of


def customer_rate(arrivals: a.OpenArrivals) -> float:
    """Customers per unit of time, with every member of a batch counted."""
    size = 1.0 if arrivals.batch_size is None else law_of(arrivals.batch_size).mean
    return size * batch_rate(arrivals)


def total_rate(streams: Sequence[a.OpenArrivals]) -> float:
    """Customers per unit of time. Traces are taken over the span that they cover together, as one log's classes are."""
    traces = [each for each in streams if isinstance(each, a.TraceArrivals)]
    if len(traces) < 2:
        return sum(map(customer_rate, streams))
    ends = [float(each.series[at]) / each.speedup for each in traces for at in (0, -1)]
    rows = [len(each.series) for each in traces]
    sizes = [1.0 if each.batch_size is None else law_of(each.batch_size).mean for each in traces]
    span = max(ends) - min(ends)
    recorded = float(np.dot(rows, sizes)) * (1 - 1 / sum(rows)) / span if span else 0.0
    return recorded + sum(customer_rate(each) for each in streams if not isinstance(each, a.TraceArrivals))


def batch_rate(arrivals: a.OpenArrivals) -> float:
    """Arrivals per unit of time. A trace has (rows − 1) / span, which is 0 when all come at one instant."""
    match arrivals:
        case a.PoissonArrivals():
            return arrivals.rate
        case a.RenewalArrivals():
            return arrivals.speedup / law_of(arrivals.interarrival).mean
        case a.MmppArrivals():
            return float(phase_shares(arrivals) @ arrivals.rates)
        case a.ScheduleArrivals():
            return math.fsum(arrivals.rates) / len(arrivals.rates)
        case a.TraceArrivals():
            times = arrivals.series
            span = float(times[-1] - times[0])
            return arrivals.speedup * (len(times) - 1) / span if span else 0.0


def phase_shares(arrivals: a.MmppArrivals) -> Floats:
    """The long-run share of time in each phase."""
    rates = np.array(arrivals.generator)
    np.fill_diagonal(rates, 0.0)
    return long_run_shares(rates)
