"""A visit's wait and service as whole laws, for the methods that find only their moments.

The service keeps its true shape, which no gamma can follow where it has steps, gaps or an end. A last-come wait
has the shape of a busy period, and any other that of a gamma.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from sojourn.networks.findings import Terms, Visit
from sojourn.networks.itineraries import moves_of
from sojourn.networks.sharing import shared_stay
from sojourn.networks.sums import Term
from sojourn.networks.workload import LAST_COME, Call, Centre, Workload
from sojourn.probability import laws

LEAST_SCV = 1e-4
NEGLIGIBLE = 1e-100
ANGLES, CELLS = 64, 200


def is_gamma(centre: Centre, call: Call) -> bool:
    """Whether a gamma distribution can follow the time of a visit."""
    return isinstance(call.law, laws.Exponential | laws.Gamma) and centre.discipline not in LAST_COME


def with_terms(centre: Centre, call: Call, visit: Visit) -> Visit:
    if visit.terms or not math.isfinite(visit.wait_variance + visit.service_variance):
        return visit
    return visit._replace(terms=cache(lambda: _terms(centre, call, visit)))


def _terms(centre: Centre, call: Call, visit: Visit) -> Terms:
    service = call.law.scaled(1 / centre.speed / max(centre.factors, default=1.0))
    if not centre.keeps_pace:
        service = shared_stay(service, visit.service, visit.service_variance)
    if min(visit.delayed, visit.wait) < NEGLIGIBLE:
        return None, Term(1.0, service)
    chance = min(visit.delayed, 1.0)
    scv = (visit.wait_variance / visit.wait / visit.wait + 1) * chance - 1
    shape = _busy_period(scv) if centre.discipline in LAST_COME and scv > 1 else laws.Gamma(1.0, max(scv, LEAST_SCV))
    return Term(chance, shape.scaled(visit.wait / chance / shape.mean)), Term(1.0, service)


def _busy_period(scv: float) -> laws.Law:
    """That of the M/M/1 queue in which it has this scv. It is a mixture of exponentials (Abate and Whitt, 1988)."""
    root = math.sqrt(min((scv - 1) / (scv + 1), 1 - 1e-6))
    # Near full load the long periods come from the smallest angles, so those lie closest together.
    places = (np.arange(ANGLES) + 0.5) / ANGLES
    angles = np.pi * places**3
    rates = (1 - root) ** 2 + 4 * root * np.sin(angles / 2) ** 2
    weights = places**2 * np.sin(angles) ** 2 / rates
    times = np.r_[0.0, np.geomspace(0.02, 25 / rates[0], CELLS)]
    after = np.exp(-np.outer(times, rates)) @ weights
    return laws.Buckets(times[:-1], times[1:], np.diff(after) / (after[-1] - after[0]))


def with_interruptions(
    workload: Workload, throughputs: Sequence[float], index: int, number: int, visit: Visit
) -> Visit:
    """Under `lcfs_preemptive` on one server, each arrival during a service adds a busy period to its wait.

    `visit` is as if all services were exponential with this class's mean. One that comes straight back interrupts only
    those that have already waited.
    """
    centre = workload.centres[index]
    flows = {each: throughputs[each] * call.visits for each, call in centre.calls.items()}
    work = math.fsum(flows[each] * call.mean for each, call in centre.calls.items())
    if not (visit.wait and work and centre.has_variance):
        return visit
    own, excess = centre.calls[number], visit.wait / visit.service
    returns = sum(throughputs[each] * moves_of(workload.layout.paths[each].routing)[1][index, index] for each in flows)
    rate = visit.delayed / (1 - visit.delayed) * max(sum(flows.values()) - returns / centre.replicas, 0.0) / work
    values, weights = own.law.rule
    delayed = float(weights @ -np.expm1(-rate / centre.speed * values))
    residual = sum(
        flows[each] * (call.variance / work + call.mean / work * call.mean) for each, call in centre.calls.items()
    )
    periods = (1 + excess) ** 2
    spread = (periods * residual / own.mean + excess * own.variance / own.mean / own.mean) / (2 * periods + excess)
    return visit._replace(delayed=delayed or visit.delayed, wait_variance=visit.wait_variance * spread)
