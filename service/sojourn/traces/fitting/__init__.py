"""A model of a log, for the analytic routes."""

from typing import Any, NamedTuple

from sojourn.model.arrivals import poisson
from sojourn.model.distributions import Exponential
from sojourn.model.queue import Queue, QueueClass
from sojourn.model.solution import Caveat
from sojourn.model.trace_fit import FitQuality
from sojourn.traces.fitting.trust import departures
from sojourn.traces.visits import Visits


class Fitted(NamedTuple):
    queue: Queue
    """With one class for each of the log's, in the same order. The replay takes its `patience` from here."""
    quality: FitQuality | None
    warnings: list[Caveat]


def fit(visits: Visits) -> Fitted:
    """Poisson arrivals, and exponential service and patience, at the measured means."""
    if not visits.class_names:
        return Fitted(Queue(**_customers(visits, visits)), None, departures(visits))
    classes = [QueueClass(name=name, **_customers(rows, visits)) for name, rows in visits.by_class()]
    return Fitted(Queue(classes=classes), None, departures(visits))


def _customers(rows: Visits, whole: Visits) -> dict[str, Any]:
    # A class of which nobody was served borrows the service of the whole log.
    means = {"service": rows.mean_duration or whole.mean_duration, "patience": rows.mean_patience}
    times = {field: Exponential(type="exponential", mean=mean) for field, mean in means.items() if mean}
    return {"arrivals": poisson(rows.arrival_rate), **times}
