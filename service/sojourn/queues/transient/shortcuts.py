"""Two ways to cross a long time without stepping: to the steady state, and along a stretch of constant rates."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from sojourn.probability.laws import Floats
from sojourn.queues.transient.line import Line

# A chance of e to the minus this is ignored.
LOG_ODDS = 50.0
DEVIATIONS = math.sqrt(2 * LOG_ODDS)
MOST_STATES = 2**21


class Spread(NamedTuple):
    """The distribution of a number, from the lowest value that has any probability."""

    lowest: int
    probabilities: Floats

    @property
    def highest(self) -> int:
        return self.lowest + len(self.probabilities) - 1

    @property
    def mean(self) -> float:
        return self.lowest + float(self.probabilities @ np.arange(len(self.probabilities)))

    @property
    def at_zero(self) -> float:
        return 0.0 if self.lowest else float(self.probabilities[0])

    def trimmed(self) -> "Spread":
        first, last = np.flatnonzero(self.probabilities > math.exp(-LOG_ODDS))[[0, -1]]
        kept = self.probabilities[first : last + 1]
        return Spread(self.lowest + int(first), kept / kept.sum())


def settling(line: Line, rate: float, start: Spread) -> tuple[float, Spread]:
    """A time by which the steady state is reached, and that state. The time is infinite if none can be shown.

    The chain is reversible, so from n its distance from the steady state π is at most exp(−gap·t) / √π(n).
    """
    if rate == 0:
        return (math.inf if start.highest else 0.0), start
    size = max(start.highest, len(line.service_rates)) + 64
    while size <= MOST_STATES:
        top = int(min(size, line.room))
        departures = line.departure_rates(np.arange(1.0, top + 1))
        logs = np.append(0.0, np.cumsum(math.log(rate) - np.log(departures)))
        logs -= special.logsumexp(logs)
        rarest = float(logs[start.lowest : start.highest + 1].min())
        if top == line.room or (rate < departures[-1] and logs[-1] < rarest - LOG_ODDS):
            # The generator's eigenvalues but for 0, from its dual, scaled so that no product overflows.
            pace = rate + float(departures.max())
            up, downs = rate / pace, departures / pace
            [gap] = linalg.eigvalsh_tridiagonal(up + downs, np.sqrt(up * downs[:-1]), "i", (0, 0))
            # Twice the time that the bound needs leaves a margin for the cut at `top`, and for rounding.
            time = (LOG_ODDS - rarest) / float(gap) / pace if gap > 1e-13 else math.inf
            return time, Spread(0, np.exp(logs)).trimmed()
        if rate >= departures[-1] and top >= line.servers and not line.patience_rate and line.room > MOST_STATES:
            break
        size *= 2
    return math.inf, start


def free_time(line: Line, rate: float, start: Spread) -> float:
    """How long every server is sure to stay busy, with room to spare, and nobody giving up."""
    if line.patience_rate or start.lowest <= line.servers:
        return 0.0
    below, above = start.lowest - line.servers, line.room - start.highest
    return min(_time_within(below, line.full_rate, rate), _time_within(above, rate, line.full_rate))


def _time_within(distance: float, toward: float, away: float) -> float:
    """How long a random walk with these rates stays short of a barrier, by the bounds of Bernstein and Lundberg."""
    if distance == math.inf or toward == 0 or (away > toward and distance * math.log(away / toward) > LOG_ODDS):
        return math.inf
    slack, noise = max(distance - LOG_ODDS, 0.0), DEVIATIONS * math.sqrt(toward + away)
    return (2 * slack / (noise + math.sqrt(noise**2 + 4 * max(toward - away, 0.0) * slack))) ** 2


def width_after(events: float) -> float:
    """How many values a Poisson count with this mean spreads over."""
    return 2 * DEVIATIONS * math.sqrt(events) + LOG_ODDS


def drifted(start: Spread, arrivals: float, departures: float) -> Spread:
    """After Poisson numbers of arrivals and of departures, with these means."""
    came, left = _poisson(arrivals), _poisson(departures)
    change = np.convolve(came.probabilities, left.probabilities[::-1])
    return Spread(start.lowest + came.lowest - left.highest, np.convolve(start.probabilities, change)).trimmed()


def _poisson(mean: float) -> Spread:
    if mean < math.exp(-LOG_ODDS):
        return Spread(0, np.ones(1))
    lowest = max(0, int(mean - DEVIATIONS * math.sqrt(mean)))
    logs = np.append(0.0, np.cumsum(np.log(mean / (lowest + np.arange(1, width_after(mean))))))
    return Spread(lowest, np.exp(logs - logs.max())).trimmed()
