"""Any first-come queue: its laws are given a few phases each, and the wait is then added to the true service."""

import math
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

from sojourn.model.errors import NeedsSimulation
from sojourn.model.queue import Queue
from sojourn.probability.laws import Law
from sojourn.probability.rational import Phases, fit, fit_service
from sojourn.queues.fates import Fate, Outcome, service_of, steady_state_of
from sojourn.queues.heavy_tails import with_infinite_moments
from sojourn.queues.one_replica import Replica
from sojourn.queues.phases.chain import outcome_of
from sojourn.queues.phases.coverage import has_one_service, in_order
from sojourn.queues.phases.crew import Crew
from sojourn.queues.phases.crowding import Crowding
from sojourn.queues.phases.doubts import doubts
from sojourn.queues.phases.resolution import COARSEST, Resolution, most_busy, resolutions
from sojourn.queues.phases.source import source_of
from sojourn.queues.steady_state import SteadyState
from sojourn.queues.tabulated import Tabulated

# The least chance of waiting that the fits resolve. It is larger in a steady queue, as they ripple around steep laws.
UNEVENNESSES, LOG_RESOLVED = (0.15, 0.3, 0.45, 0.7), np.log([4e-2, 1e-2, 1e-3, 1e-5])
# If even that fails, the chance is taken from where it is this large.
LOG_PLAIN = math.log(0.15)
FARTHEST_REACH = 100.0
LOG_NEVER = math.log(1e-18)


def covers(queue: Queue) -> bool:
    replica = in_order(queue)
    if replica is None:
        return False
    crowding = Crowding.of(replica)
    return replica.servers > most_busy(replica, crowding) or any(resolutions(replica, crowding))


def solve(queue: Queue) -> SteadyState:
    replica = in_order(queue)
    assert replica is not None
    crowding = Crowding.of(replica)
    if replica.servers > most_busy(replica, crowding):
        return steady_state_of(replica, _unhindered(replica, crowding)).inexact()
    floors = (
        [_log_resolved(crowding, replica.servers), LOG_PLAIN] if crowding and not replica.is_poisson else [LOG_NEVER]
    )
    for (resolution, by_places), floor in product(resolutions(replica, crowding), floors):
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            outcome, sharpening = _outcome(replica, crowding, resolution, by_places, floor)
            state = with_infinite_moments(replica, steady_state_of(replica, outcome)).inexact()
            reasons = doubts(replica, crowding, outcome.whole, resolution, sharpening, by_places)
            return state._replace(caveats=reasons)
    detail = "The approximation for this queue did not settle. Send it to its route under /v1/simulations."
    raise NeedsSimulation(detail, queue=queue)


def _log_resolved(crowding: Crowding, servers: int) -> float:
    """The steadiest of the number present, the two laws, and the gaps where servers are few, sets the floor."""
    unevenness = min(crowding.peakedness, crowding.gap_scv / 2 + crowding.service_scv)
    unevenness = min(unevenness, 0.3 + crowding.gap_scv + servers / 20)
    return float(np.interp(unevenness, UNEVENNESSES, LOG_RESOLVED))


def _outcome(
    replica: Replica, crowding: Crowding | None, resolution: Resolution, by_places: bool, log_resolved: float
) -> tuple[Outcome, float]:
    """Waiting that is too rare to resolve is found at the load where it just can be, and scaled down from there."""
    load, servers = replica.load, replica.servers
    if crowding is None or replica.is_poisson:
        return _solved(replica, resolution, by_places), 1.0
    log_chance = crowding.log_waiting(load, servers)
    if log_chance < LOG_NEVER:
        return _unhindered(replica, crowding), 1.0
    anchor = load if log_chance >= log_resolved else crowding.load_with(math.exp(log_resolved), load, servers)
    outcome = _solved(replica._replace(streams=[replica.streams[0].faster(anchor / load)]), resolution, by_places)
    sharpening = 1.0
    if replica.is_patient and replica.room is None:
        fitted_overlap = fit_service(service_of(replica), resolution.service_order).overlap
        sharpening = crowding.sharpening(fitted_overlap, anchor, servers)
    # Against the simulator, the blur shows more in how many wait than in how long.
    chance, delay, loss = sharpening**0.7, sharpening**0.3, 1.0
    if anchor > load:
        outcome = _unhindered(replica, crowding)._replace(whole=outcome.whole)
        chance *= math.exp(log_chance - log_resolved)
        delay *= (servers - anchor) / (servers - load)
        loss = (load / anchor) ** ((replica.room or servers) - servers)
    return outcome._replace(whole=_scaled(outcome.whole, chance, delay, loss)), sharpening


def _solved(replica: Replica, resolution: Resolution, by_places: bool) -> Outcome:
    service = fit_service(service_of(replica), resolution.service_order)
    crew = Crew(service.widened(math.sqrt(replica.servers)), resolution.depth(len(service.initial), replica.servers))
    streams, counts = replica.streams, None
    if not replica.is_memoryless and not has_one_service(replica) and all(stream.load for stream in streams):
        # The crew has one law for all classes, so a class with longer work bursts by bringing more customers.
        counts = np.array([replica.load / replica.rate / stream.service.mean for stream in streams])
        streams = [stream.faster(1 / count) for stream, count in zip(streams, counts.tolist(), strict=True)]
    source = source_of(replica._replace(streams=streams), partial(_gap_fit, replica, resolution.gap_order))
    return outcome_of(replica, source, crew, exact=False, by_places=by_places, counts=counts)


def _gap_fit(replica: Replica, order: int, gap: Law) -> Phases:
    """Under a light load, only the gaps that are far shorter than the mean make anyone wait."""
    if gap.variance <= gap.mean * gap.mean / 2 or replica.servers <= 2 * replica.load:
        return fit(gap, order)
    shortest = max(float(gap.quantile(0.01)) / gap.mean, 1 / FARTHEST_REACH / 4)
    return fit(gap, order, max(min(replica.servers / replica.load / 2, 1 / shortest / 4), 1.0))


def _unhindered(replica: Replica, crowding: Crowding | None) -> Outcome:
    """Nobody waits. The spread of the number present is given where it is quick to find."""
    servers = min(replica.servers, math.ceil(most_busy(replica, crowding)))
    streams = [stream._replace(patience=None) for stream in replica.streams]
    roomy = replica._replace(streams=streams, servers=servers, room=servers)
    if len(list(resolutions(roomy, crowding))) > 1:
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            return _solved(roomy, COARSEST, by_places=True)._replace(whole=Fate(), classes=[])
    return Outcome(Fate(), [])


def _scaled(fate: Fate, chance: float, delay: float, loss: float) -> Fate:
    """`chance` scales every share that finds all servers busy, `delay` their waits, and `loss` the losses further."""
    if chance == delay == 1:
        return fate
    delayed, lost, abandoned = fate.delayed * chance, fate.lost * chance * loss, fate.abandoned * chance * delay
    waits = fate.delay.scaled(delay) if isinstance(fate.delay, Tabulated) else None
    return Fate(1 - delayed - lost - abandoned, delayed, lost, abandoned, fate.time_wasted * chance * delay**2, waits)
