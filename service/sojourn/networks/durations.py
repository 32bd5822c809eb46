"""The distributions that times in a network take: mixtures, sums of exponential stages, and paths through phases."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from sojourn.model.errors import NotConverged
from sojourn.probability.laws import Floats
from sojourn.queues.durations import TIE, Duration, Tails

# A gamma distribution of a larger shape is taken for a constant: it varies by under 1e-5 of its mean.
LARGEST_SHAPE = 1e10
TAYLOR_TERMS = 14


class MayBeZero(Duration):
    def quantile(self, below: float, above: float) -> float:
        before, after, _ = self.tails(0.0)
        if not self.mean or (after - above if above <= below else below - before) <= TIE * min(below, above):
            return 0.0
        try:
            return super().quantile(below, above)
        except NotConverged:
            return self._by_bisection(below, above)

    def _by_bisection(self, below: float, above: float) -> float:
        """Newton's method can stall on a spike. Markov's inequality gives the upper end."""
        low, high = self.mean * 1e-100, self.mean / above
        while high > low * (1 + TIE):
            middle = math.sqrt(low) * math.sqrt(high)
            before, after, _ = self.tails(middle)
            low, high = (middle, high) if (after > above if above <= below else before < below) else (low, middle)
        return high


class Constant(Duration):
    def __init__(self, value: float) -> None:
        self.mean, self.variance = value, 0.0

    def tails(self, time: float) -> Tails:
        return (1.0, 0.0, 0.0) if time >= self.mean * (1 - TIE) else (0.0, 1.0, 0.0)

    def quantile(self, below: float, above: float) -> float:
        return self.mean


NO_TIME = Constant(0.0)


class Mixture(MayBeZero):
    def __init__(self, parts: Sequence[tuple[float, Duration]]) -> None:
        self._parts = parts
        self.mean = sum(share * part.mean for share, part in parts)
        self.variance = sum(
            share * ((part.variance or 0.0) + (part.mean - self.mean) * (part.mean - self.mean))
            for share, part in parts
        )

    def tails(self, time: float) -> Tails:
        before = after = density = 0.0
        for share, part in self._parts:
            tails = part.tails(time)
            before, after, density = before + share * tails[0], after + share * tails[1], density + share * tails[2]
        return before, after, density


def mixture_of(parts: Sequence[tuple[float, Duration]]) -> Duration:
    parts = [(share, part) for share, part in parts if share > 0]
    return parts[0][1] if len(parts) == 1 else Mixture(parts)


class Gammas(MayBeZero):
    """A mixture of gamma distributions, each moved right until it has the mean, the variance and the shape given."""

    def __init__(self, shares: Floats, means: Floats, variances: Floats, shapes: Floats, unit: float) -> None:
        mean = float(shares @ means)
        self.mean, self.variance = mean * unit, float(shares @ (variances + (means - mean) ** 2)) * unit * unit
        varies = (variances > 0) & (shapes > 0) & (shapes < LARGEST_SHAPE) & (shares > 0)
        self._atoms, self._atom_shares = means[~varies] * unit, shares[~varies]
        self._shares, self._shapes = shares[varies], shapes[varies]
        self._scales = np.sqrt(variances[varies]) / np.sqrt(self._shapes) * unit
        shifts = means[varies] * unit - self._shapes * self._scales
        self._shifts = np.where(shifts > 1e-12 * means[varies] * unit, shifts, 0.0)
        self._log_gammas = gammaln(self._shapes)

    def quantile(self, below: float, above: float) -> float:
        time = super().quantile(below, above)
        steps = self._atoms[np.abs(self._atoms - time) <= 4 * TIE * time]
        return float(steps[0]) if len(steps) else time

    def tails(self, time: float) -> Tails:
        reached = self._atoms * (1 - TIE) <= time
        scaled = np.minimum(np.maximum(time - self._shifts, 0.0), 1e12 * self._scales) / self._scales
        after = float(self._shares @ gammaincc(self._shapes, scaled) + self._atom_shares @ ~reached)
        before = 1 - after
        if before < 1e-4:
            before = float(self._shares @ gammainc(self._shapes, scaled) + self._atom_shares @ reached)
        heights = np.exp(xlogy(self._shapes, scaled) - scaled - self._log_gammas)
        density = float(self._shares @ (heights / np.maximum(time - self._shifts, 1e-290)))
        return before, after, density


class Stages(MayBeZero):
    """A random number of exponential stages of one rate. It has ended once a Poisson count has reached that number."""

    def __init__(self, pmf: Floats, rate: float) -> None:
        counts = np.arange(len(pmf))
        mean = float(pmf @ counts)
        self.mean, self.variance = mean / rate, (mean + float(pmf @ (counts - mean) ** 2)) / rate / rate
        self._rate = rate
        later = np.append(pmf[1:], 0.0)
        self._sums = np.array([pmf.cumsum(), later[::-1].cumsum()[::-1], later])

    def tails(self, time: float) -> Tails:
        mean, size = self._rate * time, self._sums.shape[1]
        reach = 12 * math.sqrt(mean) + 40
        if mean == math.inf or mean - reach >= size:
            return 1.0, 0.0, 0.0
        counts = np.arange(max(int(mean - reach), 0), int(mean + reach))
        chances = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
        before, after, ending = (self._sums[:, np.minimum(counts, size - 1)] @ chances / chances.sum()).tolist()
        return before, after, ending * self._rate


class Phases(MayBeZero):
    """The time to pass through exponential phases, none of them twice. The last state is the end."""

    def __init__(self, entry: Floats, moves: Floats, rates: Floats, mean: float, variance: float) -> None:
        self.mean, self.variance = mean, variance
        self._entry, self._fastest = entry, float(rates.max())
        self._rates = rates / self._fastest
        self._endings = rates * moves[:, -1]
        step = self._rates[:, None] * moves + np.diag(1 - self._rates)
        powers = [np.eye(len(rates))]
        for order in range(1, TAYLOR_TERMS):
            powers.append(powers[-1] @ step / order)
        self._series = np.array(powers).reshape(TAYLOR_TERMS, -1)

    def tails(self, time: float) -> Tails:
        """By squaring a short step's matrix. Nothing is subtracted, so equal rates need no case of their own."""
        if time > 1e3 * len(self._rates) / (self._fastest * float(self._rates[:-1].min())):
            return 1.0, 0.0, 0.0
        size, span = len(self._rates), time * self._fastest
        squarings = max(math.frexp(span)[1] + 3, 0)
        span = math.ldexp(span, -squarings)
        matrix = (math.exp(-span) * span ** np.arange(TAYLOR_TERMS) @ self._series).reshape(size, size)
        # Each squaring would double the error in the chance of staying in a slow phase, which is known exactly.
        for stays in np.exp(-np.outer(span * 2.0 ** np.arange(squarings), self._rates)):
            matrix.flat[:: size + 1] = stays
            matrix = matrix @ matrix
        state = self._entry @ matrix
        return float(state[-1]), float(state[:-1].sum()), float(state @ self._endings)
