"""Stations at which all that are present are served alike: Kelly's symmetric queues.

The number present is that of a birth-death chain, whatever the shape of the service or of a think time. Each of those
present belongs to a class in proportion to its load, and a customer's mean response is in proportion to its work.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model import distributions as d
from sojourn.model.arrivals import ClosedArrivals, PoissonArrivals, RenewalArrivals
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Law
from sojourn.probability.memo import by_identity
from sojourn.probability.rates import batch_rate
from sojourn.probability.times import law_of
from sojourn.queues.birth_death.chain import Chain
from sojourn.queues.birth_death.occupancy import Occupancy
from sojourn.queues.customers import customers_of
from sojourn.queues.durations import Drawn, Duration, MomentsOnly
from sojourn.queues.special import counts, shared_response
from sojourn.queues.special.outcomes import outcome, pooled, shares_of, with_classes
from sojourn.queues.special.shared_variance import SharedVariance
from sojourn.queues.steady_state import Number, SteadyState

# A customer that meets another speed more rarely than this has just one.
NEGLIGIBLE = 1e-24


class Demand(NamedTuple):
    rates: list[float]
    """Of each open class, over all replicas. A closed class counts as 1."""
    works: list[Law]
    work: Law
    users: ClosedArrivals | None


def applies(queue: Queue) -> bool:
    """Whether the traffic is of a kind that leaves a symmetric station insensitive."""
    is_plain = not queue.shifts and queue.discipline != "time_division"
    return is_plain and (queue.replicas == 1 or queue.dispatch == "random") and _demand(queue) is not None


def is_quick(queue: Queue, report: Report) -> bool:
    demand = _demand(queue)
    return (
        queue.room == queue.servers <= 100_000
        and not (queue.classes or queue.speed_by_load)
        and demand is not None
        and isinstance(demand.work, laws.Constant | laws.Exponential | laws.Lognormal | laws.Pareto)
        and len(report.percentiles) + len(report.times) + report.pmf_length / 20 <= 10
    )


def solve(queue: Queue) -> SteadyState:
    demand = _demand(queue)
    assert demand
    chain = Chain(_equivalent(queue, demand))
    occupancy = Occupancy(chain)
    completing, turning_away = _flows(occupancy)
    offered = completing + turning_away
    rate = occupancy.busy * offered if demand.users else chain.arrival_rate
    present, busy_servers = occupancy.in_system, occupancy.busy * _at_work(queue, occupancy)
    is_steady = _has_one_speed(occupancy, completing)
    # The mean response per unit of work. At one speed it is free of rounding, which would move a step of the law.
    crowd = sum(share * (offset + states.mean) for states, offset, share in occupancy.parts)
    stretch = 1 / _steady_speed(queue, chain) if is_steady else crowd / (completing * demand.work.mean)

    alike = shared = None
    if not is_steady and isinstance(demand.work, laws.Exponential):
        alike = shared_response.exponential(occupancy, completing, stretch * demand.work.mean)
    if not is_steady and shared_response.is_one_unlimited_server(occupancy):
        shared = SharedVariance(demand.work, chain.arrival_rate / chain.full_rate, chain.gap / chain.full_rate)

    def response(work: Law) -> Duration:
        mean = stretch * work.mean
        if is_steady:
            return Drawn(work.scaled(stretch))
        if alike and isinstance(work, laws.Exponential) and work.mean == demand.work.mean:
            return alike
        scv = shared.scv(work) if shared else math.inf if work.variance == math.inf else None
        return MomentsOnly(mean, scv and scv * mean * mean)

    def part(work: Law, share: float, load_share: float, number: Number) -> SteadyState:
        time = response(work) if work.mean else Drawn(work)
        state = outcome(share * rate, work, number, response=time, completed=completing / offered)
        return state._replace(
            lost=turning_away / offered,
            busy_servers=load_share * busy_servers,
            service_mean=time.mean,
            service_variance=time.variance,
        )

    classes = []
    if len(demand.works) > 1:
        states, offset, _ = occupancy.parts[-1]
        highest = offset + getattr(states, "high", states.last)
        loads = shares_of([each * work.mean for each, work in zip(demand.rates, demand.works, strict=True)])
        for work, share, load in zip(demand.works, shares_of(demand.rates), loads, strict=True):
            classes.append(part(work, share, load, counts.thinned(present, load, highest)))
    spare = chain.gap / chain.full_rate if chain.top == math.inf > chain.servers else 1.0
    return with_classes(part(demand.work, 1.0, 1.0, present), classes, spare=spare, also=("service_time",))


@by_identity
def _demand(queue: Queue) -> Demand | None:
    classes = customers_of(queue)
    works, rates = [law_of(each.service) for each in classes], []
    if isinstance(users := classes[0].arrivals, ClosedArrivals):
        # Users whose times are all discrete may stay in step for ever.
        can_drift = not (users.think_time and users.thinks and law_of(users.think_time).is_discrete)
        is_covered = len(classes) == queue.replicas == 1 and works[0].mean and (can_drift or not works[0].is_discrete)
        return Demand([1.0], works, works[0], users) if is_covered else None
    for each in classes:
        given = each.arrivals
        is_renewal = isinstance(given, RenewalArrivals) and isinstance(law_of(given.interarrival), laws.Exponential)
        if isinstance(given, ClosedArrivals) or given.batch_size:
            return None
        if not (is_renewal or isinstance(given, PoissonArrivals)):
            return None
        rates.append(batch_rate(given))
    work = pooled(rates, works)
    return Demand(rates, works, work, None) if sum(rates) and work.mean else None


def _equivalent(queue: Queue, demand: Demand) -> Queue:
    """A first-come queue with exponential service, whose number present rises and falls at the same rates."""
    servers, factors = queue.servers, queue.speed_by_load
    is_endless = queue.discipline == "infinite_server"
    if factors and not is_endless:
        factors = factors[: queue.room]
        while len(factors) > 1 and factors[-1] == factors[-2]:
            factors.pop()
        factors = [factor * min(servers / present, 1.0) for present, factor in enumerate(factors, start=1)]
        servers = max(servers, len(factors))
    return Queue.model_construct(
        arrivals=demand.users or PoissonArrivals.model_construct(type="poisson", rate=sum(demand.rates)),
        service=d.Exponential.model_construct(type="exponential", mean=demand.work.mean),
        servers=servers,
        capacity=queue.room,
        discipline="infinite_server" if is_endless else "fcfs",
        speed=queue.speed,
        speed_by_load=factors,
        replicas=queue.replicas,
    )


def _flows(occupancy: Occupancy) -> tuple[float, float]:
    """The rates of completions and of losses, per unit of the time during which anyone is present."""
    chain, listed, serving = occupancy.chain, occupancy.listed, occupancy.serving
    completing = occupancy.line_share * chain.full_rate if occupancy.line else 0.0
    if listed:
        completing += occupancy.listed_share * listed.completion_rate
    if serving:
        completing += occupancy.serving_share * serving.mean * chain.service_rates[-1]
    if not chain.top == chain.room < (chain.population or math.inf):
        return completing, 0.0
    sources = chain.population - chain.room if chain.population else 1
    return completing, occupancy.at_top() * chain.arrival_rate * sources


def _at_work(queue: Queue, occupancy: Occupancy) -> float:
    """The mean of the busy servers, while anyone is present."""
    total = occupancy.line_share * queue.servers
    if queue.servers < occupancy.chain.servers < math.inf:
        last = int(occupancy.chain.servers)
        return total + float(occupancy.shares(1, last) @ np.minimum(np.arange(1, last + 1), queue.servers))
    return total + sum(share * states.mean for states, offset, share in occupancy.parts if not offset)


def _has_one_speed(occupancy: Occupancy, completing: float) -> bool:
    chain, listed = occupancy.chain, occupancy.listed
    if chain.arrival_rate == math.inf:
        return True
    others = occupancy.line_share * max(chain.full_rate / completing, 1) if occupancy.line else 0.0
    if listed:
        others += occupancy.listed_share * max(listed.completion_rate / completing, 1)
    return others < NEGLIGIBLE


def _steady_speed(queue: Queue, chain: Chain) -> float:
    present = chain.top if chain.arrival_rate == math.inf else min(chain.servers, chain.top, 2**62)
    share = 1.0 if queue.discipline == "infinite_server" else min(queue.servers / present, 1.0)
    return queue.speed * queue.speed_factor(int(present)) * share
