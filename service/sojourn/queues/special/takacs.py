"""GI/M/c with an unlimited line, from the transform φ of a gap. The unit of time is the mean service.

Beyond c, an arrival finds a geometric number with ratio σ = φ(c (1 − σ)). Takács's state probabilities alternate in
sign, but his sum for the chance of waiting does not: its terms are positive, and only their logarithms are large.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from sojourn.probability.laws import Floats, Law
from sojourn.queues.special.nodes import Rule, condensed, rule_for

# Beyond this logarithm of the sum, the chance of waiting underflows.
NOBODY_WAITS = 720.0
ALL_TERMS = 300
TERMS_AT_ONCE = 500
# In mean gaps. A heavy tail is followed this far.
FARTHEST = 1e120
RARE_GAPS = 10.0 ** -np.arange(13, 300, 3)


def gap_rule(gap: Law, servers: int) -> Rule:
    """It follows exp(−s t) for every s up to c, even where only the very shortest gaps count."""
    start, top = 1e-7 * min(1 / servers, gap.mean), float(gap.rule[0][-1])
    if float(gap.tail_moment(1, top)) > 1e-18 * gap.mean:
        top = FARTHEST * gap.mean
    top = max(top, 2 * start)
    marks = gap.lowest + np.geomspace(start, top, math.ceil(math.log(top / start)) + 1)
    if not gap.is_discrete and float(gap.rule[1] @ np.exp(-servers * gap.rule[0])) < 1e-7:
        marks = np.concatenate((marks, gap.quantile(RARE_GAPS)))
    marks = np.unique(marks[marks > 0])
    nodes, weights = condensed(rule_for(gap, marks), marks)
    # The variance is a small difference, which holds only if the rule has exactly this mean.
    weights = weights / weights.sum()
    return nodes * (gap.mean / float(weights @ nodes)), weights


def transforms(rule: Rule, rates: Floats) -> tuple[Floats, Floats]:
    """φ and 1 − φ, each with its own digits."""
    nodes, weights = rule
    kept, lost = np.empty(len(rates)), np.empty(len(rates))
    for start in range(0, len(rates), TERMS_AT_ONCE):
        block = slice(start, start + TERMS_AT_ONCE)
        exponents = np.maximum(np.outer(-rates[block], nodes), -700.0)
        lost[block] = -np.expm1(exponents) @ weights
        kept[block] = 1 - lost[block] if lost[block].max() < 0.9 else np.exp(exponents) @ weights
    return kept, lost


class Takacs:
    """For a load below c."""

    def __init__(self, rule: Rule, mean_gap: float, servers: int) -> None:
        self.rule, self.servers, self.load = rule, servers, 1 / mean_gap
        self.term_count = self._term_count()

    @cached_property
    def drain(self) -> float:
        """c (1 − σ): the rate of the exponential delay.

        With u = s t, it is the s at which E[t (1 − e⁻ᵘ) / u] is 1 / c. Newton's method works on the odds of that
        against the rest of the mean gap, in logarithms, which are nearly straight and keep their digits at any load.
        """
        nodes, weights = self.rule
        lengths, target = nodes * weights, math.log((self.servers - self.load) / self.load)
        low, high = -280.0 + math.log(self.load), math.log(self.servers)
        point = math.log(self.servers - self.load)
        for _ in range(100):
            exponents = np.maximum(math.exp(point) * nodes, 1e-150)
            ended, bend = -np.expm1(-exponents), special.gammainc(2, exponents) / exponents
            near, far = float(lengths @ (ended / exponents)), float(lengths @ (ended - bend))
            miss = math.log(far / near) - target
            step = miss / (float(lengths @ bend) * (1 / near + 1 / far))
            if abs(step) < 1e-9:
                return math.exp(point - step)
            low, high = (low, point) if miss > 0 else (point, high)
            point = min(point - step, high) if low < point - step < high + 1e-6 else (low + high) / 2
        return math.exp(point)

    @cached_property
    def ratio(self) -> float:
        """σ."""
        return float(transforms(self.rule, np.array([self.drain]))[0][0])

    @cached_property
    def found(self) -> tuple[float, float, float]:
        """The chances that an arrival finds a free server and none, and E[busy servers found; one is free]."""
        ranks = np.arange(1.0, max(self.term_count, 1) + 1)
        kept, lost = transforms(self.rule, ranks)
        odds = float(kept[0] / lost[0])
        if not self.term_count:
            return 1.0, 0.0, odds
        logs = self._growth(ranks, kept, lost).cumsum() + np.log(self._slopes(ranks, lost) / lost)
        # Every term is relative to the weight of the line, σ / (1 − σ) on a scale where c − 1 are found with weight 1.
        line = math.log(self.servers / self.drain)
        largest = max(float(logs.max()), line)
        terms, waits = np.exp(logs - largest), math.exp(line - largest)
        total = float(terms.sum()) + waits
        return float(terms.sum()) / total, waits / total, odds * float(terms[1:].sum()) / total

    def _growth(self, ranks: Floats, kept: Floats, lost: Floats) -> Floats:
        logs: Floats = np.log((self.servers - ranks + 1) / ranks) + np.log(lost) - np.log(kept)
        return logs

    def _slopes(self, ranks: Floats, lost: Floats) -> Floats:
        """(c (1 − φ(j)) − j) / (c (1 − σ) − j). Both vanish together, so the nearest j takes a divided difference."""
        apart = self.drain - ranks
        is_near = np.abs(apart) <= 0.5
        slopes = (self.servers * lost - ranks) / np.where(is_near, 1.0, apart)
        nodes, weights = self.rule
        for index in np.flatnonzero(is_near):
            falling = np.exp(-min(self.drain, ranks[index]) * nodes) * special.exprel(-abs(apart[index]) * nodes)
            slopes[index] = 1 - self.servers * float(weights * nodes @ falling)
        return np.maximum(slopes, 1e-300)

    def _term_count(self) -> int:
        """How many terms matter, from a coarse sum. It is 0 where nobody waits."""
        if self.servers <= ALL_TERMS:
            return self.servers
        ranks = np.unique(np.geomspace(1, self.servers, int(12 * math.log(self.servers))).round())
        growth = self._growth(ranks, *transforms(self.rule, ranks))
        steps = np.diff(ranks)
        least = np.append(0.0, steps * np.minimum(growth[:-1], growth[1:])).cumsum()
        if least.max() > NOBODY_WAITS + 50:
            return 0
        most = np.append(0.0, steps * np.maximum(growth[:-1], growth[1:])).cumsum()
        last = np.flatnonzero(most > least.max() - 70)[-1]
        return int(ranks[min(last + 1, len(ranks) - 1)])
