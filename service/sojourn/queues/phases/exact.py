"""Phase-type or MMPP arrivals and phase-type service, with or without a capacity: exact while the chain is small."""

from functools import partial

from sojourn.model.errors import NotConverged
from sojourn.model.queue import Queue
from sojourn.probability.laws import Law
from sojourn.probability.rational import Phases, true_phases
from sojourn.queues.fates import service_of, steady_state_of
from sojourn.queues.one_replica import Replica, replica_of
from sojourn.queues.phases.algebra import Unsound
from sojourn.queues.phases.chain import outcome_of
from sojourn.queues.phases.coverage import LEVEL_OVERHEAD, has_one_service, in_order
from sojourn.queues.phases.crew import Crew, crew_size
from sojourn.queues.phases.delays import exact_response
from sojourn.queues.phases.source import phase_count, source_of
from sojourn.queues.steady_state import SteadyState

MOST_PHASES = 400
# In products of two numbers: a level costs the cube of its phases.
MOST_WORK = 4e9
MOST_PLACES = 5_000
# Rounding costs about 1e-16 times the ratio of the fastest rate to the slowest, over the spare share of the servers.
WORST_CONDITION = 1e9


def covers(queue: Queue) -> bool:
    replica, given = in_order(queue), replica_of(queue)
    if not (replica and given and replica.is_patient) or replica.has_batches:
        return False
    if (replica.takes_turns and given.streams[0].arrivals) or not (replica.is_poisson or has_one_service(replica)):
        return False
    service = true_phases(service_of(replica), MOST_PHASES)
    if service is None:
        return False
    servers, places = replica.servers, (replica.room or replica.servers) - replica.servers
    kinds = len(service.initial)
    phases = phase_count(replica, _count) * crew_size(kinds, servers)
    if phases > MOST_PHASES or places > MOST_PLACES:
        return False
    # Levels with fewer busy have fewer phases.
    levels = servers / (3 * kinds - 2) + places
    return levels * phases**3 + (servers + places) * LEVEL_OVERHEAD <= MOST_WORK


def solve(queue: Queue) -> SteadyState:
    replica = in_order(queue)
    assert replica is not None
    service, source = _phases(service_of(replica)), source_of(replica, _phases)
    try:
        outcome = outcome_of(replica, source, Crew(service, replica.servers), exact=True)
    except Unsound:
        raise NotConverged("The rates of this queue are too far apart to solve its chain. Check their units.") from None
    state = steady_state_of(replica, outcome, partial(exact_response, most_phases=MOST_PHASES))
    rates = [*-source.silent.diagonal(), *-service.generator.diagonal() * replica.servers]
    if (
        _condition(replica, max(rates) / min(max(each, replica.rate / replica.load) for each in rates))
        > WORST_CONDITION
    ):
        return state.inexact()
    return state


def _condition(replica: Replica, stiffness: float) -> float:
    return stiffness if replica.room else stiffness / (1 - replica.load / replica.servers)


def _count(law: Law) -> int:
    phases = true_phases(law, MOST_PHASES)
    return len(phases.initial) if phases else MOST_PHASES + 1


def _phases(law: Law) -> Phases:
    phases = true_phases(law, MOST_PHASES)
    assert phases is not None
    return phases
