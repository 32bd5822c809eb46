"""Kolmogorov's forward equations for the number present, by uniformization.

Time is cut into stretches of about a thousand steps. Each is solved on the numbers that hold any probability and those
that its steps can reach, so the work follows the spread of the backlog and not its size.
"""

import math

import numpy as np
from scipy import sparse

from sojourn.markov import stepping
from sojourn.model import limits, rules
from sojourn.probability.laws import Floats
from sojourn.queues.transient import shortcuts
from sojourn.queues.transient.line import Line
from sojourn.queues.transient.shortcuts import DEVIATIONS, Spread

STRETCH_STEPS = 1_000
# Work is counted in updates of one state's probability. These are the costs of other things, in that unit.
STEP_WORK = 1_500
STRETCH_WORK = 150_000
SETTLING_WORK = 300
CONVOLUTION_WORK = 0.05


class Forward:
    """The mean number, and the probability of none, at `times`, which are in order."""

    def __init__(self, line: Line, start: int, times: Floats) -> None:
        self._line, self._times = line, times
        self._now, self._spread, self._work = 0.0, Spread(start, np.ones(1)), 0.0
        self._means, self._empties = np.full(len(times), float(start)), np.full(len(times), float(start == 0))

    def solve(self) -> tuple[Floats, Floats]:
        horizon = float(self._times[-1])
        _require_affordable(horizon // self._line.interval_length * STRETCH_WORK)
        intervals = self._line.intervals()
        while self._now < horizon:
            rate, end = next(intervals)
            self._cross(rate, min(end, horizon))
        return self._means, self._empties

    def _cross(self, rate: float, end: float) -> None:
        """Goes on to `end` at one arrival rate. Only the times before the steady state need the way there."""
        delay, steady = math.inf, self._spread
        if (end - self._now) * self._pace(rate) > 10 * STRETCH_STEPS:
            delay, steady = shortcuts.settling(self._line, rate, self._spread)
            self._charge(STRETCH_WORK + SETTLING_WORK * min(steady.highest, shortcuts.MOST_STATES))
        if delay > end - self._now:
            self._march(rate, end)
            return
        self._march(rate, float(self._times[self._times - self._now < delay].max(initial=self._now)))
        self._hold(steady, end)

    def _march(self, rate: float, end: float) -> None:
        self._refuse_hopeless(rate, end - self._now)
        while self._now < end:
            free = shortcuts.free_time(self._line, rate, self._spread)
            if rate == 0 and self._spread.highest == 0:
                self._hold(self._spread, end)
            elif free * (rate + self._line.full_rate) > STRETCH_STEPS:
                self._drift(rate, min(end, self._now + free))
            else:
                self._step(rate, min(end, self._now + STRETCH_STEPS / self._pace(rate)))

    def _hold(self, steady: Spread, end: float) -> None:
        due = self._due(end)
        self._means[due], self._empties[due] = steady.mean, steady.at_zero
        self._now, self._spread = end, steady

    def _drift(self, rate: float, end: float) -> None:
        due, duration, full_rate = self._due(end), end - self._now, self._line.full_rate
        self._means[due] = self._spread.mean + (rate - full_rate) * (self._times[due] - self._now)
        self._empties[due] = 0.0
        if end < self._times[-1]:
            width = shortcuts.width_after((rate + full_rate) * duration)
            self._charge(STRETCH_WORK + CONVOLUTION_WORK * width * (width + len(self._spread.probabilities)))
            self._spread = shortcuts.drifted(self._spread, rate * duration, full_rate * duration)
        self._now = end

    def _step(self, rate: float, end: float) -> None:
        due, duration = self._due(end), end - self._now
        numbers = self._numbers(below=_reach(self._pace(rate) * duration), above=_reach(rate * duration))
        departures = self._line.departure_rates(numbers)
        pace = rate + float(departures.max())
        self._charge(STRETCH_WORK + _reach(pace * duration) * (len(numbers) + STEP_WORK))

        ups, downs = np.full(len(numbers), rate / pace), departures / pace
        ups[-1] = downs[0] = 0.0
        diagonals = [downs[1:], np.maximum(1 - ups - downs, 0.0), ups[:-1]]
        matrix = sparse.diags_array(diagonals, offsets=[-1, 0, 1], format="csr")
        lowest, start = int(numbers[0]), np.zeros(len(numbers))
        start[self._spread.lowest - lowest : self._spread.highest - lowest + 1] = self._spread.probabilities
        steps = pace * (np.append(self._times[due], end) - self._now)
        *reached, last = (Spread(lowest, row) for row in stepping.after_poisson_steps(matrix, start, steps, DEVIATIONS))
        self._means[due], self._empties[due] = [each.mean for each in reached], [each.at_zero for each in reached]
        self._now, self._spread = end, last.trimmed()

    def _due(self, end: float) -> slice:
        return slice(*np.searchsorted(self._times, [self._now, end], "right"))

    def _numbers(self, below: int, above: int) -> Floats:
        highest = min(self._spread.highest + above, self._line.room)
        return np.arange(max(self._spread.lowest - below, 0), highest + 1, dtype=float)

    def _pace(self, rate: float) -> float:
        """The most events per unit of time, wherever one stretch can lead."""
        reach = _reach(STRETCH_STEPS)
        return rate + float(self._line.departure_rates(self._numbers(reach, reach)).max())

    def _refuse_hopeless(self, rate: float, duration: float) -> None:
        """Refuses at once what even a low estimate puts over the limit. The rest is refused when it gets there."""
        line = self._line
        is_drifting = not line.patience_rate and line.servers < math.inf and rate != line.full_rate
        if not is_drifting:
            _require_affordable(rate * duration * STEP_WORK)
        elif rate < line.full_rate and (backlog := self._spread.lowest - line.servers) > 0:
            draining = backlog / (line.full_rate - rate)
            if duration > draining:
                # The whole spread must be stepped past the point where servers fall idle.
                width = shortcuts.width_after((rate + line.full_rate) * draining) / 2
                _require_affordable(min(width, backlog) * width / 2 * (line.full_rate + rate) / (line.full_rate - rate))

    def _charge(self, work: float) -> None:
        self._work += work
        _require_affordable(self._work)


def _require_affordable(work: float) -> None:
    advice = "Ask about earlier times. With 'deterministic' service of the same mean, the fluid model answers alone."
    rules.require_at_most(work, limits.TRANSIENT_WORK, "or more updates of a state", "/times", advice)


def _reach(mean_steps: float) -> int:
    return int(stepping.most_steps(np.array(mean_steps), DEVIATIONS))
