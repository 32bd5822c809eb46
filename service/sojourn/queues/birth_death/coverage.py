"""Which queues are birth-death chains, and which of those are cheap to solve."""

import math
from collections.abc import Iterator

from sojourn.model import distributions as d
from sojourn.model.arrivals import ClosedArrivals, PoissonArrivals, RenewalArrivals
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.times import law_of
from sojourn.queues.birth_death.chain import Chain


def covers(queue: Queue) -> bool:
    return not any(obstacles(queue))


def obstacles(queue: Queue) -> Iterator[str]:
    """What keeps a queue from being a birth-death chain, as phrases for the caller."""
    if queue.classes:
        yield "'classes'"
    else:
        yield from _arrival_obstacles(queue)
    if queue.service and not _is_exponential(queue.service):
        yield f"{queue.service.type} service"
    if queue.patience and not _is_exponential(queue.patience):
        yield f"{queue.patience.type} patience"
    if queue.discipline not in ("fcfs", "infinite_server"):
        yield f"the discipline {queue.discipline!r}"
    if queue.shifts:
        yield "'shifts'"
    if queue.replicas > 1 and queue.dispatch != "random":
        yield f"the dispatch {queue.dispatch!r}"


def _arrival_obstacles(queue: Queue) -> Iterator[str]:
    arrivals = queue.arrivals
    if isinstance(arrivals, ClosedArrivals):
        if queue.replicas > 1:
            yield "a closed population on several replicas"
        # The shape of a think time sets when others come during a service, which matters only if they slow it.
        if arrivals.think_time and arrivals.thinks and speed_varies(queue) and not _is_exponential(arrivals.think_time):
            yield f"a {arrivals.think_time.type} think time under 'speed_by_load'"
    elif arrivals:
        if isinstance(arrivals, RenewalArrivals):
            if not _is_exponential(arrivals.interarrival):
                yield f"{arrivals.interarrival.type} gaps between arrivals"
        elif not isinstance(arrivals, PoissonArrivals):
            yield f"{arrivals.type} arrivals"
        if arrivals.batch_size:
            yield "'batch_size'"


def _is_exponential(distribution: d.Distribution) -> bool:
    return type(distribution) is d.Exponential or isinstance(law_of(distribution), laws.Exponential)


def speed_varies(queue: Queue) -> bool:
    """Whether a customer's speed can depend on how many others are in service."""
    factors = queue.speed_by_load
    if factors is None:
        return False
    return len(set(factors if queue.discipline == "infinite_server" else factors[: queue.servers])) > 1


def is_quick(queue: Queue, report: Report) -> bool:
    """From a generous estimate of the time, in microseconds."""
    chain = Chain(queue)
    traffic = chain.arrival_rate * (chain.population or 1)
    serving = min(chain.servers, chain.top)
    line = chain.top - serving if chain.top > serving else 0
    if chain.patience_rate:
        line = min(line, _bell_width(max(traffic, chain.full_rate) / chain.patience_rate))
    evaluations = 14 * len(report.percentiles) + 2 * len(report.times)
    if len(chain.service_rates) > 1:
        return not evaluations and not report.pmf_length and serving + line <= 1000
    if chain.population is None and not chain.patience_rate and (line == math.inf or not evaluations):
        line = 0  # it is geometric, and has closed forms
    states = line + min(serving, _bell_width(min(serving, traffic / chain.service_rates[-1])))
    per_evaluation = 2 if line == 0 else 45 if chain.room == math.inf else 45 + line / 4
    per_probability = 0.3 + math.log2(queue.replicas) * (0.3 + report.pmf_length / 1000)
    return states / 40 + (evaluations + 15) * per_evaluation + report.pmf_length * per_probability <= 4500


def _bell_width(variance: float) -> float:
    """The states in the window around a mode."""
    return 100 + 24 * math.sqrt(variance)
