"""The line of M/D/c: the highest point of a walk whose steps are a Poisson number less c.

With φ the generating function of a step, the line's own is the factor of 1 / (1 − φ) that holds the positive powers
(Wiener and Hopf; Spitzer). The FFT splits the logarithm on the circle through φ's saddle point, where the coefficients
fall within some √c places. Near full load two zeros of 1 − φ close in on that circle. They are divided out, and the
outer one gives the line a geometric tail.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats
from sojourn.probability.laws.numerics import deviance
from sojourn.queues.special.counts import onward

# Where −log φ at the saddle is below this, the zeros are divided out.
NEAR_ZEROS = 0.5
# Where it is above this, the chance of a line underflows.
NO_LINE = 700.0


def depth(servers: int, utilization: float) -> float:
    """−log φ at the saddle."""
    return servers * float(deviance(max(utilization, 1e-305), 1.0))


class Line:
    """Its generating function is in proportion to exp(Σ hₖ (ρz)ᵏ), over 1 − gz where the zeros are divided out."""

    def __init__(self, servers: int, utilization: float) -> None:
        self._servers, self._log_load = servers, math.log(utilization)
        saddle = depth(servers, utilization)
        self._outer = _outer_zero(saddle / servers) if saddle < NEAR_ZEROS else math.inf
        self.decay = self._outer - self._log_load
        """−log g."""
        self._terms = self._split(saddle)
        steps = np.arange(1.0, len(self._terms))
        weights = self._terms[1:] * np.exp(self._log_load * (steps - 1))
        geometric = math.exp(-self.decay) / -math.expm1(-self.decay)
        self.mean = utilization * float(weights @ steps) + geometric
        self.pairs = utilization * float(weights @ (steps * (steps - 1))) + geometric * geometric
        """The variance less the mean."""
        self._log_scale = -utilization * float(weights.sum())
        self.log_zero = self._log_scale - math.log1p(geometric)

    def probabilities(self, counts: Floats) -> tuple[Floats, Floats, Floats]:
        """The chances that the line is shorter than each count, at least as long, and just one shorter."""
        head, before, after = self._head
        places = np.clip(counts, 0, len(head)).astype(np.intp)
        shorter, longer, next_to = before[places], after[places], np.where(counts > 0, head[places - 1], 0.0)
        past = counts > len(head)
        if self.decay == math.inf:
            return shorter, longer, np.where(past, 0.0, next_to)
        exponents = -self.decay * np.where(past, counts - len(head), 0.0)
        return shorter - longer * np.expm1(exponents), longer * np.exp(exponents), next_to * np.exp(exponents)

    def pmf(self, length: int) -> Floats:
        return self.probabilities(np.arange(1.0, length + 1))[2]

    @property
    def highest(self) -> float:
        return len(self._terms) + 70 / self.decay

    def _split(self, saddle: float) -> Floats:
        """The hₖ, with h₀ = 0."""
        size = 1 << math.ceil(math.log2(80 * math.sqrt(self._servers)))
        angles = np.linspace(0, math.pi, size // 2 + 1)
        log_step = self._servers * (1j * (np.sin(angles) - angles) - 2 * np.sin(angles / 2) ** 2) - saddle
        if self._outer == math.inf:
            logs = special.log1p(-np.exp(log_step))
        else:
            zeros = special.expm1(self._log_load - 1j * angles) * special.expm1(1j * angles - self._outer)
            logs = np.log(-special.expm1(log_step)) - np.log(zeros)
        terms: Floats = np.fft.irfft(-logs.conj())[: size // 2]
        terms[0] = 0.0
        # With the zeros gone the terms fall much faster, and the later ones are only rounding.
        return terms if self._outer == math.inf else terms[: 10 + int(15 * math.sqrt(self._servers))]

    @cached_property
    def _head(self) -> tuple[Floats, Floats, Floats]:
        """The probabilities up to the geometric tail, and their sums before and from each place."""
        length = len(self._terms)
        size = 1 << math.ceil(math.log2(2 * length))
        series = np.fft.irfft(special.expm1(np.fft.rfft(self._terms, size)))[:length]
        series[0] = 1.0
        steps = np.arange(length)
        if self._outer == math.inf:
            head, rest = np.maximum(series, 0.0) * np.exp(self.log_zero + self._log_load * steps), 0.0
        else:
            head = (series * np.exp(self._outer * steps)).cumsum() * np.exp(self.log_zero - self.decay * steps)
            rest = float(head[-1]) / math.expm1(self.decay)
        return head, np.append(0.0, head.cumsum()), onward(np.append(head, rest))


def _outer_zero(level: float) -> float:
    """The s > 0 with eˢ − 1 − s = `level`. Newton's method comes down to it from a bound."""
    zero = math.sqrt(2 * level)
    for _ in range(8):
        left = math.exp(zero) * float(special.gammainc(2, zero))  # which does not cancel for a small s
        zero -= (left - level) / math.expm1(zero)
    return zero
