"""Open product-form networks (Jackson; Baskett, Chandy, Muntz and Palacios).

At any instant the stations are independent, and each holds as many as a birth-death queue with its load would. Each of
those present belongs to a class with a chance in proportion to that class's load.
"""

import math
from functools import partial

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from sojourn.model import limits
from sojourn.model.arrivals import PoissonArrivals
from sojourn.model.distributions import Exponential
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.networks.findings import (
    Census,
    Count,
    Findings,
    StationFindings,
    Times,
    nobody,
    replicated_count,
    summed_findings,
)
from sojourn.networks.visits import Found, visit_of
from sojourn.networks.workload import Centre, Workload
from sojourn.probability.laws import Floats
from sojourn.queues import durations, erlang_c
from sojourn.queues.birth_death.chain import Chain
from sojourn.queues.birth_death.occupancy import Occupancy
from sojourn.queues.replicas import pmf_of_sum, thin
from sojourn.queues.steady_state import Number

# Past this many standard deviations, even a geometric tail holds less than 1e-17.
DEVIATIONS = 40
_UNIT_QUEUE = Queue(arrivals=PoissonArrivals(type="poisson", rate=0), service=Exponential(type="exponential", mean=1))


def covers(workload: Workload) -> bool:
    return not workload.closed and workload.has_product_form


def solve(workload: Workload, report: Report) -> Findings:
    stations = [open_station(workload, centre, report.pmf_length) for centre in workload.centres]
    findings = summed_findings(workload.rates, stations, report.pmf_length, 0, independent=True)
    return findings._replace(joint_probabilities=_joint_probabilities(workload, report.joint_states))


def open_station(workload: Workload, centre: Centre, length: int) -> StationFindings:
    """A station of a product-form network that only open classes visit."""
    load = workload.open_load(centre)
    present, waiting, found, gap = _replica(centre, load)
    census = Census(
        replicated_count(present, centre.replicas, length),
        replicated_count(waiting, centre.replicas, length) if centre.has_line else nobody(length),
    )
    visits, classes = {}, {}
    for number, call in centre.calls.items():
        visits[number] = visit_of(centre, call, found, partial(_times, centre, call.mean, found.full, gap))
        share = min(workload.rates[number] * call.demand / centre.replicas / load, 1.0) if load else 1.0
        classes[number] = census
        if share < 1:
            in_line = _thinned(waiting, share, centre.replicas, length, with_zero=False) if centre.has_line else None
            classes[number] = Census(_thinned(present, share, centre.replicas, length), in_line or census.waiting)
    return StationFindings(census, visits, classes, _variance(present))


def _replica(centre: Centre, load: float) -> tuple[Number, Number, Found, float]:
    """Those present and those beyond the servers, what an arrival finds, and the spare speed of a full replica."""
    if centre.is_delay or not load:
        poisson = Number(load, load, -load, partial(_poisson, load))
        first = centre.factors[0] if centre.factors else 1.0
        return poisson, poisson, Found(0.0, 0.0, 0.0, 1 / first), centre.full_speed
    queue = _equivalent_queue(centre, load)
    if centre.factors:
        occupancy = Occupancy(Chain(queue))
        present, waiting, gap = occupancy.in_system, occupancy.in_queue, centre.full_speed - load
        turns = waiting.mean / load * centre.full_speed if waiting.mean else 0.0
        full = min(waiting.mean / load * gap, 1.0) if waiting.mean else 0.0
        head = present.pmf(len(centre.factors) - 1)
        effort = float(head @ (1 / np.array(centre.factors[:-1])) + max(1 - head.sum(), 0.0) / centre.factors[-1])
    else:
        state = erlang_c.solve(queue)
        present, waiting, full, effort = state.in_system, state.in_queue, state.delayed or 0.0, 1.0
        gap, turns = centre.servers - load, state.waiting_time.mean * centre.servers
    variance = turns * ((2 - full) * centre.full_speed / gap - 1) if turns else 0.0
    return present, waiting, Found(full, turns, max(variance, 0.0), effort, present.mean / load), gap


def _equivalent_queue(centre: Centre, load: float) -> Queue:
    """A first-come queue, with work of mean 1, that completes as fast as one replica does at every number present."""
    fields: dict[str, object] = {"arrivals": PoissonArrivals.model_construct(type="poisson", rate=load)}
    if centre.servers == math.inf:
        fields |= {"discipline": "infinite_server", "speed_by_load": list(centre.factors)}
    else:
        factors = [factor * min(centre.servers / count, 1.0) for count, factor in enumerate(centre.factors, start=1)]
        fields |= {"servers": max(int(centre.servers), len(factors)), "speed_by_load": factors or None}
    return _UNIT_QUEUE.model_copy(update=fields)


def _poisson(mean: float, length: int) -> Floats:
    counts = np.arange(length)
    pmf: Floats = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return pmf


def _times(centre: Centre, mean: float, full: float, gap: float) -> Times:
    """An arrival finds the steady state, however it came. Only a speed that varies depends on those who come later."""
    wait = durations.Wait(durations.Split(1 - full, full), durations.Exponential(gap / mean))
    if centre.factors:
        return wait, None
    return wait, durations.ExponentialResponse(wait, 1 / mean) if centre.servers > 1 else wait.delay


def _variance(number: Number) -> float:
    assert number.variance is not None, "every birth-death queue has one"
    return number.variance


def _thinned(number: Number, share: float, replicas: int, length: int, *, with_zero: bool = True) -> Count:
    """Those of one class, when each of `number` is of it with the chance `share`."""
    mean = share * number.mean * replicas
    variance = share * share * _variance(number) * replicas + (1 - share) * mean
    size = int(number.mean + DEVIATIONS * (math.sqrt(_variance(number)) + 1))
    if not (length or with_zero) or size > limits.THINNED_STATES or size * length > limits.NETWORK_TABLE:
        return Count(mean, variance)
    whole, counts = number.pmf(size), np.arange(size)
    some = float(whole @ -np.expm1(xlog1py(counts, -share)))
    none = float(whole @ np.exp(xlog1py(counts, -share)))
    log_zero = math.log1p(-some) if some < 0.5 else math.log(none) if none else -math.inf
    pmf = pmf_of_sum(thin(whole, share, length), log_zero, replicas) if length else None
    return Count(mean, variance, math.exp(log_zero * replicas), pmf)


def marginal(workload: Workload, centre: Centre, counts: list[int]) -> Floats | None:
    """The probability of each of these counts, at a station that only open classes visit."""
    present = _replica(centre, workload.open_load(centre))[0]
    reach = present.mean * centre.replicas + 20 * DEVIATIONS * (math.sqrt(_variance(present) * centre.replicas) + 1)
    length = max((count for count in counts if count <= reach), default=0) + 1
    if length > limits.PMF_LENGTH or present.log_zero is None:
        return None
    pmf = pmf_of_sum(present.pmf(length), present.log_zero, centre.replicas)
    return np.array([pmf[count] if count < length else 0.0 for count in counts])


def _joint_probabilities(workload: Workload, states: list[list[int]]) -> list[float | None]:
    product = np.ones(len(states))
    for index, centre in enumerate(workload.centres if states else ()):
        if (chances := marginal(workload, centre, [state[index] for state in states])) is None:
            return [None] * len(states)
        product *= chances
    return list(product.tolist())
