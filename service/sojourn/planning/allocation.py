"""The cheapest servers or replicas for every station of a network.

A first allocation gives each station its load plus a multiple of the load's square root. It is then trimmed wherever
that saves most for the slack it takes. Last, branch and bound looks at everything cheaper, as far as its budget goes.
"""

import math
from contextlib import suppress

from sojourn.model import limits
from sojourn.model.arrivals import ClosedArrivals
from sojourn.model.errors import InvalidRequest, SojournError
from sojourn.model.planning import Sizing, SizingRequest
from sojourn.model.system import System, stations_of
from sojourn.model.targets import LEVELS, Target
from sojourn.networks import traffic
from sojourn.networks.layout import Layout, layout_of
from sojourn.planning.evaluator import Evaluator
from sojourn.planning.knobs import why_fixed, with_stations
from sojourn.planning.leavers import ways_to_leave
from sojourn.planning.scales import count_bounds
from sojourn.planning.search import Ladder, Unmet, leanest
from sojourn.planning.trials import Trials

Counts = tuple[int, ...]


class _OutOfBudget(Exception):
    pass


def allocated_stations(request: SizingRequest) -> list[int]:
    chosen = [
        index
        for index, station in enumerate(stations_of(request.system))
        if station.discipline != "infinite_server" and not why_fixed(station, request.vary)
    ]
    if not chosen:
        raise InvalidRequest(f"No station has {request.vary!r} that can vary.", "/vary")
    return chosen


def allocate(request: SizingRequest, evaluator: Evaluator) -> Sizing:
    search = _Search(request, evaluator)
    hint = None
    if evaluator.guide is not None:
        with suppress(SojournError):
            hint = allocate(request, evaluator.guide).allocation
    while True:
        counts = search.trim(search.first(list(hint.values()) if hint else search.loads))
        counts, exhausted = search.prove(counts, len(search.trials) + evaluator.proof_budget)
        if solution := search.trials.confirm(counts):
            break
    proved = exhausted and solution.accuracy == "exact" and _more_never_hurts(search.layout, request.targets)
    return Sizing(
        value=None,
        allocation=search.named(counts),
        cost=search.cost(counts),
        optimal=proved or counts == search.floors,
        confident=search.trials.is_confident(counts, solution, [each for _, each in search.reductions(counts, 1)]),
        checks=search.trials.checks(counts),
        solution=solution,
    )


