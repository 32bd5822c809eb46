"""Phase-type distributions: the time until a Markov chain leaves its phases."""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sojourn.model.rules import require_at_most
from sojourn.probability.laws import Choice, Floats, Law

MOST_JUMPS = 1_000


class PhaseType(Law):
    is_smooth = True

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        self.start = Choice(initial)
        self.generator: Floats = np.asarray(generator, float)
        self.rates = -np.diag(self.generator)
        time_in_phase = np.linalg.solve(-self.generator.T, self.start.probabilities)
        time_left = np.linalg.solve(-self.generator, np.ones(len(self.rates)))
        self.mean = float(time_in_phase.sum())
        self.variance = float(2 * time_in_phase @ time_left) - self.mean * self.mean
        self.mean_jumps = float(time_in_phase @ self.rates)
        # Row i of the jump chain's cumulative probabilities is shifted by i, so one search serves every phase.
        edges = np.minimum(np.cumsum(self.generator / self.rates[:, None] + np.eye(len(self.rates)), axis=1), 1.0)
        self._edges = (edges + np.arange(len(self.rates))[:, None]).ravel()

    @classmethod
    def parallel(cls, probabilities: ArrayLike, rates: ArrayLike) -> "PhaseType":
        return cls(probabilities, -np.diag(np.asarray(rates, float)))

    @classmethod
    def in_series(cls, rates: ArrayLike) -> "PhaseType":
        each = np.asarray(rates, float)
        return cls(np.eye(len(each))[0], np.diag(each[:-1], 1) - np.diag(each))

    def sample(self, random: Generator, size: int) -> Floats:
        require_at_most(self.mean_jumps, MOST_JUMPS, "jumps between phases for each value drawn")
        count = len(self.rates)
        phases = self.start.sample(random, size)
        totals: Floats = random.standard_exponential(size) / self.rates[phases]
        if np.count_nonzero(self.generator) == count:
            return totals
        inside = np.arange(size)
        while len(inside):
            phases = np.searchsorted(self._edges, phases + random.random(len(inside)), side="right") - phases * count
            inside, phases = inside[phases < count], phases[phases < count]
            totals[inside] += random.standard_exponential(len(inside)) / self.rates[phases]
        return totals
