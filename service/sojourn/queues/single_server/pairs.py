"""The variance of numbers whose customers do not leave in order, under priorities and without batches.

E[N(N − 1)] is twice the rate at which pairs of customers arise, times how long both are there. A later customer that
does not overtake stays out the earlier one's time. One that overtakes is there for its own time.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sojourn.queues.single_server.found import backlog
from sojourn.queues.single_server.states import Numbers, Outcome
from sojourn.queues.single_server.times import Spread
from sojourn.queues.single_server.traffic import Traffic
from sojourn.queues.steady_state import Number


class Level(NamedTuple):
    """The classes of one priority, which have some traffic."""

    outcome: Outcome
    higher: Traffic
    included: Traffic
    """Those above it, and its own."""


def without_preemption(levels: Sequence[Level], everyone: Traffic) -> Numbers:
    """An overtaker waits for the service under way and for its betters in the line, whose pairs are known by then."""
    waits = [level.outcome.waiting.spread for level in levels]
    seconds = [level.outcome.rate * _square(level.outcome.service) / 2 for level in levels]
    pairs = 0.0
    for index, (level, wait) in enumerate(zip(levels, waits, strict=True)):
        # For each arrival of this level, the integral over its wait of what is left of the service under way.
        work = everyone.third / 6 + sum(seconds[: index + 1]) * wait.mean
        work += sum(second * other.mean for second, other in zip(seconds[:index], waits, strict=False))
        pairs += level.outcome.rate * _square(wait) * level.outcome.rate
        for above, its_wait in zip(levels[:index], waits, strict=False):
            overlap = (_square(its_wait) / 2 * above.higher.spare + work) / above.included.spare
            work += above.outcome.rate * above.outcome.service.mean * overlap
            pairs += 2 * above.outcome.rate * overlap * level.outcome.rate
    waiting = sum(level.outcome.rate * wait.mean for level, wait in zip(levels, waits, strict=True))
    return _number(waiting + everyone.load, pairs + 2 * waiting), _number(waiting, pairs)


def with_preemption(levels: Sequence[Level], everyone: Traffic) -> Numbers:
    """An overtaker stays for the work at and above its level, whose square has a known drift and ends at 0."""
    pairs = 0.0
    for index, (level, _, included) in enumerate(levels):
        response = level.response.spread
        pairs += level.rate * _square(response) * level.rate
        backlog_square = _square(backlog(included, included).spread)
        for below, _, _ in levels[index + 1 :]:
            stay = below.response.spread.mean
            work = (backlog_square + included.second * stay) / (2 * included.spare)
            overtaking = (work + level.service.mean * stay) / levels[index].higher.spare
            pairs += level.rate * (_square(response) + 2 * overtaking) * below.rate
    waiting = sum(level.outcome.rate * level.outcome.waiting.spread.mean for level in levels)
    return _number(waiting + everyone.load, pairs), _number(waiting, pairs - 2 * waiting)


def interrupted_line(outcome: Outcome, higher: Traffic) -> Number:
    """Those of one class that are not being served. Its pairs are those present, less those with one in service."""
    served = 2 * outcome.service.mean * outcome.start.spread.mean + _square(outcome.service) / higher.spare
    pairs = outcome.rate * (_square(outcome.response.spread) - served) * outcome.rate
    return _number(outcome.rate * outcome.waiting.spread.mean, pairs)


def _square(spread: Spread) -> float:
    return spread.variance + spread.mean * spread.mean


def _number(mean: float, pairs: float) -> Number:
    """Infinite moments leave `pairs` infinite, or undefined."""
    return Number(mean, pairs + mean * (1 - mean) if math.isfinite(pairs + mean) else math.inf)
