"""Phase-type distributions: the time until a Markov chain leaves its phases."""

import math
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from sojourn.model.rules import reachable, require_at_most
from sojourn.probability.laws import Choice, Exponential, Floats, Law, Mixture
from sojourn.probability.phase_clock import ORDERS, PhaseClock, delayed

MOST_JUMPS = 1_000
FEW_BRANCHES = 8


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

    def phases(self, most: int) -> tuple[Floats, Floats] | None:
        return self._reached if len(self._reached[0]) <= most else None

    @cached_property
    def _reached(self) -> tuple[Floats, Floats]:
        successors = [np.flatnonzero(row > 0).tolist() for row in self.generator]
        kept = sorted(reachable(np.flatnonzero(self.start.probabilities).tolist(), successors))
        return self.start.probabilities[kept], self.generator[np.ix_(kept, kept)]

    @cached_property
    def _exits(self) -> Floats:
        return np.maximum([-math.fsum(row) for row in self._reached[1].tolist()], 0.0)

    @cached_property
    def _branches(self) -> Law | None:
        """The same law as a choice of exponentials, where it is one: that is quicker than the clock."""
        initial, generator = self._reached
        if np.count_nonzero(generator) > len(initial) or len(initial) > FEW_BRANCHES:
            return None
        return Mixture(initial, [Exponential(rate=rate) for rate in self._exits.tolist()])

    @cached_property
    def _clock(self) -> PhaseClock:
        return PhaseClock(*self._reached, self._exits)

    def _moments_left(self, orders: int) -> Floats:
        """A row for each order: the moments of the time left, from each phase."""
        rows = [np.ones(len(self._exits))]
        for order in range(1, orders):
            rows.append(order * np.linalg.solve(-self._reached[1], rows[-1]))
        return np.nan_to_num(rows, nan=math.inf, posinf=math.inf)

    @cached_property
    def _left(self) -> Floats:
        return self._moments_left(ORDERS)

    def _moment(self, order: int) -> float:
        left = self._left if order < ORDERS else self._moments_left(order + 1)
        started = self._reached[0] > 0
        return float(left[order, started] @ self._reached[0][started])

    def _head(self, order: int, t: Floats) -> Floats:
        return self._branches.head_moment(order, t) if self._branches else self._clock.ended(order, t)

    def _tail(self, order: int, t: Floats) -> Floats:
        if self._branches:
            return self._branches.tail_moment(order, t)
        return delayed(order, t, self._clock.ahead(t, self._left[: order + 1].T).T)

    def _excess(self, t: Floats) -> Floats:
        return self._branches.excess(t) if self._branches else self._clock.ahead(t, self._left[1])

    def _density(self, t: Floats) -> Floats:
        return self._branches.density(t) if self._branches else self._clock.ahead(t, self._exits)

    def _panel_edges(self) -> Floats:
        # The density may have several humps, each as narrow as an Erlang's of all the phases.
        edges = super()._panel_edges()
        first, last = max(edges[0], 0.5 / self.rates.max()), edges[-1]
        count = math.ceil(math.log(last / first) * max(1.0, math.sqrt(len(self.rates)) / 2))
        return np.union1d(edges, np.geomspace(first, last, count + 1))

    def _scaled(self, factor: float) -> Law:
        return PhaseType(self.start.weights, self.generator / factor)
