"""Kolmogorov's forward equations for the number present, by uniformization.

Time is cut into stretches of at most a few hundred steps. Each is solved on the numbers that hold any probability and
those that its steps can reach, so the work follows the spread of the backlog and not its size.
"""

import math

import numpy as np
from scipy import sparse

from sojourn.markov import stepping
from sojourn.model import limits, rules
from sojourn.probability.laws import Floats
from sojourn.queues.transient.line import Line

STRETCH_STEPS = 1_000
DEVIATIONS = 9.0
NEGLIGIBLE = 1e-22
# A distribution this close to the steady state, in the sum of the differences, never strays further from it.
SETTLED = 1e-10
# What a step, and a stretch, cost whatever their size, counted in states.
STEP_OVERHEAD = 1_500
STRETCH_OVERHEAD = 150_000


class Forward:
    def __init__(self, line: Line, start: int) -> None:
        self._line = line
        self._lowest, self._probabilities = start, np.ones(1)
        self._work = 0.0

    def solve(self, times: Floats) -> tuple[Floats, Floats]:
        """The mean number, and the probability of none, at `times`, which are in order."""
        self._refuse_hopeless(float(times[-1]))
        means, empties = np.full(len(times), float(self._lowest)), np.full(len(times), float(self._lowest == 0))
        intervals = self._line.intervals()
        (rate, end), now = next(intervals), 0.0
        while now < times[-1]:
            if now >= end:
                rate, end = next(intervals)
            until = min(end, float(times[-1]))
            steady = self._steady_state(rate)
            if steady is None:
                numbers, pace, until = self._stretch(rate, now, until)
            inside = slice(*np.searchsorted(times, [now, until], "right"))
            if steady is None:
                reached = self._advance(numbers, rate, pace, np.append(times[inside], until) - now)
            else:
                numbers, reached = self._numbers(0), steady[None]
            means[inside] = (reached @ numbers)[: inside.stop - inside.start]
            empties[inside] = (reached[:, 0] * (numbers[0] == 0))[: inside.stop - inside.start]
            kept = np.flatnonzero(reached[-1] > NEGLIGIBLE)
            self._lowest, self._probabilities = int(numbers[kept[0]]), reached[-1, kept[0] : kept[-1] + 1]
            now = until
        return means, empties

    def _numbers(self, reach: int) -> Floats:
        highest = min(self._lowest + len(self._probabilities) - 1 + reach, self._line.room)
        return np.arange(max(self._lowest - reach, 0), highest + 1, dtype=float)

    def _stretch(self, rate: float, now: float, until: float) -> tuple[Floats, float, float]:
        """The numbers that the next stretch can reach, its steps per unit of time, and its end."""
        numbers = self._numbers(_reach(STRETCH_STEPS))
        departures = self._line.departure_rates(numbers)
        pace = rate + float(departures.max())
        until = min(until, now + STRETCH_STEPS / pace)
        # Only arrivals lead up, so numbers that they are too few to reach need not set the pace.
        highest = self._lowest + len(self._probabilities) + _reach(rate * (until - now))
        within = (numbers >= self._lowest - _reach(pace * (until - now))) & (numbers <= highest)
        return numbers[within], rate + float(departures[within].max()), until

    def _advance(self, numbers: Floats, rate: float, pace: float, durations: Floats) -> Floats:
        self._charge(STRETCH_OVERHEAD + _reach(pace * durations[-1]) * (len(numbers) + STEP_OVERHEAD))
        ups, downs = np.full(len(numbers), rate / pace), self._line.departure_rates(numbers) / pace
        ups[-1] = downs[0] = 0.0
        diagonals = [downs[1:], np.maximum(1 - ups - downs, 0.0), ups[:-1]]
        matrix = sparse.diags_array(diagonals, offsets=[-1, 0, 1], format="csr")
        start = np.zeros(len(numbers))
        start[self._lowest - int(numbers[0]) :][: len(self._probabilities)] = self._probabilities
        return stepping.after_poisson_steps(matrix, start, pace * durations, DEVIATIONS)

    def _steady_state(self, rate: float) -> Floats | None:
        """The steady state at this arrival rate, if the distribution has reached it."""
        line, numbers = self._line, self._numbers(0)
        if rate == 0:
            return np.ones(1) if numbers[-1] == 0 else None
        logs = np.append(0.0, np.cumsum(math.log(rate) - np.log(line.departure_rates(numbers[1:]))))
        steady = np.exp(logs - logs.max())
        steady /= steady.sum()
        # Where speed falls with load there may be a second mode, which a long enough wait would find.
        if not self._has_one_mode(rate):
            is_whole = numbers[0] == 0 and numbers[-1] == line.room
        else:
            below, above = line.departure_rates(numbers[[0, -1]] + [0, 1])
            spills = steady[0] * below / rate, steady[-1] * rate / above * (numbers[-1] < line.room)
            is_whole = max(spills) < 1e-16 and below < rate and (rate < above or numbers[-1] == line.room)
        return steady if is_whole and np.abs(steady - self._probabilities).sum() <= SETTLED else None

    def _has_one_mode(self, rate: float) -> bool:
        """Whether, once departures keep up with arrivals, they do so at every larger number too."""
        keeps_up = self._line.departure_rates(np.arange(len(self._line.service_rates) + 1.0)) > rate
        return not (keeps_up[:-1] & ~keeps_up[1:]).any()

    def _refuse_hopeless(self, horizon: float) -> None:
        """From a low estimate of the work, so that most of what is over the limit is refused before it starts."""
        line, start = self._line, self._lowest
        rate = math.fsum(line.arrival_rates) / len(line.arrival_rates)
        departures = float(line.departure_rates(np.array([float(start)]))[0])
        if not line.is_steady:
            intervals = horizon // line.interval_length
            self._require_affordable(intervals * STRETCH_OVERHEAD / 4)
        full_rate = line.servers * float(line.service_rates[-1])
        if line.patience_rate or line.servers == math.inf:
            return
        if rate >= full_rate and line.room == math.inf:
            steps = (rate + full_rate) * horizon if line.is_steady else rate * intervals * line.interval_length
        elif start > line.servers and rate < departures:
            steps = (rate + departures) * min(horizon, (start - line.servers) / (departures - rate))
        else:
            return
        self._require_affordable(steps * (STEP_OVERHEAD + min(8 * math.sqrt(steps) * (rate > 0), line.room)))

    def _charge(self, work: float) -> None:
        self._work += work
        self._require_affordable(self._work)

    @staticmethod
    def _require_affordable(work: float) -> None:
        advice = "Ask about earlier times. With 'general' service of the same mean, the fluid model answers alone."
        rules.require_at_most(work, limits.TRANSIENT_WORK, "or more updates of a state", "/times", advice)


def _reach(mean_steps: float) -> int:
    return int(stepping.most_steps(np.array(mean_steps), DEVIATIONS))
