"""Which formula gives the numbers present and waiting at one server."""

import math

from sojourn.probability.laws import Exponential
from sojourn.queues.inversion import Points
from sojourn.queues.one_replica import Replica
from sojourn.queues.single_server import found, numbers, pairs
from sojourn.queues.single_server.journey import Journey
from sojourn.queues.single_server.states import Numbers, Outcome, together
from sojourn.queues.single_server.times import Time
from sojourn.queues.single_server.traffic import Source, Traffic
from sojourn.queues.steady_state import Number


def has_one_rate(replica: Replica) -> bool:
    """Whether every class has the same exponential service."""
    services = [stream.service for stream in replica.streams]
    return all(isinstance(each, Exponential) and each.mean == services[0].mean for each in services)


class Counts:
    def __init__(self, replica: Replica, sources: list[Source], everyone: Traffic, outcomes: list[Outcome]) -> None:
        self.replica, self.sources, self.everyone, self.outcomes = replica, sources, everyone, outcomes
        self.log_empty = math.log1p(-everyone.load) if everyone.load < 0.5 else math.log(everyone.spare)
        # An order that ignores the work and the class leaves all numbers as they are under first come.
        self.is_blind = replica.is_first_come or replica.discipline in ("lcfs", "random")
        self.in_order = self._first_come() if self.is_blind and not replica.is_first_come else outcomes
        # Under such an order all classes share a wait, which is then transformed once.
        self._rates = numbers.real_points(*(source.customers or replica.rate for source in sources))

    def of_all(self, whole: Outcome) -> Numbers:
        everyone, sources, discipline = self.everyone, self.sources, self.replica.discipline
        if len(sources) == 1 and sources[0].size:
            return numbers.with_batches(sources[0], sources[0].size, everyone, self.log_empty)
        if self.replica.has_batches:
            present, waiting = whole.mean_numbers
        elif discipline == "lcfs_preemptive" or has_one_rate(self.replica):
            return self._stacked(everyone.load)
        elif self.is_blind or (discipline == "priority" and len({source.service for source in sources}) == 1):
            whole = together(self.in_order if self.is_blind else self._first_come())
            present = numbers.arrivals_during(whole.response, whole.rate, self.log_empty)
            waiting = _arrivals(whole.waiting, whole.rate, numbers.real_points(whole.rate), 0)
        else:
            count = pairs.without_preemption if discipline == "priority" else pairs.with_preemption
            present, waiting = count(self._levels(), everyone)
        return present._replace(log_zero=self.log_empty), waiting

    def of_class(self, index: int) -> Numbers:
        source, outcome = self.sources[index], self.in_order[index]
        if self.replica.discipline == "lcfs_preemptive" or not source.customers:
            return self._stacked(source.load)
        if source.size:
            return outcome.mean_numbers
        points, place = (self._rates, index) if self.is_blind else (numbers.real_points(outcome.rate), 0)
        present = _arrivals(outcome.response, outcome.rate, points, place)
        if outcome.waiting is outcome.start:
            return present, _arrivals(outcome.waiting, outcome.rate, points, place)
        return present, pairs.interrupted_line(outcome, self._above(self.replica.streams[index].priority))

    def _first_come(self) -> list[Outcome]:
        backlog, nobody = found.backlog(self.everyone, self.everyone), Traffic([])
        return [Outcome.of(Journey(source, backlog, nobody)) for source in self.sources]

    def _above(self, level: int) -> Traffic:
        members = zip(self.sources, self.replica.streams, strict=True)
        return Traffic(source for source, stream in members if stream.priority < level)

    def _levels(self) -> list[pairs.Level]:
        members = [(each, stream.priority) for each, stream in zip(self.outcomes, self.replica.streams, strict=True)]
        return [
            pairs.Level(
                together([each for each, priority in members if priority == level]),
                self._above(level),
                self._above(level + 1),
            )
            for level in sorted({priority for each, priority in members if each.rate})
        ]

    def _stacked(self, load: float) -> Numbers:
        """The number present is geometric, and each is of a class with the chance of that class's share of the load."""
        spare = self.everyone.spare
        ratio, rest = load / (load + spare), spare / (load + spare)
        return numbers.geometric(ratio, rest), numbers.geometric(ratio, rest, self.everyone.load)


def _arrivals(time: Time, rate: float, rates: Points, place: int) -> Number:
    return numbers.arrivals_during(time, rate, numbers.log_none(time.drop, rates, place))
