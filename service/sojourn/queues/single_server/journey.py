"""The times of one class of customers.

A customer waits for some work that it finds, for those before it in its batch, and for all that overtake it meanwhile.
The disciplines differ only in what is found, in who overtakes, and in whether they also interrupt.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

from sojourn.probability.transforms import Complexes
from sojourn.queues.inversion import Drop, Points
from sojourn.queues.single_server.found import Found
from sojourn.queues.single_server.roughness import Roughness
from sojourn.queues.single_server.times import Parts, Spread, Time
from sojourn.queues.single_server.traffic import Source, Traffic


class Journey:
    def __init__(self, source: Source, found: Found, overtakers: Traffic, *, interrupted: bool = False) -> None:
        self.source, self.service, self.found, self.overtakers = source, source.service, found, overtakers
        self.interrupted = interrupted and bool(overtakers.sources)
        self.delayed = found.busy + found.idle * source.behind_work
        self.at_once = found.idle * (1 - source.behind_work)
        self.roughness = Roughness(source, found, overtakers, interrupted=self.interrupted)
        means = [each.batch * each.service.law.mean for each in (source, *overtakers.sources)]
        self._scale = max(*means, found.scale) or 1.0

    @cached_property
    def start(self) -> Time:
        """Until service first begins."""
        spread = self.overtakers.stretched(self.found.spread.plus(self.source.ahead))
        return self._time(spread, self._start_drop, lambda: self.delayed, self.roughness.of_start)

    @cached_property
    def waiting(self) -> Time:
        if not self.interrupted:
            return self.start

        def drop(points: Points) -> Complexes:
            added = points.of(self.overtakers.root).of(self.overtakers.terms).drop
            return self._after_start(points, self.service.terms(Points(added)).drop)

        def positive() -> float:
            return self.delayed + self.at_once * self.service.drop_at(self.overtakers.working_rate)

        spread = self.start.spread.plus(self.overtakers.added_to(self.service.spread))
        return self._time(spread, drop, positive, self.roughness.of_waiting)

    @cached_property
    def response(self) -> Time:
        def drop(points: Points) -> Complexes:
            own = points.of(self.overtakers.root) if self.interrupted else points
            return self._after_start(points, own.of(self.service.terms).drop)

        def positive() -> float:
            return self.delayed + self.at_once * self.service.positive

        served = self.overtakers.stretched(self.service.spread) if self.interrupted else self.service.spread
        time = self._time(self.start.spread.plus(served), drop, positive, self.roughness.of_response)
        law = self.service.law
        return replace(time, floor=math.nextafter(law.lowest, 0) if law.is_discrete else law.lowest)

    def _start_drop(self, points: Points) -> Complexes:
        root = points.of(self.overtakers.root)
        drop = root.of(self.found.drop)
        return drop + (1 - drop) * root.of(self.source.ahead_drop) if self.source.size else drop

    def _after_start(self, points: Points, drop: Complexes) -> Complexes:
        start = points.of(self._start_drop)
        return start + (1 - start) * drop

    def _time(self, spread: Spread, drop: Drop, positive: Callable[[], float], parts: Callable[[float], Parts]) -> Time:
        return Time(spread, self._scale, drop, positive, cache(parts), lambda: self.roughness.grains)
