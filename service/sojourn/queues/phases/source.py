"""The arrivals at one replica, as a Markovian arrival process."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from sojourn.model.arrivals import MmppArrivals
from sojourn.probability import laws
from sojourn.probability.laws import Floats, Law
from sojourn.probability.rational import Phases
from sojourn.queues.one_replica import Replica, Stream
from sojourn.queues.phases.algebra import kron

# The members of a batch come one by one, this many times faster than anything else happens.
AT_ONCE = 1e6
# Batches that are rarer than this count as the largest one that is not.
RARE_BATCH = 1e-7


class Source(NamedTuple):
    silent: Floats
    """Changes of phase without an arrival, and the diagonal."""
    marks: list[Floats]
    """For each class, the changes of phase with one of its arrivals."""
    closing: Floats

    @property
    def arriving(self) -> Floats:
        return np.asarray(np.sum(self.marks, axis=0))


def source_of(replica: Replica, phases_of: Callable[[Law], Phases]) -> Source:
    """Under random dispatch, the arrivals at the other replicas are silent."""
    service_rate = min(replica.servers, 1e3 + replica.load) * replica.rate / replica.load
    parts = [_batched(_single(stream, replica, phases_of), stream, service_rate) for stream in replica.streams]
    whole, share = reduce(_merged, parts), 1.0 if replica.takes_turns else 1 / replica.replicas
    return Source(whole.silent + (1 - share) * whole.arriving, [share * mark for mark in whole.marks], whole.closing)


def phase_count(replica: Replica, count_of: Callable[[Law], int]) -> int:
    """The size of that source, without building it."""
    count = 1
    for stream in replica.streams:
        if isinstance(stream.arrivals, MmppArrivals):
            count *= len(stream.arrivals.rates)
        elif stream.arrivals:
            count *= count_of(stream.arrivals)
        if stream.batch_size:
            count *= 2 if isinstance(stream.batch_size, laws.Geometric) else _largest(stream.batch_size)
    return count


def _single(stream: Stream, replica: Replica, phases_of: Callable[[Law], Phases]) -> Source:
    if isinstance(stream.arrivals, Law):
        gap = phases_of(stream.arrivals)
        return Source(gap.generator, [np.outer(gap.exits, gap.initial)], gap.closing)
    if stream.arrivals is None:
        rates, moves = np.array([stream.batch_rate * replica.replicas]), np.zeros((1, 1))
    else:
        rates, moves = np.array(stream.arrivals.rates), np.array(stream.arrivals.generator)
        np.fill_diagonal(moves, 0.0)
    return Source(moves - np.diag(rates + moves.sum(axis=1)), [np.diag(rates)], np.ones(len(rates)))


def _largest(size: Law) -> int:
    return max(int(size.quantile(1 - RARE_BATCH)), 1)


def _batched(source: Source, stream: Stream, service_rate: float) -> Source:
    """The phase also holds how many of a batch are still to come."""
    size, events = stream.batch_size, source.arriving
    if size is None:
        return source
    if isinstance(size, laws.Geometric):
        first, following = np.array([size.p, 1 - size.p]), np.array([[0.0, 0.0], [size.p, 1 - size.p]])
    else:
        first = -np.diff(np.append(size.sf(np.arange(_largest(size))), 0.0))
        following = np.eye(len(first), k=-1)
    between, same = np.eye(len(first))[0], np.eye(len(events))
    fast = AT_ONCE * max(service_rate, stream.rate, float(np.abs(source.silent).max()))
    empty = source.silent + float(size.cdf(0.0)) * events
    silent = kron(np.diag(between), empty) - fast * kron(np.diag(1 - between), same)
    arriving = kron(np.outer(between, first), events) + fast * kron(following, same)
    return Source(silent, [arriving], np.tile(source.closing, len(first)))


def _merged(first: Source, second: Source) -> Source:
    left, right = np.eye(len(first.closing)), np.eye(len(second.closing))
    return Source(
        kron(first.silent, right) + kron(left, second.silent),
        [*(kron(mark, right) for mark in first.marks), *(kron(left, mark) for mark in second.marks)],
        np.outer(first.closing, second.closing).ravel(),
    )
