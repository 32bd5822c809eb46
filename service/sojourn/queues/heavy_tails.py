"""Which moments of a first-come wait a power-law service makes infinite (Scheller-Wolf and Vesilo).

A long wait takes k huge services at once: enough to overload the other servers, or with a capacity to hold them all.
Each leaves a remainder whose tail has the index α − 1, so the r-th moment is infinite when k (α − 1) ≤ r.
A capacity admits only a few customers to such a wait, however long it is, which adds 1 to the index.
"""

import math

from sojourn.probability import laws
from sojourn.probability.laws import Law
from sojourn.queues.fates import service_of
from sojourn.queues.one_replica import Replica
from sojourn.queues.steady_state import SteadyState


def tail_index(law: Law) -> float:
    """The order from which its moments are infinite."""
    if isinstance(law, laws.Mixture):
        return min(map(tail_index, law.laws))
    return law.shape if isinstance(law, laws.Pareto) else math.inf


def with_infinite_moments(replica: Replica, state: SteadyState) -> SteadyState:
    """A fit has every moment, so those that the true laws lack are put right."""
    at_once = replica.servers if replica.room else replica.servers - math.floor(replica.load)
    index = at_once * (tail_index(service_of(replica)) - 1) + bool(replica.room)
    if index > 2 or not replica.is_patient or replica.room == replica.servers:
        return state
    parts = [_unbounded(part, index, counts=replica.room is None) for part in (state, *state.classes)]
    return parts[0]._replace(classes=parts[1:])


def _unbounded(state: SteadyState, index: float, *, counts: bool) -> SteadyState:
    for time in (state.waiting_time, state.response_time):
        time.lose_moments(mean=index <= 1)
    if not counts or not state.arrival_rate:
        return state
    in_system, in_queue = (
        number._replace(mean=math.inf if index <= 1 else number.mean, variance=math.inf)
        for number in (state.in_system, state.in_queue)
    )
    return state._replace(in_system=in_system, in_queue=in_queue)
