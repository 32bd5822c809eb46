"""Where the times of a class jump or kink. Those pieces are taken out before the inversion, which is slow near them.

Atoms come from a customer that finds no work and meets only discrete services. Jumps of the density come from one that
also finds a single service under way. If all these services lie on a lattice, every such piece is found. Otherwise
the largest are: those of a customer whom nobody overtakes.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from sojourn.probability.transforms import Complexes
from sojourn.queues.durations import OutOfReach
from sojourn.queues.inversion import WORK_TO_REFINE, Points
from sojourn.queues.single_server import grains
from sojourn.queues.single_server.found import Found
from sojourn.queues.single_server.parts import Atoms, Remainder, Steps, Whole, listed_atoms, shared_span, undisturbed
from sojourn.queues.single_server.times import Parts
from sojourn.queues.single_server.traffic import Amount, Source, Traffic

# Longer lists are not convolved, since the kinks of the sum are then tiny.
CONVOLVED_ATOMS = 20_000

Then = Callable[[Points, Points], Complexes | float]
"""The transform of what follows the start, from its arguments and from their roots among discrete overtakers."""


class Roughness:
    def __init__(self, source: Source, found: Found, overtakers: Traffic, *, interrupted: bool) -> None:
        self.source, self.service, self.found, self.overtakers = source, source.service, found, overtakers
        self.interrupted = interrupted
        self._in_batch = bool(source.pairs) and self.service.law.is_discrete
        self._first = 1 - source.behind_work

    def of_start(self, reach: float) -> Parts:
        atoms = self._atoms(_nothing, reach) if self._in_batch else []
        return atoms + (self._steps(_nothing, reach) or self._remainders)

    def of_waiting(self, reach: float) -> Parts:
        """With interruptions."""
        share = 1 - self.service.drop_at(self.overtakers.working_rate)
        steps = self._steps(self._away, reach) or [(share * weight, part) for weight, part in self._remainders]
        return self._atoms(self._away, reach) + steps

    def of_response(self, reach: float) -> Parts:
        if not self.service.law.is_discrete:
            return self._unhindered
        has_many = self._in_batch or (self.interrupted and self._steady.sources)
        atoms = self._atoms(self._served, reach, own=True) if has_many else []
        return (atoms or self._unhindered) + (self._steps(self._served, reach, own=True) or self._served_remainders)

    @cached_property
    def grains(self) -> list[float]:
        sources = self.source, *self.overtakers.sources, *(each for _, each in self.found.under_way)
        services = dict.fromkeys(source.service for source in sources)
        found = {grain for service in services for grain in grains.of_one(service)}
        found.add(shared_span(each for each in services if each.span) or 0.0)
        found |= grains.of_sums((each.customers, each.service) for each in self.overtakers.sources)
        for source in sources:
            if source.pairs:
                found |= grains.of_sums([(1.0, source.service)])
        # Spacings that differ only by rounding are one.
        return sorted({float(f"{grain:.12g}") for grain in found} - {0.0})

    @cached_property
    def _alone(self) -> tuple[float, Amount] | None:
        rate = self.overtakers.working_rate if self.interrupted else 0.0
        return None if self.service.law.is_smooth else undisturbed(self.service, rate)

    @cached_property
    def _unhindered(self) -> Parts:
        return [(self.found.idle * self._first * self._alone[0], Whole(self._alone[1]))] if self._alone else []

    @cached_property
    def _remainders(self) -> Parts:
        return [(weight, Remainder(service, None)) for weight, service in self._under_way]

    @cached_property
    def _served_remainders(self) -> Parts:
        if not self._alone or not 0 < len(listed_atoms(self._alone[1].law)[0]) <= CONVOLVED_ATOMS:
            return []
        share, own = self._alone
        return [(share * weight, Remainder(each, own)) for weight, each in self._under_way if each.law.is_discrete]

    @cached_property
    def _under_way(self) -> list[tuple[float, Amount]]:
        return [
            (weight * source.rate * alone[0] * self._first, alone[1])
            for weight, source in self.found.under_way
            if source.service.has_steps and not source.size
            if (alone := undisturbed(source.service, self.overtakers.working_rate))
        ]

    @cached_property
    def _steady(self) -> Traffic:
        """The overtakers whose service times are discrete."""
        sources = [each for each in self.overtakers.sources if each.service.law.is_discrete]
        return self.overtakers if len(sources) == len(self.overtakers.sources) else Traffic(sources)

    def _root(self, points: Points) -> Points:
        """Any other overtaker smooths the time, so none may arrive."""
        others = self.overtakers.working_rate - self._steady.working_rate
        return (Points(points.s + others) if others else points).of(self._steady.root)

    def _away(self, points: Points, root: Points) -> Complexes:
        return 1 - self.service.terms(Points(root.s - points.s)).drop

    def _served(self, points: Points, root: Points) -> Complexes:
        return 1 - (root if self.interrupted else points).of(self.service.terms).drop

    def _beyond_found(self, then: Then, points: Points) -> Complexes:
        root = points.of(self._root)
        in_batch = 1 - root.of(self.source.ahead_drop) if self._in_batch else np.full_like(points.s, self._first)
        return in_batch * then(points, root)

    def _atoms(self, then: Then, reach: float, *, own: bool = False) -> Parts:
        with suppress(OutOfReach):
            if span := self._span(reach, [], own=own):
                return [(self.found.idle, Atoms(lambda points: self._beyond_found(then, points), span, reach))]
        return []

    def _steps(self, then: Then, reach: float, *, own: bool = False) -> Parts:
        under_way = self.found.under_way
        discrete = [source for _, source in under_way if source.service.law.is_discrete]
        if not under_way or not (self._steady.sources or self._in_batch or any(each.size for each in discrete)):
            return []
        rate = self.overtakers.working_rate + 1 / min(reach, self.found.scale)

        # A short continuous service makes a spike, not a step.
        under_way = [(weight, each) for weight, each in under_way if each in discrete or each.rate < 8 * rate]

        def jumps(points: Points) -> Complexes:
            root = points.of(self._root)
            each = [
                weight * (source.rate * root.of(source.terms).drop if source in discrete else source.working_rate)
                for weight, source in under_way
            ]
            return sum(each) / rate * self._beyond_found(then, points)

        with suppress(OutOfReach):
            if span := self._span(reach, [source.service for source in discrete], own=own):
                return [(1.0, Steps(jumps, span, reach, rate))]
        return []

    def _span(self, reach: float, others: list[Amount], *, own: bool) -> float | None:
        """Of a lattice that is worth its work: four arguments for each point, and several steps for each root."""
        services = {*others, *(each.service for each in self._steady.sources)}
        if own or self._in_batch:
            services.add(self.service)
        if not (span := shared_span(services)):
            return None
        points = reach / span
        values = sum(25 + min(each.values, points / 2) for each in services)
        work = 64 * points * values * (6 if self._steady.sources else 1)
        return span if self.service.workshop.work + 2 * work < WORK_TO_REFINE or work < 2e6 else None


def _nothing(points: Points, root: Points) -> float:
    return 1.0
