"""Short ways to write general queues."""

from sojourn import queues
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse

BURSTY = {"type": "hyperexponential", "probabilities": [0.9, 0.1], "rates": [1.8, 0.2]}


def lognormal(mean, scv):
    return {"type": "lognormal", "mean": mean, "scv": scv}


def gamma(mean, scv):
    return {"type": "gamma", "mean": mean, "scv": scv}


def renewal(gap, **fields):
    return {"type": "renewal", "interarrival": gap, **fields}


def mmpp(low, high, starting, ending):
    return {"type": "mmpp", "rates": [low, high], "generator": [[-starting, starting], [ending, -ending]]}


def queue(arrivals, service, servers, **fields):
    return {"arrivals": arrivals, "service": service, "servers": servers, **fields}


def solve(fields, **report):
    return queues.solve(parse(Queue, fields), Report(**report))


def by(method, fields):
    """One replica's steady state by this method, whichever would be chosen."""
    return method.solve(parse(Queue, fields))
