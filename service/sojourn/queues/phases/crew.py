"""The phases of all the busy servers together.

Servers are alike, so a state counts how many are in each phase but the first; the rest are in the first. With true
phases every such state is needed. With `rational.fit`, the first phase is the long-run mix and the others are
deviations from it, so the states form a series of ever finer corrections. Cutting it at a `depth` of a few deviations
keeps the size the same for any number of servers, and loses no probability.
"""

import math
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from sojourn.probability.laws import Floats
from sojourn.probability.rational import Phases
from sojourn.queues.phases.algebra import kron


def crew_size(phases: int, depth: int) -> int:
    return math.comb(depth + phases - 1, phases - 1)


class Crew:
    """Each operator is a pair: its matrix with nobody busy, and what each busy server adds to that."""

    def __init__(self, service: Phases, depth: int) -> None:
        self.phases, self.depth = len(service.initial), depth
        joining, leaving, deviations = _moves(self.phases, depth)
        size = len(deviations)
        # The matrices that put a server in the phases that each phase leads to, and last in those that start a service.
        joined = (joining.T @ np.vstack((service.generator, service.initial)).T).T.reshape(-1, size, size)
        exits = service.exits
        within = leaving @ joined[:-1].reshape(-1, size)
        ending = leaving @ kron(exits[:, None], np.eye(size))
        self.working: tuple[Floats, Floats] = within, joined[0]
        self.finishing: tuple[Floats, Floats] = ending, exits[0] * np.eye(size)
        self.starting: Floats = joined[-1]
        self.closing: Floats = service.closing[-1] ** deviations

    def size(self, busy: int) -> int:
        """With `busy` servers, only the first so many states exist."""
        return crew_size(self.phases, min(busy, self.depth)) if busy >= 0 else 0


@lru_cache(32)
def _moves(phases: int, depth: int) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """For each phase, the matrices that add a server to it (each as a row) and take any of its away (side by side)."""
    counts = range(depth + 1 if phases > 1 else 1)
    states = [state for count in counts for state in combinations_with_replacement(range(1, phases), count)]
    size, index = len(states), {state: at for at, state in enumerate(states)}
    deviations = np.array([len(state) for state in states], float)
    joining = sparse.dok_array((phases, size * size))
    leaving = sparse.dok_array((size, phases * size))
    for at, state in enumerate(states):
        joining[0, at * size + at], leaving[at, at] = 1.0, -deviations[at]
        for phase in set(state):
            place = state.index(phase)
            fewer = index[state[:place] + state[place + 1 :]]
            joining[phase, fewer * size + at], leaving[at, phase * size + fewer] = 1.0, state.count(phase)
    return joining.tocsr(), leaving.tocsr(), deviations
