"""A run of states over which the rates of a birth-death chain change linearly.

The weights of such a run are log-concave: they have one mode, and fall ever faster on both sides of it. So a window
around the mode holds all the probability, and Stirling's series reaches any single state outside it.
"""

import math

import numpy as np

from sojourn.model import limits, rules
from sojourn.probability.laws import Floats

# A window ends where the weights have fallen to exp(−DROP), or 4e-31, of the largest.
DROP = 70.0
# A whole bell with this variance has the height of the normal density, to 2e-8.
NORMAL_VARIANCE = 4e6
# The mode's distance from the start is a difference of rates, and is trusted only beyond this share of them.
RESOLVED = 1e-10


class Stretch:
    """The steady state of the counts `first` to `last`, given that the chain is among them.

    Count i is left upwards at `birth_rate`, times (`sources` − i) if that is given, and downwards at
    `death_rate` + i · `death_step`. `gap` is `death_rate` − `birth_rate`, where the caller knows it more exactly.
    """

    mean: float
    variance: float
    low: int
    """The window runs from `low` to `high`, both included."""
    high: int

    def __init__(
        self,
        first: int,
        last: float,
        *,
        birth_rate: float,
        sources: int | None = None,
        death_rate: float = 0.0,
        death_step: float = 0.0,
        gap: float | None = None,
    ) -> None:
        self.first, self.last = first, last
        self.birth_rate, self.sources = birth_rate, sources
        self.death_rate, self.death_step = death_rate, death_step
        self.birth_step = 0.0 if sources is None else birth_rate
        self.gap = death_rate - self.birth(0) if gap is None or sources is not None else gap
        self.is_geometric = sources is None and death_step == 0
        self.mode = self._mode()
        self.low, self.high = self._window()
        if first == last:
            self._log_mass, self.mean, self.variance = 0.0, float(first), 0.0
        elif self.is_geometric:
            self._sum_geometric()
        elif not self._sum_whole_bell():
            self._sum_window()

    def birth(self, count: float) -> float:
        return self.birth_rate if self.sources is None else self.birth_rate * (self.sources - count)

    def births(self, counts: Floats) -> Floats | float:
        return self.birth_rate if self.sources is None else self.birth_rate * (self.sources - counts)

    def death(self, count: float) -> float:
        return self.death_rate + count * self.death_step

    def log_probability(self, count: float) -> float:
        if count >= self.mode:
            return self._log_growth(self.mode, count) - self._log_mass
        return -self._log_growth(count, self.mode) - self._log_mass

    def probabilities(self, start: int, stop: int) -> Floats:
        """Of the counts from `start` to `stop`, both included."""
        anchor = min(max(self.mode, start), stop)
        return self._weights(start, anchor, stop) * math.exp(self.log_probability(anchor))

    def _mode(self) -> int:
        if self.first == self.last:
            return self.first
        if self.is_geometric:
            return self.first if self.gap >= 0 else int(self.last)
        balance = (self.birth_step - self.gap) / (self.birth_step + self.death_step)
        return int(min(max(balance, self.first), self.last))

    def _window(self) -> tuple[int, int]:
        """In integers, because the mode can be so large that a float would lose the window's width."""
        mode = self.mode
        below = min(self._reach(mode - 1), mode - self.first) if mode > self.first else 0
        above = min(self._reach(mode), self.last - mode) if mode < self.last else 0
        return mode - math.ceil(below), mode + math.ceil(above)

    def _reach(self, count: int) -> float:
        """The steps away from the mode, starting with that between `count` and the next, in which weights fall by DROP.

        They fall at least as fast as in the first step, and as a Poisson distribution does by Bernstein's bound.
        """
        slope = abs(self._log_growth(count, count + 1))
        bend = self.birth_step / self.birth(count) + self.death_step / self.death(count + 1)
        straight = DROP / slope if slope else math.inf
        return 1 + min(straight, 2 * DROP / 3 + math.sqrt(2 * DROP / bend) if bend else math.inf)

    def _log_growth(self, start: float, stop: float) -> float:
        """The logarithm of the weight of `stop` over that of `start`, an earlier count."""
        steps = stop - start
        if steps == 0:
            return 0.0
        if self.is_geometric and abs(self.gap) < self.death_rate / 2:
            return steps * math.log1p(-self.gap / self.death_rate)
        if steps == 1:
            return math.log(self.birth(start) / self.death(stop))
        growth = steps * math.log(self.birth(start - 1) / self.death(stop + 1))
        if self.sources is not None:
            growth += _log_rising(self.sources - stop + 1, steps)
        if self.death_step:
            growth -= _log_rising(self.death(start + 1) / self.death_step, steps)
        return growth

    def _weights(self, start: int, anchor: int, stop: int) -> Floats:
        """Relative to that of `anchor`, which is the largest, so that products can only underflow."""
        counts = np.arange(start, stop, dtype=float)
        ratios = self.births(counts) / (self.death_rate + (counts + 1) * self.death_step)
        split = anchor - start
        weights = np.ones(stop - start + 1)
        ratios[split:].cumprod(out=weights[split + 1 :])
        if split:
            (1 / ratios[split - 1 :: -1]).cumprod(out=weights[split - 1 :: -1])
        return weights

    def _sum_window(self) -> None:
        advice = "Take a smaller system, or one that is further from full load."
        rules.require_at_most(self.high - self.low, limits.STATES, "states of a birth-death chain", advice=advice)
        weights = self._weights(self.low, self.mode, self.high)
        offsets = np.arange(self.low - self.mode, self.high - self.mode + 1, dtype=float)
        mass = float(weights.sum())
        weights *= offsets
        shift = float(weights.sum()) / mass
        weights *= offsets
        self._log_mass, self.mean = math.log(mass), self.mode + shift
        self.variance = float(weights.sum()) / mass - shift * shift

    def _sum_whole_bell(self) -> bool:
        """Far from both ends the count is Poisson or binomial, and flow balance gives its moments."""
        steps = self.birth_step + self.death_step
        if self.low == self.first or self.high >= self.last or -self.gap < RESOLVED * self.death_rate:
            return False
        self.mean = -self.gap / steps
        self.variance = self.death(self.mean) / steps
        self._log_mass = math.log(math.tau * self.variance) / 2
        return self.variance >= NORMAL_VARIANCE

    def _sum_geometric(self) -> None:
        decay, size = abs(self._log_growth(self.first, self.first + 1)), self.last - self.first + 1
        if decay * size < 0.01:
            # Nearly flat, where the closed forms cancel: their series.
            shift = (size - 1) / 2 - (size**2 - 1) * decay / 12 + (size**4 - 1) * decay**3 / 720
            self.variance = (size**2 - 1) / 12 - (size**4 - 1) * decay**2 / 240
        else:
            shift = math.exp(-decay) / -math.expm1(-decay)
            self.variance = shift * (1 + shift)
            if size < math.inf:
                beyond = size * math.exp(-decay * size) / -math.expm1(-decay * size)
                shift, self.variance = shift - beyond, self.variance - beyond * (size + beyond)
        self._log_mass = math.log(math.expm1(-decay * size) / math.expm1(-decay) if decay else size)
        self.mean = self.mode + shift if self.mode == self.first else self.mode - shift


def stirling_error(x: float) -> float:
    """log x! − log(√(2πx) (x / e)ˣ)."""
    if x < 20:
        return math.lgamma(x + 1) - (x + 0.5) * math.log(x) + x - math.log(math.tau) / 2
    square = 1 / x / x
    return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x


def _log_rising(x: float, count: float) -> float:
    """log(x (x + 1) … (x + count − 1) / (x + count)^count), without the cancellation of two log-gammas."""
    return (x - 0.5) * math.log1p(count / x) - count + stirling_error(x + count) - stirling_error(x)
