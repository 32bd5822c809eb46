"""Rough measures of how many one renewal stream keeps busy. They steer and extend the method in `fitted`."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from sojourn.probability.laws import Law
from sojourn.probability.rational import overlap
from sojourn.queues.fates import service_of
from sojourn.queues.one_replica import Replica

# Generations of customers: the first twenty, and then enough to integrate over the rest at any load.
GENERATIONS = np.r_[1:21, np.geomspace(21, 1e26, 300)]
LARGEST_SCV = 100.0


class Crowding(NamedTuple):
    gap_scv: float
    service_scv: float
    overlap: float

    @classmethod
    def of(cls, replica: Replica) -> Self | None:
        """None where the arrivals are not one renewal stream."""
        service, gap = service_of(replica), replica.streams[0].arrivals
        if replica.has_batches or not (replica.is_poisson or (len(replica.streams) == 1 and isinstance(gap, Law))):
            return None
        thinning = 1 if replica.takes_turns else replica.replicas
        return cls(1 + (_scv(gap) - 1) / thinning if isinstance(gap, Law) else 1.0, _scv(service), overlap(service))

    @property
    def peakedness(self) -> float:
        """The variance of the number that very many servers would hold, over its mean."""
        return max(1 + (self.gap_scv - 1) * self.overlap, 1e-3)

    def log_waiting(self, load: float, servers: int) -> float:
        """The logarithm of the chance of finding all busy, were there no limit on servers (after Hayward)."""
        peakedness = self.peakedness
        chance = float(special.gammainc(servers / peakedness, load / peakedness))
        return math.log(max(chance, 1e-300))

    def load_with(self, chance: float, load: float, servers: int) -> float:
        """The load, from this one up, at which that chance is `chance`."""
        return optimize.brentq(
            lambda trial: self.log_waiting(trial, servers) - math.log(chance), load, servers, rtol=1e-13
        )

    def sharpening(self, fitted_overlap: float, load: float, servers: int) -> float:
        """The mean wait with the true service, over that with a fit whose steps are blurred.

        The blur adds to the variance of the number present, which shows where the arrivals bring little of their own.
        Both waits are taken from Spitzer's sum over a normal walk, in which most errors cancel.
        """
        blur = max(self.overlap - fitted_overlap, 0.0) * max(1 - self.gap_scv, 0.0) * (1 - 1 / servers)
        if not blur:
            return 1.0
        variances = (GENERATIONS - 1) * (self.gap_scv + self.service_scv) + self.peakedness
        spreads = np.sqrt(load * np.array([variances, variances + blur]))
        margins = np.minimum(GENERATIONS * (servers - load) / spreads, 30.0)
        excess = spreads * (np.exp(-margins * margins / 2) / math.sqrt(math.tau) - margins * special.ndtr(-margins))
        sharp, blurred = excess @ (np.gradient(GENERATIONS) / GENERATIONS)
        return float(sharp / blurred)


def _scv(law: Law) -> float:
    return min(law.variance / law.mean / law.mean, LARGEST_SCV)
