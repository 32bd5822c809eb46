"""Logs that skip the reading of text, and the servers that they need."""

import heapq
from dataclasses import replace

import numpy as np

from benchmarks.fitted import least, visits_of
from sojourn import queues
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue


def poisson_times(random, count, rate=1.0):
    return np.cumsum(random.exponential(1 / rate, count))


def with_classes(arrivals, durations, classes):
    names = tuple(f"c{number}" for number in range(classes.max() + 1))
    return replace(visits_of(arrivals, durations), classes=classes.astype(np.uint8), class_names=names)


def plain_waits(arrivals, durations, servers):
    free, waits = [0.0] * servers, []
    for arrival, duration in zip(arrivals.tolist(), durations.tolist(), strict=True):
        start = max(arrival, free[0])
        heapq.heapreplace(free, start + duration)
        waits.append(start - arrival)
    return np.array(waits)


def servers_by_replay(log, percentile, limit):
    def meets(servers):
        return np.percentile(plain_waits(log.arrivals, log.durations, servers), percentile) <= limit

    return least(meets, 0)


def solved(queue, servers, percentile=99.0):
    """By way of JSON, as a user would send it back."""
    sent = Queue.model_validate_json(queue.model_dump_json()).model_copy(update={"servers": servers})
    return queues.solve(sent, Report(percentiles=[float(percentile)]))


def sizes_within(queue, servers, percentile, limit, share=0.3):
    """Whether the least count that meets the limit by the formulas is within that share of `servers`."""

    def meets(count):
        (wait,) = solved(queue, count, percentile).metrics.waiting_time.percentiles.values()
        return wait <= limit

    return meets(int(servers * (1 + share))) and not meets(int(np.ceil(servers * (1 - share))) - 1)


def codes(fitted):
    return {warning.code: warning.detail for warning in fitted.warnings}
