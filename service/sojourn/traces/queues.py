"""The two queues that a log gives: a model of it for the formulas, and the log itself for the simulator."""

from sojourn.model.arrivals import TraceArrivals, poisson
from sojourn.model.distributions import Exponential, TraceValues
from sojourn.model.queue import Queue
from sojourn.traces.visits import Visits


def fitted(visits: Visits) -> Queue:
    arrivals = poisson(visits.arrival_rate)
    if visits.mean_duration is None:
        return Queue(arrivals=arrivals)
    return Queue(arrivals=arrivals, service=Exponential(type="exponential", mean=visits.mean_duration))


def replay(visits: Visits, trace_id: str) -> Queue:
    arrivals = TraceArrivals(type="trace", trace_id=trace_id)
    if visits.durations is None:
        return Queue(arrivals=arrivals)
    return Queue(arrivals=arrivals, service=TraceValues(type="trace", trace_id=trace_id))
