"""The model of a log that best predicts its queueing, for the analytic routes."""

from typing import NamedTuple

import numpy as np

from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat
from sojourn.model.trace_fit import FitQuality
from sojourn.traces.fitting.arrivals import Stream, model_of
from sojourn.traces.fitting.customers import Customers
from sojourn.traces.fitting.patience import patience_of
from sojourn.traces.fitting.pattern import Pattern, pattern_of, unrounded, within_whole_ticks
from sojourn.traces.fitting.trust import quality_of, warnings_of
from sojourn.traces.log import Floats
from sojourn.traces.replay import log_of
from sojourn.traces.visits import Visits

# A class with this many times its share of the work can burst without showing in the counts of the whole.
_HEAVY_CLASS = 2.0
_NOTICEABLE_WORK = 0.1


class Fitted(NamedTuple):
    queue: Queue
    """With the log's classes in order, unless a warning says why not. The replay takes its `patience` from here."""
    quality: FitQuality
    warnings: list[Caveat]


def fit(visits: Visits) -> Fitted:
    """Arrivals, service and patience, at the measured rate and mean service time. The same log gives the same fit."""
    arrivals, rows = unrounded(visits)
    durations = log_of(visits).durations
    customers = Customers.of(visits)
    pattern = _pattern(customers, arrivals)
    model = model_of(customers, Stream(arrivals, None if durations is None else durations[rows]), pattern)
    queue, patience = model.customers.queue(model.arrivals), patience_of(visits)
    quality = quality_of(model, pattern, patience, ties_spread=arrivals is not visits.arrivals)
    if patience:
        queue = queue.model_copy(update={"patience": patience})
    return Fitted(queue, quality, warnings_of(model, pattern, quality))


def _pattern(customers: Customers, arrivals: Floats) -> Pattern:
    visits, loads = customers.visits, customers.loads
    scale = 1.0 if visits.mean_duration else 0.0
    whole = pattern_of(within_whole_ticks(arrivals, visits), scale * float(loads.sum()))
    for kind, load in zip(customers.kinds, loads, strict=False):
        is_heavy = load / loads.sum() > max(_HEAVY_CLASS * kind.rows.count / visits.count, _NOTICEABLE_WORK)
        if is_heavy and not whole.is_bursty and np.ptp(kind.rows.instants):
            own = pattern_of(within_whole_ticks(unrounded(kind.rows)[0], kind.rows), float(load))
            whole = own if own.bursts else whole
    return whole
