"""The delay of a customer that has to wait, and stays until it is served.

With completions at rate R and patience at rate θ, one that joins as the i-th in line passes through phases with rates
R + iθ, …, R + θ. Their sum has a density in proportion to exp(−(R + θ) t) H(t)^(i − 1), where
H(t) = (1 − exp(−θt)) / θ. The customers that are served join in the proportions in which the line has length i, and
the sum over i is an exponential series in H (a binomial one for a closed population), cut off at the capacity.
So the density has a closed form at any size, it is log-concave, and only its integrals are numerical.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from sojourn.model import limits, rules
from sojourn.probability.laws import Floats
from sojourn.queues.birth_death.stretch import Stretch
from sojourn.queues.durations import Duration, Exponential, Tails, Wait
from sojourn.queues.quadrature import Panels

# The most terms of the series that are held at once.
TERMS_AT_ONCE = 1_000_000


def delay_in(line: Stretch) -> Duration:
    return Exponential(line.gap) if is_unlimited_geometric(line) else Delay(line)


def is_unlimited_geometric(line: Stretch) -> bool:
    """Whether nothing but the servers shortens the line: any capacity lies beyond its reach."""
    return line.is_geometric and line.gap > 0 and line.high < line.last


class Delay(Duration):
    def __init__(self, line: Stretch) -> None:
        self.line = line
        full_rate, patience = line.death_rate, line.death_step
        self.first_rate = full_rate + patience
        # Exact without patience, and otherwise near enough to place the panels.
        last_rate = line.death(line.mean)
        self.centre = (
            math.log1p(patience * line.mean / (full_rate + patience / 2)) / patience
            if patience
            else line.mean / full_rate
        )
        self.spread = math.sqrt(line.mean / last_rate / self.first_rate + line.variance / last_rate / last_rate)
        self.mean, self.variance = self.panels.moments() if patience else (self.centre, self.spread * self.spread)

    def tails(self, time: float) -> Tails:
        return self.panels.tails(time)

    @cached_property
    def panels(self) -> Panels:
        # The terms of the log-density that cancel are of this size, and their rounding is its noise.
        size = self.first_rate * self.spread + self.centre / self.spread
        advice = "Take a shorter line, or a load that is further from 1."
        rules.require_at_most(size, limits.STATES, "states of a birth-death chain", advice=advice)
        return Panels(self._log_density, self.centre, self.spread, noise=2e-15 * size)

    def _log_density(self, times: Floats) -> Floats:
        """Up to a constant. It is taken relative to the centre, so that huge terms never meet."""
        line, patience = self.line, self.line.death_step
        offsets = times - self.centre
        gain = -math.exp(-patience * self.centre) * np.expm1(-patience * offsets) / patience if patience else offsets
        is_cut = line.high == line.last and line.last != line.sources
        # With more terms than this, the capacity is near enough to the series' bulk for `_share_kept` not to underflow.
        if line.first == line.last or (is_cut and line.last - line.low <= 50 + 5 * math.sqrt(line.last)):
            series = self._log_terms(gain)
        else:
            series = self._log_whole_series(gain)
            if is_cut:
                kept = self._share_kept(np.maximum(self._held + gain, 0.0))
                series += np.log(kept, out=np.full(len(kept), -np.inf), where=kept > 0)
        return series - self.first_rate * offsets

    @cached_property
    def _held(self) -> float:
        """H at the centre: the mean time for which a customer would stay in line, if it were served only then."""
        patience = self.line.death_step
        return -math.expm1(-patience * self.centre) / patience if patience else self.centre

    def _log_whole_series(self, gain: Floats) -> Floats:
        rate, sources = self.line.birth_rate, self.line.sources
        if sources is None:
            return rate * gain
        return (sources - 1) * _log_one_plus(gain / (1 / rate + self._held))

    def _share_kept(self, held: Floats) -> Floats:
        """The share of the whole series that lies below the capacity."""
        line = self.line
        odds = line.birth_rate * held
        if line.sources is None:
            return np.asarray(special.gammaincc(line.last, odds), float)
        return np.asarray(special.betaincc(line.last, line.sources - line.last, odds / (1 + odds)), float)

    def _log_terms(self, gain: Floats) -> Floats:
        """The series term by term, over the window of the line."""
        powers, log_terms = self._terms
        log_growth = _log_one_plus(gain / self._held)
        sums = []
        rows = max(TERMS_AT_ONCE // len(powers), 1)
        for start in range(0, len(log_growth), rows):
            logs = log_growth[start : start + rows, None] * powers + log_terms
            largest = logs.max(axis=1)
            sums.append(largest + np.log(np.exp(np.maximum(logs - largest[:, None], -700.0)).sum(axis=1)))
        series: Floats = np.concatenate(sums) + (self.line.low - 1) * log_growth
        return series

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """The powers of H, less the lowest, and the logarithms of the terms at the centre."""
        line = self.line
        counts = np.arange(line.low, line.last + 1, dtype=float)
        ratios = line.births(counts[:-1]) * self._held / counts[:-1]
        return counts - line.low, np.concatenate(([0.0], np.log(ratios).cumsum()))


def _log_one_plus(values: Floats) -> Floats:
    """At time 0 the value is −1, and rounding can take it past that."""
    return np.log1p(np.maximum(values, 1e-16 - 1))


class DelayedResponse(Duration):
    """An exponential service, after a `Delay` for those that wait."""

    def __init__(self, wait: Wait, service_rate: float) -> None:
        assert isinstance(wait.delay, Delay)
        self.wait, self.delay, self.service = wait, wait.delay, Exponential(service_rate)
        self.mean = wait.mean + self.service.mean
        self.variance = wait.variance + self.service.mean * self.service.mean

    def tails(self, time: float) -> Tails:
        immediate, delayed = self.wait.immediate, self.wait.delayed
        before, after, density = self.service.tails(time)
        done, in_service, waiting = self.delay.panels.followed_by(self.service.rate, time)
        return (
            immediate * before + delayed * done,
            immediate * after + delayed * (in_service + waiting),
            immediate * density + delayed * in_service * self.service.rate,
        )
