"""The wait of those that wait, as a time spent in phases: P(T > t) = initial · exp(generator t) · closing."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from sojourn.probability.laws import Floats, Law
from sojourn.queues.absorption import AbsorbingChain, AbsorptionTime
from sojourn.queues.durations import Duration, OutOfReach, Tails, Wait
from sojourn.queues.phases.algebra import inverse
from sojourn.queues.tabulated import Table, Tabulated, TabulatedResponse

STEPS_PER_DOUBLING = 16
MOST_DOUBLINGS = 70
NEGLIGIBLE = 1e-13
# exp(z) is about 2 Re(RESIDUE / (z − POLE)), to third order, and that falls to 0 for the fastest phases (Radau).
POLE = 2 + 2**0.5 * 1j
RESIDUE = (6 + 2 * POLE) / (POLE - POLE.conjugate())


class Passage:
    """`pace` is the mean time between completions. `generator` is sparse where each place has its own phases."""

    def __init__(self, initial: Floats, generator: Floats | sparse.csc_array, closing: Floats, pace: float) -> None:
        self.initial, self.generator, self.closing = initial / (initial @ closing), generator, closing
        solve = splu(-generator).solve if isinstance(generator, sparse.csc_array) else inverse(-generator).dot
        left = solve(closing)
        self.mean = float(self.initial @ left)
        self.variance = max(2 * float(self.initial @ solve(left)) - self.mean * self.mean, 0.0)
        self._first_step = min(max(pace, 1e-4 * self.mean), self.mean) / 4 / STEPS_PER_DOUBLING

    def tabulated(self) -> Tabulated:
        return Tabulated(self._table, self.mean, self.variance)

    def _table(self) -> Table:
        """The step doubles whenever the time does."""
        state, step = self.initial, self._first_step
        steps, after = [0.0], [1.0]
        dense = None if isinstance(self.generator, sparse.csc_array) else linalg.expm(self.generator * step)
        for doubling in range(MOST_DOUBLINGS):
            if dense is None:
                solve = splu(
                    sparse.csc_array(self.generator.T * step - sparse.diags_array(np.full(len(state), POLE)))
                ).solve
            for _ in range(STEPS_PER_DOUBLING * (1 if doubling else 2)):
                state = (2 * RESIDUE * solve(state + 0j)).real if dense is None else state.dot(dense)
                after.append(state.dot(self.closing))
            steps += [step] * (len(after) - len(steps))
            if after[-1] < NEGLIGIBLE:
                break
            step, dense = 2 * step, None if dense is None else dense @ dense
        return np.cumsum(steps), np.array(after)

    @cached_property
    def chain(self) -> AbsorbingChain:
        """With true phases, weighting each state by its `closing` makes a Markov chain."""
        kept = np.flatnonzero(self.closing > 1e-100 * self.closing.max())
        weights = self.closing[kept]
        among = sparse.csr_array(self.generator)[kept][:, kept]
        rates = sparse.csr_array(sparse.diags_array(1 / weights) @ among @ sparse.diags_array(weights))
        exits = np.maximum(-rates.sum(axis=1), 0.0)
        return AbsorbingChain(np.maximum(self.initial[kept] * weights, 0.0), _off_diagonal(rates), exits, None)


def _off_diagonal(rates: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((rates - sparse.diags_array(rates.diagonal())).maximum(0.0))


class Exactly(Duration):
    """By uniformization, or from the table where that is too much work."""

    def __init__(self, exact: Duration, rough: Duration) -> None:
        self._exact, self._rough, self.mean, self.variance = exact, rough, exact.mean, exact.variance

    def tails(self, time: float) -> Tails:
        if self.is_exact:
            try:
                return self._exact.tails(time)
            except OutOfReach:
                self.is_exact = False
        return self._rough.tails(time)


class ExactDelay(Exactly):
    def __init__(self, passage: Passage) -> None:
        self.passage, self.tabulated = passage, passage.tabulated()
        super().__init__(AbsorptionTime(lambda: passage.chain, passage.mean, passage.variance), self.tabulated)


def exact_response(wait: Wait, service: Law, most_phases: int) -> Duration:
    """The phases of the service follow those of the wait."""
    delay = wait.delay
    assert isinstance(delay, ExactDelay)
    rough = TabulatedResponse(wait, delay.tabulated, service)
    phases = service.phases(most_phases)
    if phases is None:  # a class without traffic may have any service
        rough.is_exact = False
        return rough

    def build() -> AbsorbingChain:
        (initial, generator), first = phases, delay.passage.chain
        onward = sparse.csr_array(first.exits[:, None]) @ sparse.csr_array(initial[None])
        blocks: list[list[sparse.csr_array | None]] = [
            [first.rates, onward],
            [None, _off_diagonal(sparse.csr_array(generator))],
        ]
        exits = np.r_[np.zeros(len(first.exits)), np.maximum(-generator.sum(axis=1), 0.0)]
        starts = np.r_[wait.delayed * first.initial, wait.immediate * initial]
        return AbsorbingChain(starts, sparse.csr_array(sparse.block_array(blocks)), exits, None)

    return Exactly(AbsorptionTime(build, rough.mean, wait.variance + service.variance), rough)
