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
    """From a generous estimate in microseconds, with a bell taken as 24 standard deviations wide."""
    chain = Chain(queue)
    evaluations = 14 * len(report.percentiles) + 2 * len(report.times)
    traffic = chain.arrival_rate * (chain.population or 1)
    serving = min(chain.servers, chain.top, 100 + 24 * math.sqrt(min(chain.servers, traffic / chain.service_rates[-1])))
    line = max(chain.top - chain.servers, 0) if chain.top > chain.servers else 0
    if chain.patience_rate:
        line = min(line, 100 + 24 * math.sqrt(max(traffic, chain.full_rate) / chain.patience_rate))
    if len(chain.service_rates) > 1:
        return not evaluations and not report.pmf_length and min(chain.servers, chain.top) + line <= 1000
    if not chain.patience_rate and chain.population is None and (line == math.inf or not evaluations):
        line = 0
    evaluation = 2.0 if line == 0 else 45 + (line / 4 if chain.room < chain.top + 1 else 0)
    pmf = report.pmf_length * (0.3 + (queue.replicas.bit_length() - 1) * (0.1 + report.pmf_length / 1000))
    return (serving + line) / 40 + (evaluations + 15) * evaluation + pmf <= 4500
