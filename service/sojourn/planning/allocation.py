"""The cheapest servers or replicas for every station of a network.

A first allocation gives each station its load plus a multiple of the load's square root. `cheaper.py` improves on it.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

from sojourn.model import limits
from sojourn.model.errors import InvalidRequest, TooComplex
from sojourn.model.planning import Sizing, SizingRequest
from sojourn.model.system import System, stations_of
from sojourn.model.targets import LEVELS, Target
from sojourn.networks import traffic
from sojourn.networks.layout import Layout, layout_of
from sojourn.planning.cheaper import Counts, Market, branch_and_bound, enumerate_by_cost, repair, trade, trim
from sojourn.planning.checks import UNBOUNDED
from sojourn.planning.evaluator import Evaluator
from sojourn.planning.knobs import why_fixed, with_stations
from sojourn.planning.leavers import ways_to_leave
from sojourn.planning.scales import count_bounds
from sojourn.planning.search import Ladder, Unmet, leanest
from sojourn.planning.trials import Trials

# Trials that a proof may take by formula, over the square of the stations; and by simulation.
FORMULA_BUDGET, SIMULATION_BUDGET = 12_000, 20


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
    layout, indexes = layout_of(request.system), allocated_stations(request)
    names = [layout.names[index] for index in indexes]
    market, loads = _market(request, evaluator, layout, indexes)
    hint = evaluator.hint(lambda cheaper: allocate(request, cheaper))
    centres = list(hint.allocation.values()) if hint and hint.allocation else loads
    while True:
        counts, proved = _improve(market, trim(market, _first(market, centres, layout, names)), layout)
        if solution := market.trials.confirm(counts):
            return Sizing(
                value=None,
                allocation=dict(zip(names, counts, strict=True)),
                cost=market.cost(counts),
                optimal=proved or counts == market.floors,
                confident=market.trials.is_confident(counts, solution, market.reductions(counts)),
                checks=market.trials.checks(counts),
                solution=solution,
            )


def _market(
    request: SizingRequest, evaluator: Evaluator, layout: Layout, indexes: list[int]
) -> tuple[Market, list[float]]:
    """Also returns the load on each station, in units of what is allocated."""
    assert request.network is not None
    stations, offered = [request.network.stations[index] for index in indexes], traffic.offered_loads(layout)
    # The other factor of a station's size.
    sizes = [each.replicas if request.vary == "servers" else each.mean_on_duty for each in stations]
    loads = [min(offered[index] / size, limits.COUNT) for index, size in zip(indexes, sizes, strict=True)]
    reach = max(loads), request.min, request.max, evaluator.resolution(request.network)
    floors, ceilings = zip(*(count_bounds(each, request.vary, *reach) for each in stations), strict=True)

    def build(counts: Counts) -> System:
        return with_stations(request.system, request.vary, dict(zip(indexes, counts, strict=True)))

    trials = Trials(evaluator, build, request.report, request.targets, settle=True)
    prices = [each.server_cost * size for each, size in zip(stations, sizes, strict=True)]
    return Market(trials, prices, floors, ceilings), loads


def _first(market: Market, centres: Sequence[float], layout: Layout, names: list[str]) -> Counts:
    def counts(rung: int) -> Counts:
        return tuple(
            min(max(math.ceil(centre + rung * (math.sqrt(centre) + 1) / 4), low), high)
            for centre, low, high in zip(centres, market.floors, market.ceilings, strict=True)
        )

    ladder = Ladder(-4 * math.isqrt(int(max(centres))) - 4, 4 * max(market.ceilings), start=1)
    try:
        return counts(leanest(ladder, lambda rung: market.trials.slacks(counts(rung))))
    except Unmet as unmet:
        trials, closest, target = market.trials, counts(unmet.rung), unmet.target
    is_proof = _more_never_hurts(layout, trials.targets)
    if not is_proof and "simulated" not in trials.accuracies:
        # The stations rose together, but one may have to stay small.
        for start in (closest, counts(ladder.start)):
            if trials.holds(repaired := repair(market, start)):
                return repaired
        found, is_proof = enumerate_by_cost(market, math.inf, FORMULA_BUDGET // len(closest) ** 2)
        if found:
            return found
    where = f"with the allocation {dict(zip(names, closest, strict=True))}" + ("" if is_proof else ", of those tried")
    raise trials.infeasible(target, closest, where, alone=len(trials.targets) == 1)


def _improve(market: Market, counts: Counts, layout: Layout) -> tuple[Counts, bool]:
    """Also returns whether the result is proved to be the cheapest."""
    trials, targets = market.trials, market.trials.targets
    if "simulated" in trials.accuracies:
        return branch_and_bound(market, counts, SIMULATION_BUDGET)[0], False
    monotone = _more_never_hurts(layout, targets)
    local = [index for index, each in enumerate(targets) if each.station or each.metric == "utilization"]
    if shared := [index for index in range(len(targets)) if index not in local]:
        tightest = min(shared, key=lambda index: trials.slacks(counts)[index])
        with suppress(TooComplex):
            traded, settled = trade(market, counts, tightest, local)
            counts = trim(market, traded)
            if settled and monotone and trials.accuracies == {"exact"} and _adds_up(layout, targets[tightest]):
                return counts, True
    budget = FORMULA_BUDGET // len(counts) ** 2
    counts, exhausted = branch_and_bound(market, counts, budget)
    if not (exhausted and monotone):
        cheaper, exhausted = enumerate_by_cost(market, market.cost(counts), budget)
        counts = cheaper or counts
    return counts, exhausted and trials.accuracies == {"exact"}


def _adds_up(layout: Layout, target: Target) -> bool:
    """In an open network that is solved exactly the stations are independent, so a mean is a sum over them."""
    return layout.is_open and target.metric in UNBOUNDED and target.percentile is None


def _more_never_hurts(layout: Layout, targets: Sequence[Target]) -> bool:
    """The quick proofs rely on this. Where traffic depends on capacity, a faster station burdens the next."""
    if ways_to_leave(layout) or any(each.speed_by_load or each.forks for each in layout.stations):
        return False
    if layout.is_open:
        return all((t.max if t.metric in (*LEVELS, "probability_empty") else t.min) is None for t in targets)
    return len(layout.paths) == 1 and all(
        not (each.station or each.percentile)
        and ((each.metric, each.min) == ("response_time", None) or (each.metric, each.max) == ("throughput", None))
        for each in targets
    )
