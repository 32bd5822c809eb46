"""Ways to find a better allocation than a given one. An allocation is one count for each station."""

import heapq
import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from sojourn.planning.knapsack import Option, cheapest
from sojourn.planning.trials import Trials

Counts = tuple[int, ...]
# Costs that differ only by rounding are equal.
STRICTLY = 1 - 1e-12


@dataclass(frozen=True)
class Market:
    """What can be bought for each station, and at what price."""

    trials: Trials[Counts]
    prices: Sequence[float]
    floors: Counts
    ceilings: Counts

    def cost(self, counts: Counts) -> float:
        return math.fsum(price * count for price, count in zip(self.prices, counts, strict=True))

    def reductions(self, counts: Counts, stride: int = 1) -> list[Counts]:
        """Each way of taking `stride` from one station."""
        spare = [place for place, floor in enumerate(self.floors) if counts[place] - stride >= floor]
        return [_with(counts, place, counts[place] - stride) for place in spare]


def _with(counts: Counts, place: int, count: int) -> Counts:
    return (*counts[:place], count, *counts[place + 1 :])


def trim(market: Market, counts: Counts) -> Counts:
    """Takes servers away for as long as the targets hold, each time where that saves most for the slack it uses."""
    trials, stride = market.trials, 2 ** max(max(counts).bit_length() - 5, 0)
    while stride:
        before, cost = min(trials.slacks(counts)), market.cost(counts)
        options = [
            ((before - min(trials.slacks(fewer))) / (cost - market.cost(fewer)), market.cost(fewer), fewer)
            for fewer in market.reductions(counts, stride)
            if trials.holds(fewer)
        ]
        counts, stride = (min(options)[2], stride) if options else (counts, stride // 2)
    return counts


def trade(market: Market, counts: Counts, target: int, local: Sequence[int]) -> tuple[Counts, bool]:
    """Finds the best exchange of servers among all the stations, as if their effects on one target simply added up.

    The `local` targets each depend on one station. Also returns whether nothing is cheaper, if the effects do add up.
    """
    trials = market.trials
    slack = trials.slacks(counts)[target]

    def option(place: int, count: int, gain_at: int | None = None) -> Option:
        gain = trials.slacks(_with(counts, place, gain_at or count))[target] - slack
        return Option(count, market.prices[place] * count, gain)

    places = range(len(counts))
    most_gain = sum(option(place, market.ceilings[place]).gain for place in places)
    groups = [[option(place, counts[place])] for place in places]
    for place, group in enumerate(groups):
        for count in range(counts[place] - 1, market.floors[place] - 1, -1):
            slacks = trials.slacks(_with(counts, place, count))
            if slacks[target] + most_gain < 0 or any(slacks[each] < 0 for each in local):
                break
            group.append(option(place, count))
    # Counts above those that were tried stand as one option, with all that the station could gain. Choosing it is
    # what gets it tried.
    tried = list(counts)
    while True:
        hopes = [[option(p, tried[p] + 1, market.ceilings[p])] if tried[p] < market.ceilings[p] else [] for p in places]
        choice = cheapest([a + b for a, b in zip(groups, hopes, strict=True)], -slack, market.cost(counts) * STRICTLY)
        if choice is None:
            return counts, True
        if not (untried := [place for place in places if choice[place] > tried[place]]):
            return (choice, True) if trials.holds(choice) else (counts, False)
        for place in untried:
            tried[place] += 1
            groups[place].append(option(place, tried[place]))


class _OutOfBudget(Exception):
    pass


def branch_and_bound(market: Market, best: Counts, budget: int) -> tuple[Counts, bool]:
    """The cheapest found within `budget` trials, and whether nothing is cheaper, if more servers never hurt."""
    floors, last_trial = list(market.floors), len(market.trials) + budget

    def holds(counts: Counts) -> bool:
        if len(market.trials) >= last_trial:
            raise _OutOfBudget
        return market.trials.holds(counts)

    def richest(chosen: Counts) -> Counts | None:
        """Each later station gets all that is left to spend. If this fails, every cheaper completion fails."""
        spare = market.cost(best) * STRICTLY - market.cost((*chosen, *floors[len(chosen) :]))
        later = list(zip(floors, market.prices, market.ceilings, strict=True))[len(chosen) :]
        return (*chosen, *(int(min(low + spare / price, high)) for low, price, high in later)) if spare > 0 else None

    def least_at(place: int, rich: Counts) -> int:
        return bisect_left(range(rich[place]), True, floors[place], key=lambda count: holds(_with(rich, place, count)))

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


def enumerate_by_cost(market: Market, below: float, budget: int) -> tuple[Counts | None, bool]:
    """The cheapest that holds and costs less than `below`, and whether `budget` trials were enough to tell.

    It assumes nothing about what more servers do, and so it reaches only a small way above the floors.
    """
    frontier = [(market.cost(market.floors), 0, market.floors)]
    for _ in range(budget):
        if not frontier or frontier[0][0] >= below * STRICTLY:
            return None, True
        _, first, counts = heapq.heappop(frontier)
        if market.trials.holds(counts):
            return counts, True
        # Raising only this station and later ones reaches each allocation once.
        for place in range(first, len(counts)):
            if counts[place] < market.ceilings[place]:
                more = _with(counts, place, counts[place] + 1)
                heapq.heappush(frontier, (market.cost(more), place, more))
    return None, False


def repair(market: Market, counts: Counts) -> Counts:
    """Changes one station at a time, up or down, for as long as that brings the targets closer."""

    def shortfall(counts: Counts) -> float:
        return -sum(min(slack, 0.0) for slack in market.trials.slacks(counts))

    while shortfall(counts) > 0:
        neighbours = [
            _with(counts, place, min(max(count, market.floors[place]), market.ceilings[place]))
            for place, own in enumerate(counts)
            for step in (2**power for power in range(own.bit_length() + 2))
            for count in (own - step, own + step, own // step)
        ]
        if not shortfall(best := min(neighbours, key=shortfall)) < 0.999 * shortfall(counts):
            break
        counts = best
    return counts
