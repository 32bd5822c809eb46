"""What the forward equations cost, in updates of one state's probability, and low estimates of what is to come."""

import math

import numpy as np

from sojourn.markov import stepping
from sojourn.queues.transient import shortcuts
from sojourn.queues.transient.line import Line
from sojourn.queues.transient.shortcuts import DEVIATIONS, LOG_ODDS, Spread

STRETCH_STEPS = 1_000
# The costs of other things, in that unit.
STEP_WORK = 1_500
STRETCH_WORK = 150_000
SETTLING_WORK = 300
CONVOLUTION_WORK = 0.05


def reach(mean_steps: float) -> int:
    return int(stepping.most_steps(np.array(mean_steps), DEVIATIONS))


def stretch_work(mean_steps: float, width: int) -> float:
    return STRETCH_WORK + reach(mean_steps) * (width + STEP_WORK)


def least_work(line: Line, rate: float, start: Spread, duration: float) -> float:
    """To go on for `duration` at one arrival rate, without the steady state standing in."""
    backlog, spare = max(start.lowest - line.servers, 0.0), line.full_rate - rate
    # Every stretch allows for a few more customers than it starts with, and steps at the pace that they set.
    few = np.arange(min(reach(0), line.room) + 1.0)
    departures = min(line.departure_rates(few).max(), line.departure_rates(few + start.lowest).max())
    pace = rate + max(float(departures), min(rate, line.full_rate))
    steps = pace * _stepped_time(line, rate, start, duration) if rate else 0.0
    steps = max(steps, backlog * -math.expm1(-line.patience_rate * duration))
    keeps_spreading = spare <= 0 and not line.patience_rate and line.room == math.inf
    work = steps / STRETCH_STEPS * stretch_work(STRETCH_STEPS, len(start.probabilities) if keeps_spreading else 0)
    if not line.patience_rate and backlog and 0 < backlog < spare * duration:
        # The whole spread must be stepped past the point where servers fall idle.
        width = shortcuts.width_after((rate + line.full_rate) * backlog / spare) / 2
        return max(work, min(width, backlog) * width / 2 * (line.full_rate + rate) / spare)
    return work


def _stepped_time(line: Line, rate: float, start: Spread, duration: float) -> float:
    """The part of `duration` in which a server may be idle, the room may be full, or someone may give up."""
    if line.patience_rate or line.servers == math.inf:
        return duration
    excess, backlog = rate - line.full_rate, max(start.lowest - line.servers, 0.0)
    if excess == 0:
        return max(duration - 2 * shortcuts.free_time(line, rate, start), 0.0)
    if excess < 0:
        return max(duration - backlog / -excess, 0.0)
    at_the_top = duration - (line.room - start.lowest) / excess
    return max(at_the_top, 0.0 if backlog else min(duration, _escape_time(line, rate, start)))


def _escape_time(line: Line, rate: float, start: Spread) -> float:
    """How long an overloaded queue keeps some chance of an idle server."""
    # Servers that are fast while few are busy hold the number down, for a time that is exponential in the climb.
    numbers = np.arange(start.lowest + 1.0, min(len(line.service_rates), line.room) + 1)
    climb = float(np.cumsum(np.log(line.departure_rates(numbers)) - math.log(rate)).max(initial=0.0))
    # Otherwise that chance fades at the rate (√λ − √μ)². Half of the time allows for the factor in front.
    odds = LOG_ODDS + math.log(max(float(start.probabilities[0]), math.exp(-LOG_ODDS)))
    fading = ((rate - line.full_rate) / (math.sqrt(rate) + math.sqrt(line.full_rate))) ** 2
    return max(math.expm1(min(climb, 700)) / rate, odds / 2 / fading)
