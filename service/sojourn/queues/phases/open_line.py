"""An unlimited line of patient customers. Its length is matrix-geometric (Neuts), and the wait matrix-exponential."""

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.queues.phases.algebra import Unsound, inverse
from sojourn.queues.phases.delays import Passage
from sojourn.queues.phases.levels import Levels
from sojourn.queues.phases.line import Lengths, Spells

MOST_REDUCTIONS = 60


class OpenLine:
    def __init__(self, levels: Levels, pace: float) -> None:
        size = len(levels.closing)
        self._levels, self._pace = levels, pace
        local = levels.working + levels.silent
        first_down = _first_passage(levels.arriving, local, levels.turnover, levels.closing)
        self._stay = inverse(-levels.conserve(local + levels.arriving @ first_down, levels.finishing))
        self.returns = self._stay @ levels.finishing
        self._ratio = levels.arriving @ self._stay
        self._sum = inverse(np.eye(size) - self._ratio)

    def spells(self, entering: Floats) -> Spells:
        levels, ratio = self._levels, self._ratio
        none_waiting = entering @ self._stay
        occupied = none_waiting @ self._sum
        counted = occupied @ ratio @ self._sum

        def first(length: int) -> Floats:
            times, state = np.zeros(length), none_waiting
            for count in range(length):
                times[count], state = state @ levels.closing, state @ ratio
                if abs(times[count]) < 1e-250:
                    break
            return times

        def delay(classes: Floats) -> Passage:
            # The wait that an arrival would have climbs with each one that joins, and then runs down (Sengupta).
            climbing = levels.working + self.returns @ levels.entering[: levels.one_free]
            found = self.returns @ (levels.class_rates[: levels.one_free] @ classes)
            return Passage(entering, climbing, inverse(-climbing) @ found, self._pace)

        total, pairs = float(counted @ levels.closing), float(counted @ ratio @ self._sum @ levels.closing)
        lengths = Lengths(first, float(occupied @ ratio @ levels.closing), total, total + 2 * pairs)
        delayed = occupied @ levels.class_rates
        nobody = np.zeros_like(delayed)
        return Spells(float(occupied @ levels.closing), delayed, nobody, nobody, nobody, delay, lengths)


def _first_passage(up: Floats, local: Floats, down: Floats, closing: Floats) -> Floats:
    """The state on first reaching the level below, by cyclic reduction (Bini and Meini).

    The known eigenvalue 1 is first shifted to 0, which keeps the speed and the digits near full load.
    """
    size, shift = len(closing), np.outer(closing, closing / closing.sum())
    down, local = down - down @ shift, local + up @ shift
    sides, folded = np.hstack((down, up)), local.copy()
    for _ in range(MOST_REDUCTIONS):
        steps = inverse(-local) @ sides
        rising, falling = sides[:, size:] @ steps, sides[:, :size] @ steps
        folded += rising[:, :size]
        if np.abs(rising[:, :size]).max() <= 1e-15 * np.abs(down).max():
            return inverse(-folded) @ down + shift
        local = local + rising[:, :size] + falling[:, size:]
        sides = np.hstack((falling[:, :size], rising[:, size:]))
    raise Unsound
