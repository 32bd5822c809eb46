"""From what becomes of the arrivals at a first-come replica to its steady state."""

import math
from collections.abc import Callable
from typing import NamedTuple

from sojourn.probability.laws import Law, mixture
from sojourn.queues.durations import Drawn, Duration, Exponential, MomentsOnly, Split, Wait
from sojourn.queues.one_replica import Replica
from sojourn.queues.steady_state import Number, SteadyState
from sojourn.queues.tabulated import Tabulated, TabulatedResponse

Respond = Callable[[Wait, Law], Duration]


class Fate(NamedTuple):
    """The first four are shares of all arrivals, and sum to 1."""

    immediate: float = 1.0
    delayed: float = 0.0
    """Those that wait and are then served."""
    lost: float = 0.0
    abandoned: float = 0.0
    time_wasted: float = 0.0
    """The waiting of those that give up, per arrival."""
    delay: Duration | None = None
    """The wait of the `delayed`."""


class Outcome(NamedTuple):
    whole: Fate
    classes: list[Fate]
    """Empty where every class fares as the whole does."""
    in_system: Number | None = None
    in_queue: Number | None = None


def tabulated_response(wait: Wait, service: Law) -> Duration:
    assert isinstance(wait.delay, Tabulated)
    return TabulatedResponse(wait, wait.delay, service)


def service_of(replica: Replica) -> Law:
    return mixture([stream.rate for stream in replica.streams], [stream.service for stream in replica.streams])


def steady_state_of(replica: Replica, outcome: Outcome, respond: Respond = tabulated_response) -> SteadyState:
    fates = outcome.classes or [outcome.whole] * len(replica.streams)
    pairs = list(zip(replica.streams, fates, strict=True))
    served = [each.rate * (fate.immediate + fate.delayed) for each, fate in pairs]
    service = mixture(served, [each.service for each in replica.streams]) if any(served) else service_of(replica)
    state = _state(replica, replica.rate, service, outcome.whole, respond)
    if outcome.in_system and outcome.in_queue and (replica.replicas == 1 or replica.is_poisson):
        state = state._replace(
            in_system=outcome.in_system._replace(mean=state.in_system.mean),
            in_queue=outcome.in_queue._replace(mean=state.in_queue.mean),
        )
    if len(replica.streams) == 1:
        return state
    return state._replace(classes=[_state(replica, each.rate, each.service, fate, respond) for each, fate in pairs])


def _state(replica: Replica, rate: float, service: Law, fate: Fate, respond: Respond) -> SteadyState:
    completed = fate.immediate + fate.delayed
    wait: Duration = Wait(Split(1.0, 0.0), Exponential(1.0))
    response: Duration = Drawn(service)
    if fate.delayed and fate.delay:
        wait = Wait(Split(fate.immediate / completed, fate.delayed / completed), fate.delay)
        response = respond(wait, service)
        if not replica.is_first_come:
            # An order that ignores the work changes who waits, but not how many.
            wait, response = MomentsOnly(wait.mean), MomentsOnly(response.mean)
    busy, queued = rate * completed * service.mean, rate and rate * (completed * wait.mean + fate.time_wasted)
    return SteadyState(
        arrival_rate=rate,
        throughput=rate * completed,
        busy_servers=busy,
        completed=completed,
        lost=fate.lost,
        delayed=fate.delayed + fate.abandoned,
        abandoned=fate.abandoned,
        waiting_time=wait,
        response_time=response,
        service_mean=service.mean,
        service_variance=service.variance,
        in_system=Number(busy + queued, math.inf if queued == math.inf else None),
        in_queue=Number(queued, math.inf if queued == math.inf else None),
    )
