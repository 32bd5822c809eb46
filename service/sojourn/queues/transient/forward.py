"""Kolmogorov's forward equations for the number present, by uniformization.

Time is cut into stretches of about a thousand steps. Each is solved on the numbers that hold any probability and those
that its steps can reach, so the work follows the spread of the backlog and not its size.
"""

import math
from contextlib import suppress

import numpy as np
from scipy import sparse

from sojourn.markov import stepping
from sojourn.model import limits
from sojourn.probability.laws import Floats
from sojourn.queues.transient import effort, shortcuts
from sojourn.queues.transient.effort import CONVOLUTION_WORK, SETTLING_WORK, STRETCH_STEPS, STRETCH_WORK
from sojourn.queues.transient.line import Line
from sojourn.queues.transient.shortcuts import DEVIATIONS, Spread

# The cycles of a schedule show what later ones will cost, once this much work has gone into them.
TRIAL_WORK = limits.TRANSIENT_WORK / 25


class _OutOfReach(Exception):
    """The next time would take more work than the limit allows."""


class Forward:
    """The mean number, and the probability of none, at `times`, which are in order. NaN where out of reach."""

    def __init__(self, line: Line, start: int, times: Floats) -> None:
        self._line, self._times = line, times
        self._now, self._spread, self._work = 0.0, Spread(start, np.ones(1)), 0.0
        self._means = np.where(times == 0, float(start), np.nan)
        self._empties = np.where(times == 0, float(start == 0), np.nan)

    def solve(self) -> tuple[Floats, Floats]:
        with suppress(_OutOfReach):
            self._follow_schedule()
        return self._means, self._empties

    def _follow_schedule(self) -> None:
        line, horizon = self._line, float(self._times[-1])
        count = len(line.arrival_rates)
        # A backlog that grows without end soon needs no stepping, so its first cycles say nothing of the rest.
        escapes = not line.patience_rate and line.room == math.inf and sum(line.arrival_rates) > count * line.full_rate
        cheapest_cycle, work_before = math.inf, 0.0
        for index, (rate, end) in enumerate(line.intervals()):
            if self._now >= horizon:
                return
            intervals_left = (self._next_time - self._now) // line.interval_length
            self._foresee(intervals_left * STRETCH_WORK)
            if index and index % count == 0:
                cheapest_cycle, work_before = min(cheapest_cycle, self._work - work_before), self._work
                if self._work > TRIAL_WORK and not escapes:
                    self._foresee(intervals_left // count * cheapest_cycle)
            self._cross(rate, min(end, horizon))

    @property
    def _next_time(self) -> float:
        return float(self._times[np.searchsorted(self._times, self._now, "right")])

    def _cross(self, rate: float, end: float) -> None:
        """Goes on to `end` at one arrival rate. Only the times before the steady state need the way there."""
        delay, steady = math.inf, self._spread
        if (end - self._now) * self._pace(rate) > 10 * STRETCH_STEPS:
            delay, steady = shortcuts.settling(self._line, rate, self._spread)
            self._charge(STRETCH_WORK + SETTLING_WORK * min(steady.highest, shortcuts.MOST_STATES))
        if delay > end - self._now:
            self._march(rate, end)
            return
        last_unsettled = float(self._times[self._times - self._now < delay].max(initial=self._now))
        with suppress(_OutOfReach):
            self._march(rate, last_unsettled)
        self._now = last_unsettled
        self._hold(steady, end)

    def _march(self, rate: float, end: float) -> None:
        while self._now < end:
            self._foresee(effort.least_work(self._line, rate, self._spread, min(end, self._next_time) - self._now))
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
        numbers = self._numbers(below=effort.reach(self._pace(rate) * duration), above=effort.reach(rate * duration))
        departures = self._line.departure_rates(numbers)
        pace = rate + float(departures.max())
        self._charge(effort.stretch_work(pace * duration, len(numbers)))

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
        reach = effort.reach(STRETCH_STEPS)
        return rate + float(self._line.departure_rates(self._numbers(reach, reach)).max())

    def _foresee(self, work: float) -> None:
        if self._work + work > limits.TRANSIENT_WORK:
            raise _OutOfReach

    def _charge(self, work: float) -> None:
        self._foresee(work)
        self._work += work
