"""The fewest servers of many M/M/c queues at once, for the usual targets: those that more servers can only help."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sojourn.model.targets import LEVELS, Target
from sojourn.probability.laws import Floats
from sojourn.queues.birth_death.chain import NEARLY_FULL
from sojourn.queues.erlang_c import GAMMA_SHAPES
from sojourn.queues.erlang_c_arrays import ErlangC
from sojourn.queues.stability import MARGIN

FALLING = ("utilization", "probability_wait", "waiting_time", "response_time", "number_in_queue", "number_in_system")
# Rates within this factor of 1 can be squared and multiplied freely.
ORDINARY = 1e9
# The rounding of a metric is far below these, relatively and absolutely.
CLOSE, NOTHING = 1e-7, 1e-10
FIRST_WIDTH, MOST_CELLS = 16, 100_000


class Counts(NamedTuple):
    servers: Floats
    """0 where no count was found."""
    is_sure: NDArray[np.bool_]
    """Elsewhere the count is only a place to start: rounding could decide it, or its line is nearly unstable."""


def erlang_counts(arrival_rate: Floats, service_rate: Floats, targets: Sequence[Target]) -> Counts:
    """Tries each count from the first stable one up, in ever wider blocks, until nobody would wait."""
    found = Counts(np.zeros(len(arrival_rate)), np.zeros(len(arrival_rate), bool))
    if not all(map(_is_usual, targets)):
        return found
    rows = np.flatnonzero(_is_ordinary(arrival_rate) & _is_ordinary(service_rate))
    load = arrival_rate[rows] / service_rate[rows]
    busiest = min((each.max or 1.0 for each in targets if each.metric == "utilization"), default=1.0)
    first = np.maximum(np.floor(load / (1 - MARGIN)) + 1, np.floor(load / max(busiest, 1 / ORDINARY)) - 1)
    last = np.minimum(first + 8 * np.sqrt(load) + 16, GAMMA_SHAPES)
    width = FIRST_WIDTH
    while (going := (first <= last) & (load > 1 / ORDINARY) & (found.servers[rows] == 0)).any():
        rows, load, first, last = rows[going], load[going], first[going], last[going]
        width = min(width, max(MOST_CELLS // len(rows), FIRST_WIDTH // 2))
        block = ErlangC(arrival_rate[rows], service_rate[rows], first, width)
        excess = np.max([_excess(block, target) for target in targets], axis=0)
        cell = np.arange(len(rows)), (excess < 1).argmax(axis=1)
        found.servers[rows] = np.where(excess[cell] < 1, block.servers[cell], 0)
        found.is_sure[rows] = (excess[cell] < -1) & (block.spare[cell] > NEARLY_FULL)
        first, width = first + width, 2 * width
    return found


def _is_usual(target: Target) -> bool:
    if target.metric in LEVELS:
        return target.max is None
    return target.metric in FALLING and target.min is None and (target.percentile or 50) >= 1


def _is_ordinary(rates: Floats) -> NDArray[np.bool_]:
    return (rates > 1 / ORDINARY) & (rates < ORDINARY)


def _excess(block: ErlangC, target: Target) -> Floats:
    """How far the target is missed, in units of what is too close to call."""
    if target.within is not None:
        time, allowed = target.within, 1 - (target.min or 0.0)
    elif target.percentile is not None:
        time, allowed = target.max or 0.0, 1 - target.percentile / 100
    else:
        allowed = target.max or 0.0
        return (block.mean(target.metric) - allowed) / (CLOSE * allowed + NOTHING)
    waits = target.metric in ("waiting_time", "service_level")
    tail = block.waiting_tail(time) if waits else block.response_tail(time)[0]
    return (tail - allowed) / (CLOSE * allowed + NOTHING)
