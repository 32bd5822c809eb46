"""A line of patient customers with so many places. An arrival that finds j waiting starts after j + 1 completions."""

import numpy as np
from scipy import sparse

from sojourn.probability.laws import Floats
from sojourn.queues.phases.algebra import inverse
from sojourn.queues.phases.delays import Passage
from sojourn.queues.phases.levels import Levels
from sojourn.queues.phases.line import Lengths, Spells

LARGEST = 1e50


class FiniteLine:
    def __init__(self, levels: Levels, pace: float, places: int) -> None:
        self._levels, self._pace = levels, pace
        local = levels.working + levels.silent
        self._stays = [inverse(-levels.conserve(local + levels.arriving, levels.finishing))]
        for _ in range(places):
            staying = local + levels.arriving @ self._stays[-1] @ levels.turnover
            self._stays.append(inverse(-levels.conserve(staying, levels.finishing)))
        self.returns = self._stays[-1] @ levels.finishing

    def spells(self, entering: Floats) -> Spells:
        levels, shrunk = self._levels, 1.0
        states = np.zeros((len(self._stays), len(entering)))
        for waiting, stay in enumerate(reversed(self._stays)):
            states[waiting] = (states[waiting - 1] @ levels.arriving if waiting else entering) @ stay
            if (size := np.abs(states[waiting]).max()) > LARGEST:
                states, shrunk = states / size, shrunk / size
        times, rates, counts = states @ levels.closing, states @ levels.class_rates, np.arange(len(states))

        def first(length: int) -> Floats:
            return np.pad(times[:length], (0, max(length - len(times), 0)))

        def delay(classes: Floats) -> Passage:
            crew, servers, places = levels.crew, levels.servers, len(states) - 1
            arriving = classes @ (levels.source.marks @ levels.source.closing)
            found = states[:-1].reshape(places, len(crew.closing), -1) @ arriving
            working = crew.working[0] + servers * crew.working[1]
            free = crew.size(servers - 1)
            turnover = (crew.finishing[0] + servers * crew.finishing[1])[:, :free] @ crew.starting[:free]
            moves = sparse.kron(sparse.eye_array(places), working) + sparse.kron(
                sparse.eye_array(places, k=-1), turnover
            )
            return Passage(found.ravel(), sparse.csc_array(moves), np.tile(crew.closing, places), self._pace)

        lengths = Lengths(first, float(times[1:].sum()), float(counts @ times), float(counts**2 @ times))
        nobody = np.zeros_like(rates[-1])
        return Spells(float(times.sum()), rates[:-1].sum(axis=0), rates[-1], nobody, nobody, delay, lengths, shrunk)
