"""The multiple-choice knapsack: one option from each group, for the least cost at which the gains are enough."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Option(NamedTuple):
    value: int
    cost: float
    gain: float


def cheapest(groups: Sequence[Sequence[Option]], needed: float, below: float) -> tuple[int, ...] | None:
    """The chosen values, if some choice gains `needed` and costs less than `below`.

    It keeps, group by group, only the partial choices that no other beats on both cost and gain.
    """
    costs, gains, chosen = np.zeros(1), np.zeros(1), np.zeros((1, 0), np.int64)
    for place, group in enumerate(groups):
        values, own_costs, own_gains = (np.array(column) for column in zip(*group, strict=True))
        costs, gains = np.add.outer(costs, own_costs).ravel(), np.add.outer(gains, own_gains).ravel()
        later = groups[place + 1 :]
        hopeful = np.flatnonzero(
            (costs + sum(min(option.cost for option in each) for each in later) < below)
            & (gains + sum(max(option.gain for option in each) for each in later) >= needed)
        )
        if not len(hopeful):
            return None
        order = hopeful[np.lexsort((-gains[hopeful], costs[hopeful]))]
        kept = order[np.diff(np.maximum.accumulate(gains[order]), prepend=-np.inf) > 0]
        costs, gains = costs[kept], gains[kept]
        chosen = np.column_stack([chosen[kept // len(group)], values[kept % len(group)]])
    return tuple(chosen[0].tolist())
