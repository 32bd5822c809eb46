"""The chain of a queue in phases: its level is the number present, and its phase joins the crew's and the source's."""

from typing import NamedTuple

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.queues.phases.algebra import inverse, kron
from sojourn.queues.phases.crew import Crew
from sojourn.queues.phases.source import Source


class Levels:
    """The blocks of the generator. The attributes are those for all servers busy, or for one free."""

    def __init__(self, source: Source, crew: Crew, servers: int) -> None:
        self.source, self.crew, self.servers = source, crew, servers
        same_source, same_crew = np.eye(len(source.closing)), np.eye(len(crew.closing))
        self._working = [kron(part, same_source) for part in crew.working]
        self._finishing = [kron(part, same_source) for part in crew.finishing]
        self._starting = kron(crew.starting, same_source)
        self.silent, self.arriving = kron(same_crew, source.silent), kron(same_crew, source.arriving)
        self.entering = kron(crew.starting, source.arriving)
        self.closing: Floats = np.outer(crew.closing, source.closing).ravel()
        self.class_rates: Floats = kron(crew.closing[:, None], np.transpose(source.marks @ source.closing))
        """For each state, the arrival rate of each class."""
        self.one_free = self.size(servers - 1)
        self.working, self.finishing = self.within(servers), self.down(servers)
        self.turnover = self.restarted(self.finishing, servers)

    def size(self, busy: int) -> int:
        return self.crew.size(busy) * len(self.source.closing)

    def within(self, busy: int) -> Floats:
        size = self.size(busy)
        return self._working[0][:size, :size] + busy * self._working[1][:size, :size]

    def down(self, busy: int) -> Floats:
        rows, columns = self.size(busy), self.size(busy - 1)
        return self._finishing[0][:rows, :columns] + busy * self._finishing[1][:rows, :columns]

    def restarted(self, down: Floats, busy: int) -> Floats:
        """A completion whose server at once takes another customer."""
        return down @ self._starting[: down.shape[1], : self.size(busy)]

    def conserve(self, staying: Floats, leaving: Floats) -> Floats:
        """Makes each row of `staying` lose exactly what `leaving` takes. Rounding would else grow at every level."""
        closing = self.closing[: len(staying)]
        surplus = staying @ closing + leaving @ self.closing[: leaving.shape[1]]
        rows = np.arange(len(staying))
        staying[rows, rows * (closing > 0)] -= surplus
        return staying


class FreeLevels(NamedTuple):
    """The levels with a free server, up to one common factor."""

    lowest: int
    times: Floats
    """The time at each level from `lowest` up."""
    class_rates: Floats
    entering: Floats
    """The flow of the arrivals that take the last server, by the state that they make."""


def free_levels(levels: Levels, returns: Floats, negligible: float) -> FreeLevels:
    """`returns` leads from the start of a spell with all servers busy to the state in which it ends.

    Each level is folded into the one below, until one holds a `negligible` share of the time of those above it.
    """
    busy, steps = levels.servers - 1, []
    weight = levels.closing[: levels.one_free]
    while True:
        size, down = levels.size(busy), levels.down(busy)
        staying = levels.within(busy) + levels.silent[:size, :size] + levels.entering[:size, : len(returns)] @ returns
        levels.conserve(staying, down)
        if busy == 0 or weight[levels.closing[:size] > 0].min() * negligible > 1:
            break
        stay = inverse(-staying)
        busy, returns = busy - 1, stay @ down
        steps.append(levels.entering[: down.shape[1], :size] @ stay)
        weight = levels.closing[: down.shape[1]] + steps[-1] @ weight
    staying += levels.restarted(down, busy)
    staying[:, 0] = levels.closing[:size] * np.abs(staying).max() if size > 1 else 1.0
    states = [inverse(staying)[0]]
    states[0] = states[0] / (states[0] @ levels.closing[:size])
    for step in reversed(steps):
        states.append(states[-1] @ step)
    times = np.array([state @ levels.closing[: len(state)] for state in states])
    rates = np.add.reduce([state @ levels.class_rates[: len(state)] for state in states])
    return FreeLevels(busy, times, rates, states[-1] @ levels.entering[: levels.one_free])
