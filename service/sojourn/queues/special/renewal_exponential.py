"""GI/M/c, first come: independent gaps of any law, exponential service, and a line with or without a limit.

Each number n is left downwards as often as an arrival finds n − 1, which turns what arrivals find into time averages.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sojourn.model.queue import Queue
from sojourn.probability import laws
from sojourn.probability.laws import Floats, Law
from sojourn.probability.memo import by_identity
from sojourn.queues.absorption import AbsorbingChain, AbsorptionTime
from sojourn.queues.durations import Duration, Exponential, ExponentialResponse, OutOfReach, Split, Wait
from sojourn.queues.one_replica import Replica, replica_of
from sojourn.queues.special import arrival_chain, counts
from sojourn.queues.special.nodes import is_listable
from sojourn.queues.special.outcomes import INSTANT, outcome, with_classes
from sojourn.queues.special.takacs import FARTHEST, Takacs, gap_rule
from sojourn.queues.steady_state import Number, SteadyState

# Beyond this load, the variance of the busy servers is lost in rounding.
MOST_LOAD = 2e7
LEAST_LOAD = 1e-90
MOST_TRANSFORM_TERMS = 4e7
MOST_CHAIN_WORK = 3e8
MOST_PLACES = 3_000
FEW_SERVERS = 2_000
# The chance of an empty system is what the others leave, so less than this is rounding.
NEVER_EMPTY = 1e-13
NEGLIGIBLE = 1e-25


class Model(NamedTuple):
    gap: Law
    """In mean services."""
    takacs: Takacs | None
    """Where the line is unlimited, or never comes near its limit."""


def covers(queue: Queue) -> bool:
    replica = replica_of(queue)
    gap = replica and _gap(replica)
    if not replica or not gap or not LEAST_LOAD < 1 / gap.mean < 1 / LEAST_LOAD or not is_listable(gap):
        return False
    return _is_ordinary(replica, gap) or _model(queue) is not None


def _is_ordinary(replica: Replica, gap: Law) -> bool:
    """Whether it is sure to be within the limits."""
    has_plain_line = replica.room is None and replica.discipline != "infinite_server"
    return has_plain_line and 1 / gap.mean < replica.servers <= FEW_SERVERS and gap.variance < 1e12 * gap.mean**2


def solve(queue: Queue) -> SteadyState:
    replica, model = replica_of(queue), _model(queue)
    assert replica
    assert model
    state = _unlimited(replica, model.gap, model.takacs) if model.takacs else _limited(replica, model.gap)
    if replica.replicas > 1:  # replicas that take turns are not independent
        return state._replace(in_system=Number(state.in_system.mean), in_queue=Number(state.in_queue.mean))
    return state


@by_identity
def _model(queue: Queue) -> Model | None:
    replica = replica_of(queue)
    gap = replica and _gap(replica)
    assert replica
    assert gap
    load, room, is_endless = 1 / gap.mean, replica.room, replica.discipline == "infinite_server"
    servers = math.ceil(1e6 * (load + 1)) if is_endless else replica.servers
    if room and room - servers <= MOST_PLACES and arrival_chain.work(gap, servers) <= MOST_CHAIN_WORK:
        return Model(gap, None)
    if load >= min(servers, MOST_LOAD):
        return None
    takacs = Takacs(gap_rule(gap, servers), gap.mean, servers)
    if _is_ordinary(replica, gap):
        return Model(gap, takacs)
    if takacs.term_count * len(takacs.rule[0]) > MOST_TRANSFORM_TERMS or takacs.drain * FARTHEST < 100 * load:
        return None
    if (room or is_endless) and takacs.found[1] and (not room or takacs.ratio ** (room - servers) > NEGLIGIBLE):
        return None
    return Model(gap, takacs)


def _gap(replica: Replica) -> Law | None:
    """Between the arrivals at one replica."""
    stream = replica.streams[0]
    has_no_line = replica.discipline == "infinite_server" or replica.room == replica.servers
    if not (replica.is_first_come or (has_no_line and replica.discipline != "time_division")):
        return None
    if len(replica.streams) > 1 or stream.batch_size or stream.patience or not stream.rate:
        return None
    if not isinstance(stream.service, laws.Exponential):
        return None
    if replica.takes_turns and replica.discipline != "infinite_server":
        if stream.arrivals is None or isinstance(stream.arrivals, laws.Gamma):
            return laws.Gamma(1 / stream.load, (stream.arrivals.scv if stream.arrivals else 1.0) / replica.replicas)
        return laws.Constant(1 / stream.load) if isinstance(stream.arrivals, laws.Constant) else None
    if replica.replicas == 1 and isinstance(stream.arrivals, Law):
        return stream.arrivals.scaled(stream.service.rate)
    return None


def _unlimited(replica: Replica, gap: Law, takacs: Takacs) -> SteadyState:
    service, servers, load = replica.streams[0].service, takacs.servers, takacs.load
    immediate, delayed, busy_found = takacs.found
    short, ratio = takacs.drain / servers, takacs.ratio
    log_ratio = counts.log_share(ratio, short)
    some = delayed * load / servers
    line = some / short
    line_variance = line * (ratio + 1 - some) / short
    busy_variance = load * (busy_found + (servers - 1) * delayed + 1 - load)
    spare = (servers - load) / servers
    none = spare + immediate * load / servers

    def line_pmf(length: int) -> Floats:
        return np.append(none, some * short * np.exp(max(log_ratio, -1e3) * np.arange(length - 1)))

    log_empty, pmf = _present(gap, takacs)
    wait = Wait(Split(immediate, delayed), Exponential(takacs.drain / service.mean))
    state = outcome(
        replica.rate,
        service,
        Number(load + line, busy_variance + line_variance + 2 * (servers - load) * line, log_empty, pmf),
        in_queue=Number(line, line_variance, counts.log_share(none, some), line_pmf),
        wait=wait,
        response=ExponentialResponse(wait, 1 / service.mean),
        delayed=delayed,
    )
    # Under a heavy tail, the wait grows as a higher power of the spare capacity, and so does its rounding.
    power = math.log(short) / math.log(spare) if short < spare < 0.5 else 1.0
    return with_classes(state, spare=spare / power)


def _present(gap: Law, takacs: Takacs) -> tuple[float | None, Callable[[int], Floats]]:
    """log P(nobody present), and the probabilities."""
    load = takacs.load

    @cache
    def head() -> tuple[Takacs, Floats]:
        small = _fewest_servers(gap, takacs)
        found = arrival_chain.unlimited(gap, small.servers, small.drain, small.ratio)
        busy = load * found / np.arange(1, small.servers + 1)
        waiting = float(busy[-1]) * small.ratio * small.servers / small.drain
        return small, np.append(_left_by(float(busy.sum()) + waiting), busy)

    def pmf(length: int) -> Floats:
        small, start = head()
        return np.append(start, start[-1] * small.ratio ** np.arange(1, length - small.servers))[:length]

    if takacs.servers == 1:
        return math.log1p(-load), pmf
    if _is_never_empty(gap):
        return -math.inf, pmf
    try:
        empty = float(head()[1][0])
    except OutOfReach:
        return None, pmf
    return counts.log_share(empty, 1 - empty), pmf


def _fewest_servers(gap: Law, takacs: Takacs) -> Takacs:
    """A system with the same state probabilities, in which servers that are never used are left out."""
    extra = 12 * math.sqrt(takacs.load) + 30
    while True:
        servers = min(math.ceil(takacs.load + extra), takacs.servers)
        if arrival_chain.work(gap, servers) > MOST_CHAIN_WORK:
            raise OutOfReach
        if servers == takacs.servers:
            return takacs
        small = Takacs(takacs.rule, gap.mean, servers)
        if small.found[1] < NEGLIGIBLE:
            return small
        extra *= 2


def _is_never_empty(gap: Law) -> bool:
    """It takes a long gap among the last 47, or else all 47 were served within 0.69 mean services."""
    long = 0.69 / 47
    return float(gap.excess(long)) / gap.mean + 47 * float(gap.sf(long)) < NEVER_EMPTY / 2


def _left_by(share: float) -> float:
    return 1 - share if 1 - share > NEVER_EMPTY else 0.0


def _limited(replica: Replica, gap: Law) -> SteadyState:
    service, servers = replica.streams[0].service, replica.servers
    assert replica.room
    found = arrival_chain.limited(gap, servers, replica.room)
    busy = found[:-1] / gap.mean / np.minimum(np.arange(1, len(found)), servers)
    present = np.append(_left_by(float(busy.sum())), busy)
    immediate, delayed = float(found[:servers].sum()), float(found[servers:-1].sum())
    completed = immediate + delayed
    wait: Duration = INSTANT
    response: Duration = Exponential(1 / service.mean)
    if delayed:
        wait, response = _times(immediate / completed, found[servers:-1] / completed, servers, service.mean)
    return outcome(
        replica.rate,
        service,
        counts.listed(present),
        in_queue=counts.listed(counts.beyond(present, servers)),
        wait=wait,
        response=response,
        delayed=delayed,
        completed=completed,
        lost=float(found[-1]),
    )


def _times(immediate: float, joining: Floats, servers: int, service: float) -> tuple[Duration, Duration]:
    """One that joins as the i-th in line waits for i completions."""
    delayed = float(joining.sum())
    joining = joining[: np.flatnonzero(joining > 1e-30 * delayed)[-1] + 1]
    places, step = counts.listed(joining / delayed, 1), service / servers
    assert places.variance is not None

    def chain(initial: Floats, last_rate: float) -> AbsorbingChain:
        """Each state leads to the one before, and the first to the end."""
        size = len(initial)
        moves = np.full(size - 1, 1 / step), (np.arange(1, size), np.arange(size - 1))
        rates = sparse.csr_array(moves, shape=(size, size))
        return AbsorbingChain(initial, rates, last_rate * np.eye(1, size)[0], None)

    spread = step * step * (places.mean + places.variance)
    delay = AbsorptionTime(lambda: chain(joining / delayed, 1 / step), step * places.mean, spread)
    wait = Wait(Split(immediate, delayed), delay)
    mean, variance = wait.mean + service, wait.variance + service * service
    return wait, AbsorptionTime(lambda: chain(np.append(immediate, joining), 1 / service), mean, variance)
