"""M/G/1 with classes, under first come, last come, random order and priorities."""

import math
from collections.abc import Sequence

from sojourn.probability.laws import Exponential, Law
from sojourn.queues.inversion import Workshop
from sojourn.queues.one_replica import Replica
from sojourn.queues.single_server import found, numbers
from sojourn.queues.single_server.found import Found
from sojourn.queues.single_server.journey import Journey
from sojourn.queues.single_server.states import Numbers, Outcome, steady_state, together
from sojourn.queues.single_server.traffic import Amount, Source, Traffic
from sojourn.queues.steady_state import SteadyState


def has_one_rate(replica: Replica) -> bool:
    """Whether every class has the same exponential service."""
    services = [stream.service for stream in replica.streams]
    return all(isinstance(each, Exponential) and each.mean == services[0].mean for each in services)


def sources_of(replica: Replica, workshop: Workshop) -> list[Source]:
    amounts: dict[object, Amount] = {}

    def amount(law: Law) -> Amount:
        key = law.mean if isinstance(law, Exponential) else law
        return amounts.setdefault(key, Amount(law, workshop))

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
    counts = _Counts(replica, sources, everyone, outcomes)
    classes = [(each, counts.of_class(index)) for index, each in enumerate(outcomes)] if len(sources) > 1 else []
    return steady_state((whole, counts.of_all(whole)), classes, sources, workshop, everyone.spare)


class _Counts:
    """The numbers present and waiting."""

    def __init__(self, replica: Replica, sources: list[Source], everyone: Traffic, outcomes: list[Outcome]) -> None:
        self.replica, self.sources, self.everyone, self.outcomes = replica, sources, everyone, outcomes
        self.log_empty = math.log1p(-everyone.load) if everyone.load < 0.5 else math.log(everyone.spare)
        # An order that ignores the work and the class leaves all numbers as they are under first come.
        self.is_blind = replica.is_first_come or replica.discipline in ("lcfs", "random")
        self.in_order = self._first_come() if self.is_blind and not replica.is_first_come else outcomes

    def of_all(self, whole: Outcome) -> Numbers:
        everyone, sources = self.everyone, self.sources
        if self.replica.discipline == "lcfs_preemptive":
            return self._stacked(everyone.load)
        if len(sources) == 1 and sources[0].size:
            return numbers.with_batches(sources[0], sources[0].size, everyone, self.log_empty)
        if not self.replica.has_batches:
            if has_one_rate(self.replica):
                return self._stacked(everyone.load)
            if self.is_blind:
                return self._in_order(together(self.in_order), self.log_empty)
            if self.replica.discipline == "priority" and len({source.service for source in sources}) == 1:
                return self._in_order(together(self._first_come()), self.log_empty)
        present, waiting = whole.mean_numbers
        return present._replace(log_zero=self.log_empty), waiting

    def of_class(self, index: int) -> Numbers:
        source, outcome = self.sources[index], self.in_order[index]
        if self.replica.discipline == "lcfs_preemptive" or not source.customers:
            return self._stacked(source.load)
        if source.size:
            return outcome.mean_numbers
        if outcome.waiting is outcome.start:
            return self._in_order(outcome)
        return numbers.arrivals_during(outcome.response, outcome.rate), outcome.mean_numbers[1]

    def _first_come(self) -> list[Outcome]:
        backlog, nobody = found.backlog(self.everyone, self.everyone), Traffic([])
        return [Outcome.of(Journey(source, backlog, nobody)) for source in self.sources]

    def _in_order(self, outcome: Outcome, log_empty: float | None = None) -> Numbers:
        present = numbers.arrivals_during(outcome.response, outcome.rate, log_empty)
        return present, numbers.arrivals_during(outcome.waiting, outcome.rate)

    def _stacked(self, load: float) -> Numbers:
        """The number present is geometric, and each is of a class with the chance of that class's share of the load."""
        spare = self.everyone.spare
        ratio, rest = load / (load + spare), spare / (load + spare)
        return numbers.geometric(ratio, rest), numbers.geometric(ratio, rest, self.everyone.load)
