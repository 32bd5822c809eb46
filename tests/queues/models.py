"""Short ways to write a queue and to read its answer."""

from sojourn import queues
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse


def exponential(rate):
    return {"type": "exponential", "rate": rate}


def markovian(arrival_rate, service_rate=1.0, *, population=None, patience_rate=None, **fields):
    """With a `population`, `arrival_rate` is that of one thinking user, and None is no think time."""
    if population is None:
        arrivals = {"type": "poisson", "rate": arrival_rate}
    else:
        arrivals = {"type": "closed", "population": population}
        if arrival_rate is not None:
            arrivals["think_time"] = exponential(arrival_rate)
    if patience_rate is not None:
        fields["patience"] = exponential(patience_rate)
    return parse(Queue, {"arrivals": arrivals, "service": exponential(service_rate)} | fields)


def solved(queue, **report):
    return queues.solve(queue, Report(**report)).metrics


def flattened(value, path=""):
    """Every number of some metrics, by its path."""
    if hasattr(value, "model_dump"):
        value = value.model_dump()
    if not isinstance(value, dict | list):
        return {path: value}
    children = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, child in children for at, leaf in flattened(child, f"{path}/{key}").items()}
