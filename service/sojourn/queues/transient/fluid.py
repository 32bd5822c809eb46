"""The fluid model dx/dt = arrivals − departures(x), solved in closed form.

The departure rate is linear between a few knots, so between them x moves along a line or an exponential.
"""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from sojourn.model import limits, rules
from sojourn.queues.transient.line import Line

# Rates that agree this closely are equal but for rounding.
BALANCED = 1e-14
# What one interval may lose to rounding, relative to the numbers that it adds up.
ROUNDING = 5e-16
# A search has no horizon to estimate its work from, so it stops after this many pieces and a few cycles.
SEARCH_PIECES = 100_000


class Fluid:
    def __init__(self, line: Line) -> None:
        self._line = line
        knots = sorted({*map(float, range(len(line.service_rates) + 1)), line.servers, line.room} - {math.inf})
        rates = line.departure_rates(np.array(knots))
        beyond = float(line.service_rates[-1]) if line.servers == math.inf else line.patience_rate
        slopes = [*(np.diff(rates) / np.diff(knots)).tolist(), beyond]
        self._slopes = [beyond if knot >= line.servers else slope for knot, slope in zip(knots, slopes, strict=True)]
        self._knots, self._rates = [*knots, math.inf], [*rates.tolist(), math.inf]
        self._pieces = 0

    def numbers(self, start: float, times: list[float]) -> list[float]:
        """At `times`, which are in order."""
        self._require_affordable(times[-1] / self._line.interval_length)
        intervals = self._line.intervals()
        rate, end = next(intervals)
        number, now, found = start, 0.0, []
        for time in times:
            while end < time:
                number, now = self._flow(number, rate, end - now)[0], end
                self._require_affordable(self._pieces / 4)
                rate, end = next(intervals)
            number, now = self._flow(number, rate, time - now)[0], time
            found.append(number)
        return found

    def drain_time(self, start: float) -> float | None:
        """When x first falls to the number of servers. None if the search gives up."""
        line = self._line
        if start <= line.servers:
            return 0.0
        number, now, error = start, 0.0, 0.0
        while self._may_search:
            before = lowest = highest = number
            for rate in line.arrival_rates:
                if line.is_steady:
                    return self._time_to_drain(number, rate)
                # Abandonment pulls nearby courses together, and so forgets old rounding.
                error *= math.exp(-line.patience_rate * line.interval_length)
                error += ROUNDING * (number + line.full_rate * line.interval_length)
                number, spent = self._flow(number, rate, line.interval_length, floor=line.servers)
                now += spent
                # Without spare capacity x only tends to the servers, however close it comes.
                if number <= line.servers + error and line.full_rate - rate > BALANCED * rate:
                    return now
                lowest, highest = min(lowest, number), max(highest, number)
            # A cycle that starts no lower than the last one stays no lower, and so do all that follow.
            if number >= before:
                return math.inf
            if not line.patience_rate and highest < line.room:
                # Until it reaches the servers, each cycle takes the same amount off.
                surplus = math.fsum(line.full_rate - rate for rate in line.arrival_rates)
                if surplus <= BALANCED * line.full_rate * len(line.arrival_rates):
                    return math.inf
                drop = surplus * line.interval_length
                cycles = max(0.0, (lowest - line.servers) // drop - 1)
                skipped = cycles * len(line.arrival_rates) * line.interval_length
                number, now, error = number - cycles * drop, now + skipped, error + ROUNDING * line.full_rate * skipped
        return None

    def builds_backlog(self, start: float) -> bool | None:
        """Whether x, from no more than the servers, ever passes them. None if the search gives up."""
        line = self._line
        if line.room <= line.servers or max(line.arrival_rates) <= line.full_rate * (1 + BALANCED):
            return False
        if line.is_steady:
            on_the_way = [start, *(knot for knot in self._knots if start < knot <= line.servers)]
            return line.arrival_rates[0] > float(line.departure_rates(np.array(on_the_way)).max()) * (1 + BALANCED)
        number = start
        while True:
            before = number
            for rate in line.arrival_rates:
                if not self._may_search:
                    return None
                number = self._flow(number, rate, line.interval_length)[0]
                if number > line.servers * (1 + BALANCED):
                    return True
            # A cycle that starts no higher than the last one stays no higher, and so do all that follow.
            if number <= before:
                return False

    @property
    def _may_search(self) -> bool:
        return self._pieces < SEARCH_PIECES + 4 * len(self._line.arrival_rates)

    def _time_to_drain(self, number: float, rate: float) -> float:
        return self._time_to(bisect_left(self._knots, self._line.servers), number, rate, self._line.patience_rate)

    def _flow(self, number: float, rate: float, duration: float, floor: float = -1.0) -> tuple[float, float]:
        """Where x is after `duration`, or on falling to the knot `floor`, and the time that took."""
        left = duration
        while left > 0 and number > floor:
            self._pieces += 1
            piece = bisect_right(self._knots, number) - 1
            departures = self._rates[piece] + self._slopes[piece] * (number - self._knots[piece])
            drift = rate - departures
            if abs(drift) <= BALANCED * rate or (drift > 0 and number >= self._line.room):
                return number, duration
            if drift < 0 and number == self._knots[piece]:
                piece -= 1
            slope, ahead = self._slopes[piece], piece + (drift > 0)
            needed = self._time_to(ahead, number, rate, slope) if self._knots[ahead] < math.inf else math.inf
            if needed > left:
                moved = drift * (-math.expm1(min(-slope * left, 700)) / slope if slope else left)
                return min(max(number + moved, self._knots[piece]), self._knots[piece + 1]), duration
            number, left = self._knots[ahead], left - needed
        return number, duration - left

    def _time_to(self, knot: int, number: float, rate: float, slope: float) -> float:
        """Until x reaches a knot at the end of its piece. It does only if the drift there still points that way."""
        distance, drift_there = self._knots[knot] - number, rate - self._rates[knot]
        if abs(drift_there) <= BALANCED * rate or (drift_there > 0) != (distance > 0):
            return math.inf
        at_that_drift = distance / drift_there
        if not slope:
            return at_that_drift
        return math.log1p(slope * at_that_drift) / slope if slope * at_that_drift > -1 else math.inf

    @staticmethod
    def _require_affordable(intervals: float) -> None:
        advice = "Ask about earlier times, or give the schedule longer intervals."
        rules.require_at_most(intervals, limits.TRANSIENT_INTERVALS, "intervals of the schedule", "/times", advice)
