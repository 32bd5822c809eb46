"""M/M/c with an unlimited line (Erlang C), in closed form.

While a server is free, the number present is Poisson; beyond that it is geometric, and the delay is exponential.
`birth_death` gives the same numbers. This is the question asked most often, so it is answered without arrays.
"""

import math

from scipy.special import gammainc

from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.queues import birth_death
from sojourn.queues.birth_death.chain import Chain
from sojourn.queues.birth_death.occupancy import Occupancy
from sojourn.queues.birth_death.stretch import Stretch, stirling_error
from sojourn.queues.durations import Exponential, ExponentialResponse, Split, Wait
from sojourn.queues.steady_state import Number, SteadyState

# SciPy cuts the series of the incomplete gamma function short for larger shapes, and is then off by up to 3e-6.
GAMMA_SHAPES = 200_000


def covers(queue: Queue) -> bool:
    return queue.is_mmc or (
        queue.discipline == "fcfs"
        and queue.room is None
        and queue.patience is None
        and not isinstance(queue.arrivals, ClosedArrivals)
        and not birth_death.speed_varies(queue)
        and birth_death.covers(queue)
    )


def is_quick(queue: Queue, report: Report) -> bool:
    if report.pmf_length or queue.servers > 10**7:
        return birth_death.is_quick(queue, report)
    return 5 * len(report.percentiles) + len(report.times) <= 500


def solve(queue: Queue) -> SteadyState:
    chain = Chain(queue)
    servers, service_rate = queue.servers, chain.service_rates[0]
    load = chain.arrival_rate / service_rate
    spare = chain.gap / chain.full_rate

    # Weights are on the scale of a Poisson distribution with mean `load`.
    at_servers = _poisson_probability(servers, load)
    tail = _poisson_tail(servers, load, at_servers)
    free, full = 1 - tail, at_servers / spare
    split = Split(free / (free + full), full / (free + full))

    # The mean and variance of the idle servers while there are any, and of the line while there are none.
    idle = servers * (spare + at_servers / free)
    idle_variance = load - servers * at_servers / free * idle
    line = load / servers / spare
    line_variance = line / spare
    apart = idle + line
    between = split.immediate * split.delayed

    wait = Wait(split, Exponential(chain.gap))
    return SteadyState(
        arrival_rate=chain.arrival_rate,
        throughput=chain.arrival_rate,
        busy_servers=load,
        completed=1.0,
        lost=0.0,
        delayed=split.delayed,
        abandoned=0.0,
        waiting_time=wait,
        response_time=ExponentialResponse(wait, service_rate) if servers > 1 else wait.delay,
        service_mean=1 / service_rate,
        service_variance=1 / service_rate / service_rate,
        in_system=Number(
            load + split.delayed * line,
            split.immediate * idle_variance + split.delayed * line_variance + between * apart * apart,
            -load - math.log1p(full - tail),
            lambda length: Occupancy(chain).in_system.pmf(length),
        ),
        in_queue=Number(
            split.delayed * line,
            split.delayed * line_variance + between * line * line,
            math.log1p(-split.delayed * load / servers),
            lambda length: Occupancy(chain).in_queue.pmf(length),
        ),
    )


def _poisson_probability(count: int, mean: float) -> float:
    """In the saddle-point form, because count · log(mean) − log(count!) cancels for large counts."""
    if mean == 0:
        return 0.0
    log_ratio = math.log1p((mean - count) / count) if 2 * mean > count else math.log(mean / count)
    return math.exp(count * log_ratio + (count - mean) - stirling_error(count)) / math.sqrt(math.tau * count)


def _poisson_tail(count: int, mean: float, at_count: float) -> float:
    """P(X ≥ count), for a mean below the count."""
    if at_count == 0:
        return 0.0
    if count <= GAMMA_SHAPES:
        return float(gammainc(count, mean))
    return at_count * math.exp(-Stretch(count, math.inf, birth_rate=mean, death_step=1.0).log_probability(count))
