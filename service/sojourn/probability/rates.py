"""The long-run rate of an arrival process."""

import math

import numpy as np

from sojourn.model import arrivals as a
from sojourn.probability.laws import Floats
from sojourn.probability.times import law_of


def customer_rate(arrivals: a.OpenArrivals) -> float:
    """Customers per unit of time, with every member of a batch counted."""
    size = 1.0 if arrivals.batch_size is None else law_of(arrivals.batch_size).mean
    return size * batch_rate(arrivals)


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
    """The long-run share of time in each phase, by elimination without subtraction (Grassmann, Taksar and Heyman)."""
    rates = np.array(arrivals.generator)
    np.fill_diagonal(rates, 0.0)
    last = len(rates) - 1
    for phase in range(last):
        onward = rates[phase, phase + 1 :].sum()
        if onward == 0:  # the chain ends up among the phases so far
            last = phase
            break
        rates[phase + 1 :, phase] /= onward
        rates[phase + 1 :, phase + 1 :] += np.outer(rates[phase + 1 :, phase], rates[phase, phase + 1 :])
    shares = np.zeros(len(rates))
    shares[last] = 1.0
    for phase in reversed(range(last)):
        shares[phase] = shares[phase + 1 :] @ rates[phase + 1 :, phase]
        shares /= shares.sum()
    return shares
