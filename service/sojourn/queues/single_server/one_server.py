"""M/G/1 with classes, under first come, last come, random order and priorities."""

from collections.abc import Sequence
from functools import cache

from sojourn.queues.inversion import Workshop
from sojourn.queues.one_replica import Replica
from sojourn.queues.single_server import found
from sojourn.queues.single_server.counts import Counts, has_one_rate
from sojourn.queues.single_server.found import Found
from sojourn.queues.single_server.journey import Journey
from sojourn.queues.single_server.states import Outcome, steady_state, together
from sojourn.queues.single_server.traffic import Amount, Source, Traffic
from sojourn.queues.steady_state import SteadyState


def sources_of(replica: Replica, workshop: Workshop) -> list[Source]:
    amount = cache(lambda law: Amount(law, workshop))
    return [
        Source(stream.batch_rate, amount(stream.service), amount(stream.batch_size) if stream.batch_size else None)
        for stream in replica.streams
    ]


def orders(replica: Replica, sources: Sequence[Source], everyone: Traffic) -> list[tuple[Found, Traffic]]:
    """For each class, what it finds and who overtakes it."""
    if replica.is_first_come:
        return [(found.backlog(everyone, everyone), Traffic([]))] * len(sources)
    if replica.discipline == "random":
        return [(found.random_order(everyone, is_exponential=has_one_rate(replica)), Traffic([]))] * len(sources)
    if replica.discipline in ("lcfs", "lcfs_preemptive"):
        return [(found.under_way(everyone) if replica.discipline == "lcfs" else found.NOTHING, everyone)] * len(sources)
    priorities = [stream.priority for stream in replica.streams]
    levels, higher = {}, Traffic([])
    for level in sorted(set(priorities)):
        members = [source for source, priority in zip(sources, priorities, strict=True) if priority <= level]
        before = everyone if level == max(priorities) else Traffic(members)
        seen = everyone if replica.discipline == "priority" else before
        if seen is not before and replica.has_batches:
            # Of a lower class's batch, only the customer in service is in the way.
            seen = Traffic(each if each in members else Source(each.customers, each.service) for each in sources)
        levels[level] = found.backlog(before, seen), higher
        higher = before
    return [levels[priority] for priority in priorities]


def solve(replica: Replica) -> SteadyState:
    workshop = Workshop()
    sources = sources_of(replica, workshop)
    everyone = Traffic(sources)
    interrupted = replica.discipline.endswith("_preemptive")
    outcomes = [
        Outcome.of(Journey(source, *order, interrupted=interrupted))
        for source, order in zip(sources, orders(replica, sources, everyone), strict=True)
    ]
    whole = together(outcomes)
    counts = Counts(replica, sources, everyone, outcomes)
    classes = [(each, counts.of_class(index)) for index, each in enumerate(outcomes)] if len(sources) > 1 else []
    return steady_state((whole, counts.of_all(whole)), classes, sources, workshop, everyone.spare)
