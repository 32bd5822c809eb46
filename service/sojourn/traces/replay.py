"""The log itself as a queue for the simulator, and the numbers that this queue refers to."""

from typing import Any

import numpy as np

from sojourn.model.arrivals import TraceArrivals
from sojourn.model.distributions import Distribution, TraceValues
from sojourn.model.queue import Queue, QueueClass
from sojourn.traces.log import Floats, Log
from sojourn.traces.visits import Visits


def replay(visits: Visits, trace_id: str, fitted: Queue) -> Queue:
    """A log shows the patience only of those who gave up, so everyone's is drawn from the fitted law."""

    def customers(patience: Distribution | None, **reference: str) -> dict[str, Any]:
        fields: dict[str, Any] = {"arrivals": TraceArrivals(type="trace", trace_id=trace_id, **reference)}
        if visits.durations is not None:
            fields["service"] = TraceValues(type="trace", trace_id=trace_id, **reference)
        return fields | ({"patience": patience} if patience else {})

    if not visits.class_names:
        return Queue(**customers(fitted.patience))
    own = {each.name: each.patience for each in fitted.classes or ()}
    classes = [
        QueueClass(name=name, **customers(own.get(name) or fitted.patience, class_name=name))
        for name in visits.class_names
    ]
    return Queue(classes=classes)


def log_of(visits: Visits) -> Log:
    return Log(visits.arrivals, _work(visits), visits.classes, visits.class_names)


def _work(visits: Visits) -> Floats | None:
    """With more servers, one who gave up would have been served, and needs a service time like its class's."""
    if visits.durations is None or visits.services is None or visits.abandoned is None:
        return visits.durations
    work, random = visits.durations.copy(), np.random.default_rng(0)
    for number in range(len(visits.class_names) or 1):
        members = np.True_ if visits.classes is None else visits.classes == number
        missing, known = members & visits.abandoned, work[members & ~visits.abandoned]
        ordered, count = np.sort(known if len(known) else visits.services), int(missing.sum())
        # Evenly spaced quantiles keep the distribution as it is, where independent draws would add noise to it.
        ranks = (2 * random.permutation(count) + 1) * len(ordered) // max(2 * count, 1)
        work[missing] = ordered[ranks]
    return work