class _Search:
    def __init__(self, request: SizingRequest, evaluator: Evaluator) -> None:
        assert request.network is not None
        self._request, self._indexes = request, allocated_stations(request)
        self.layout = layout_of(request.network)
        stations = [request.network.stations[index] for index in self._indexes]
        # The other factor of a station's size.
        sizes = [each.replicas if request.vary == "servers" else each.mean_on_duty for each in stations]
        loads = traffic.offered_loads(self.layout)
        self.loads = [min(loads[index] / size, limits.COUNT) for index, size in zip(self._indexes, sizes, strict=True)]
        self._prices = [each.server_cost * size for each, size in zip(stations, sizes, strict=True)]
        bounds = [count_bounds(each, request.vary, max(self.loads), request.min, request.max) for each in stations]
        self.floors: Counts = tuple(low for low, _ in bounds)
        self._ceilings = [high for _, high in bounds]
        self.trials: Trials[Counts] = Trials(evaluator, self._build, request.report, request.targets, settle=True)

    def named(self, counts: Counts) -> dict[str, int]:
        return {self.layout.names[index]: count for index, count in zip(self._indexes, counts, strict=True)}

    def cost(self, counts: Counts) -> float:
        return math.fsum(price * count for price, count in zip(self._prices, counts, strict=False))

    def first(self, centres: list[float] | list[int]) -> Counts:
        def counts(rung: int) -> Counts:
            return tuple(
                min(max(math.ceil(centre + rung * (math.sqrt(centre) + 1) / 4), low), high)
                for centre, low, high in zip(centres, self.floors, self._ceilings, strict=True)
            )

        ladder = Ladder(-4 * math.isqrt(int(max(centres))) - 4, 4 * max(self._ceilings), start=1)
        try:
            return counts(leanest(ladder, lambda rung: self.trials.slacks(counts(rung))))
        except Unmet as unmet:
            where = f"with the allocation {self.named(counts(unmet.rung))}"
            raise self.trials.infeasible(unmet.target, counts(unmet.rung), where, alone=unmet.alone) from None

    def reductions(self, counts: Counts, stride: int) -> list[tuple[float, Counts]]:
        """Each way of taking `stride` from one station, and what it saves."""
        return [
            (price * stride, (*counts[:place], count - stride, *counts[place + 1 :]))
            for place, (count, floor, price) in enumerate(zip(counts, self.floors, self._prices, strict=True))
            if count - stride >= floor
        ]

    def trim(self, counts: Counts) -> Counts:
        stride = 2 ** max(max(counts).bit_length() - 5, 0)
        while stride:
            before = min(self.trials.slacks(counts))
            options = [
                ((before - min(self.trials.slacks(fewer))) / saving, -saving, fewer)
                for saving, fewer in self.reductions(counts, stride)
                if self.trials.holds(fewer)
            ]
            counts, stride = (min(options)[2], stride) if options else (counts, stride // 2)
        return counts

    def prove(self, best: Counts, most_trials: int) -> tuple[Counts, bool]:
        """The cheapest allocation found, and whether every cheaper one was ruled out."""
        floors = list(self.floors)

        def holds(counts: Counts) -> bool:
            if len(self.trials) >= most_trials:
                raise _OutOfBudget
            return self.trials.holds(counts)

        def richest(chosen: Counts) -> Counts | None:
            """Each later station gets all that is left to spend. If this fails, every cheaper completion fails."""
            spare = self.cost(best) * (1 - 1e-12) - self.cost((*chosen, *floors[len(chosen) :]))
            later = list(zip(floors, self._prices, self._ceilings, strict=True))[len(chosen) :]
            return (
                (*chosen, *(int(min(low + spare / price, high)) for low, price, high in later)) if spare > 0 else None
            )

        def least_at(place: int, rich: Counts) -> int:
            low, high = floors[place], rich[place]
            while low < high:
                middle = (low + high) // 2
                low, high = (low, middle) if holds((*rich[:place], middle, *rich[place + 1 :])) else (middle + 1, high)
            return low

        def explore(chosen: Counts) -> None:
            nonlocal best
            if (rich := richest(chosen)) is None or not holds(rich):
                return
            if len(chosen) == len(floors):
                best = chosen
                return
            for count in range(least_at(len(chosen), rich), rich[len(chosen)] + 1):
                if richest((*chosen, count)) is None:
                    return
                explore((*chosen, count))

        try:
            for place in range(len(floors)):
                if (rich := richest(())) is None or not holds(rich):
                    return best, True
                floors[place] = least_at(place, rich)
            explore(())
        except _OutOfBudget:
            return best, False
        return best, True

    def _build(self, counts: Counts) -> System:
        return with_stations(self._request.system, self._request.vary, dict(zip(self._indexes, counts, strict=True)))


def _more_never_hurts(layout: Layout, targets: list[Target]) -> bool:
    """Branch and bound relies on this. Where traffic depends on capacity, a faster station burdens the next."""
    if ways_to_leave(layout) or any(each.speed_by_load or each.forks for each in layout.stations):
        return False
    if any(isinstance(path.arrivals, ClosedArrivals) for path in layout.paths):
        return len(layout.paths) == 1 and all(
            not (each.station or each.percentile)
            and ((each.metric, each.min) == ("response_time", None) or (each.metric, each.max) == ("throughput", None))
            for each in targets
        )
    return all((each.max if each.metric in (*LEVELS, "probability_empty") else each.min) is None for each in targets)
