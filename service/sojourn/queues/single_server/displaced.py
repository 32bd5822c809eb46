"""A customer of M/M/c whom higher classes push off its server.

It is served while fewer than c are ahead of it. That number rises with the higher classes' arrivals and falls with
services, and once it is c the customer is away for a busy period. Times here are in mean services.
"""

from functools import partial

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats
from sojourn.probability.transforms import Complexes
from sojourn.queues.inversion import Points, Workshop
from sojourn.queues.single_server.states import Outcome
from sojourn.queues.single_server.times import Spread, Time
from sojourn.queues.single_server.traffic import Traffic

MOST_SERVERS = 100_000


class Displaced:
    """`unbroken` is the outcome without interruptions. `load` is that of the customer's level and those above."""

    def __init__(self, unbroken: Outcome, servers: int, load: float, higher: Traffic, workshop: Workshop) -> None:
        self.unbroken, self.higher, self.workshop = unbroken, higher, workshop
        self.unit, self.rate, self.fast = unbroken.service.mean, higher.load * servers, higher.sources[0].service
        counts = np.arange(servers)
        log_weights = special.xlogy(counts, load) - special.gammaln(counts + 1)
        self.at_once: Floats = (1 - unbroken.delayed) * special.softmax(log_weights)
        """The chance of starting at once with so many ahead. After a wait, c − 1 are."""
        self.rises = np.empty(servers)
        """With so many ahead, the chance that there will be one more before the customer is done."""
        self.ends = np.empty(servers)
        end = 0.0
        for ahead in range(servers):
            leaving = 1 + ahead * end
            end = leaving / (leaving + self.rate)
            self.rises[ahead], self.ends[ahead] = self.rate / (leaving + self.rate), end
        self.displaced = np.cumprod(self.rises[::-1])[::-1]
        """With so many ahead, the chance of an interruption."""

    def outcome(self) -> Outcome:
        start, delayed = self.unbroken.start, self.unbroken.delayed
        ever = float(self.at_once @ self.displaced)
        waiting = Time(
            self._waiting_spread(ever), start.scale, partial(self._waiting_drop, ever), lambda: delayed + ever
        )
        response = Time(self._response_spread(waiting.spread), start.scale, self._response_drop, lambda: 1.0)
        return self.unbroken._replace(waiting=waiting, response=response)

    def _busy_drop(self, points: Points) -> Complexes:
        return points.of(self.higher.root).of(self.fast.terms).drop

    def _waiting_drop(self, ever: float, points: Points) -> Complexes:
        """After each return there is the same chance of another interruption."""
        start, busy = points.of(self.unbroken.start.drop), points.of(self._busy_drop)
        interrupted = busy / (self.ends[-1] + self.rises[-1] * busy)
        return np.asarray(start + ((self.unbroken.delayed - start) * self.rises[-1] + ever) * interrupted, complex)

    def _waiting_spread(self, ever: float) -> Spread:
        again, end, start = float(self.rises[-1]), float(self.ends[-1]), self.unbroken.start.spread
        busy = self.higher.stretched(self.fast.spread)
        away = busy.mean / end
        away_square = busy.variance / end + (1 + again) * away * away
        share = ever + self.unbroken.delayed * again
        mean = share * away
        added = share * away_square - mean * mean + 2 * start.mean * away * (again - share)
        return Spread(start.mean + mean, start.variance + added)

    def _response_spread(self, waiting: Spread) -> Spread:
        """The service is exponential whatever happens, but a long one meets more interruptions."""
        # E[service; interrupted] from each state follows from the time that it takes to rise by one.
        time, to_rise = 0.0, []
        for ahead, (rise, before) in enumerate(zip(self.rises.tolist(), [0.0, *self.rises.tolist()], strict=False)):
            time = (1 + ahead * before * time) * rise / self.rate
            to_rise.append(time)
        to_displace = np.cumsum(to_rise[::-1])[::-1]
        again, end = float(self.rises[-1]), float(self.ends[-1])
        starts = self.at_once.copy()
        starts[-1] += self.unbroken.delayed
        # Each interruption is followed by one mean service, and comes after the service so far.
        served_before = float(starts * self.displaced @ (to_displace + again / end * time)) / end
        covariance = served_before * self.higher.stretched(self.fast.spread).mean * self.unit
        return Spread(waiting.mean + self.unit, waiting.variance + self.unit * self.unit + 2 * covariance)

    def _response_drop(self, points: Points) -> Complexes:
        """With n ahead, the drop is d(n) = own + rise × d(n + 1), found from n = 0 up."""
        self.workshop.spend(len(self.at_once) * (1e4 + 40.0 * len(points.s)))
        z = points.s * self.unit
        own = end = total = weight = np.zeros_like(z)
        for ahead, share in enumerate(self.at_once.tolist()):
            leaving = 1 + z + ahead * end
            inverse = 1 / (leaving + self.rate)
            own, end, weight = (z + ahead * own) * inverse, leaving * inverse, weight + share
            total, weight = total + weight * own, weight * (self.rate * inverse)
        start, busy = points.of(self.unbroken.start.drop), points.of(self._busy_drop)
        last = (own + (1 - end) * busy) / (end + (1 - end) * busy)
        return np.asarray(total + weight * (busy + (1 - busy) * last) + start + (self.unbroken.delayed - start) * last)
