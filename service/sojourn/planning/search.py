"""The search for the leanest candidate that meets every target.

Candidates stand on a ladder of whole numbers, leanest first. The only assumption is that each target's slack rises and
then falls along the ladder (either part may be missing), so that the rungs which meet it form an interval. Nothing
needs to say which way a metric moves: a larger capacity helps a target on loss and hurts one on latency.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from sojourn.model.errors import TooComplex

Slacks = Callable[[int], Sequence[float]]
FINE_LADDER = 1_000_000


@dataclass(frozen=True)
class Ladder:
    low: int
    high: int
    start: int
    stride: int = 1  # the first step away from the start
    longest_stride: float = math.inf
    far: float = -math.inf  # below this rung, targets that have stopped getting worse are taken to hold for ever
    irregular: range = range(0)  # the lowest rungs, where the assumption may fail; they are tried one by one


class Unmet(Exception):
    """No rung meets this target. It comes closest at `rung`. `alone` is false if other targets narrowed the choice."""

    def __init__(self, target: int, rung: int, *, alone: bool) -> None:
        super().__init__()
        self.target, self.rung, self.alone = target, rung, alone


def leanest(ladder: Ladder, slacks: Slacks, humped: Collection[int] = ()) -> int:
    """`slacks` gives each target's slack at a rung, and should remember its answers.

    Once some rung holds, a leaner one that is `TooComplex` counts as missing the targets. The `humped`
    targets may hold at both ends and fail between, so the others first say how lean a rung can be.
    """
    if humped and len(humped) < len(slacks(min(max(ladder.start, ladder.low), ladder.high))):
        low = leanest(ladder, lambda rung: [1.0 if n in humped else each for n, each in enumerate(slacks(rung))])
        if low > ladder.low or ladder.far == -math.inf:
            with suppress(Unmet):
                return leanest(replace(ladder, low=low, start=low), slacks)

    def all_hold(rung: int) -> bool:
        return min(slacks(rung)) >= 0

    def known_slack(rung: int) -> float:
        try:
            return min(slacks(rung))
        except TooComplex:
            return -math.inf

    for rung in ladder.irregular:
        if all_hold(rung):
            return rung
    good = _any_that_holds(ladder, slacks)
    for rung in _steps(ladder, good, ladder.low):
        if known_slack(rung) < 0:
            return _edge(known_slack, good, rung)
        if rung < ladder.far and all(new >= old - 1e-9 for new, old in zip(slacks(rung), slacks(good), strict=True)):
            return ladder.low
        good = rung
    return good


def _any_that_holds(ladder: Ladder, slacks: Slacks) -> int:
    """Moves to the nearest rung at which the worst target holds, which rules out the rungs that were passed."""
    low, high = ladder.low, ladder.high
    rung = min(max(ladder.start, low), high)
    while (least := min(slacks(rung))) < 0:
        target = list(slacks(rung)).index(least)

        def slack(rung: int, target: int = target) -> float:
            return slacks(rung)[target]

        found = _best(ladder, slack, rung, low, high)
        if slack(found) < 0:
            raise _unmet(ladder, slack, target, found, narrowed=(low, high) != (ladder.low, ladder.high))
        if min(slacks(found)) >= 0:
            return found
        edge = _edge(slack, found, rung)
        low, high = (edge, high) if found > rung else (low, edge)
        rung = edge
    return rung


def _unmet(ladder: Ladder, slack: Callable[[int], float], target: int, closest: int, *, narrowed: bool) -> Unmet:
    if narrowed and slack(best := _best(ladder, slack, closest, ladder.low, ladder.high)) < 0:
        return Unmet(target, best, alone=True)
    return Unmet(target, closest, alone=not narrowed)


def _best(ladder: Ladder, slack: Callable[[int], float], start: int, low: int, high: int) -> int:
    """The first rung found at which the slack is not negative, or else the one with the most."""
    seen = [start]
    for end in (high, low):
        before = start
        for rung in _steps(ladder, start, end):
            try:
                if slack(rung) >= 0:
                    return rung
            except TooComplex:
                if abs(rung - start) < 64 * ladder.stride:
                    raise
                break
            seen.append(rung)
            if end == low and slack(rung) < max(slack(before), -1e300):  # past the peak, or overloaded
                break
            before = rung
    seen.sort()
    best = max(reversed(seen), key=slack)
    has_levelled_off = all(math.isclose(slack(best), slack(rung), rel_tol=0.01) for rung in seen[-3:])
    if has_levelled_off or (best == seen[-1] and slack(best - 1) <= slack(best)):
        return best
    place = seen.index(best)
    return max(best, _peak(slack, seen[max(place - 1, 0)], seen[min(place + 1, len(seen) - 1)]), key=slack)


def _peak(slack: Callable[[int], float], low: int, high: int) -> int:
    """Ternary search. A tie moves up, since it is the lean end that can be flat."""
    while high - low > 2:
        left, right = low + (high - low) // 3, high - (high - low) // 3
        if (better := max(right, left, key=slack)) == right:
            low = left
        else:
            high = right
        if slack(better) >= 0:
            return better
    return max(range(low, high + 1), key=slack)


def _steps(ladder: Ladder, start: int, end: int) -> Iterator[int]:
    """From beyond `start` to `end`, in strides that double."""
    rung, stride = start, ladder.stride
    while rung != end:
        rung = min(rung + stride, end) if end > rung else max(rung - stride, end)
        stride = int(min(2 * stride, ladder.longest_stride))
        yield rung


def _edge(slack: Callable[[int], float], good: int, bad: int) -> int:
    """The rung nearest to `bad` that holds.

    A fine ladder is searched by false position (the Illinois rule), and by halving whenever that is no faster.
    """
    is_fine = abs(good - bad) > FINE_LADDER
    above, below = (slack(good), slack(bad)) if is_fine else (0.0, -math.inf)
    widths, held = [math.inf] * 3, None
    while (width := abs(good - bad)) > 1:
        middle = (good + bad) // 2
        if is_fine and above - below < math.inf and width <= widths[-3] / 2:
            step = min(max(round(width * above / (above - below)), 1), width - 1)
            middle = good + (step if bad > good else -step)
        widths.append(width)
        if (found := slack(middle)) >= 0:
            good, above, below = middle, found, below / 2 if held is True else below
        else:
            bad, below, above = middle, found, above / 2 if held is False else above
        held = found >= 0
    return good
