"""The density, cdf and quantiles of a law that is stretched, mirrored or moved."""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model.probability import CurveQuestions
from sojourn.probability.laws import Floats, Law
from sojourn.probability.laws.base import ROUNDING
from sojourn.probability.laws.counts import Count

FEW_ROUNDINGS = 1e-15


class Questions(NamedTuple):
    points: Floats
    below: Floats
    above: Floats

    @classmethod
    def of(cls, request: CurveQuestions) -> "Questions":
        percentiles = np.array(request.percentiles, float)
        # Rounded, since 100 − 99.9999 keeps the float's error and loses its leading digits.
        rest = np.round(100 - percentiles, 12)
        above = np.where(np.abs(rest - (100 - percentiles)) < 1e-14, rest, 100 - percentiles)
        return cls(np.array(request.points, float), percentiles / 100, above / 100)


class Curves(NamedTuple):
    """NaN is unknown."""

    density: Floats
    cdf: Floats
    quantiles: Floats


class Placed(NamedTuple):
    """`shift` + `scale` × X. A point within `slack` of a discrete value is that value: three times 0.1 is 0.3."""

    law: Law
    scale: float = 1.0
    shift: float = 0.0
    slack: float = 0.0

    def curves(self, questions: Questions) -> Curves:
        return Curves(
            self.density(questions.points), self.cdf(questions.points), self.quantile(questions.below, questions.above)
        )

    def cdf(self, points: Floats) -> Floats:
        before, upto = self._around(points)
        return self.law.cdf(upto) if self.scale > 0 else self.law.sf(before)

    def sf(self, points: Floats) -> Floats:
        before, upto = self._around(points)
        return self.law.sf(upto) if self.scale > 0 else self.law.cdf(before)

    def density(self, points: Floats) -> Floats:
        """Of a discrete law, the probability."""
        law, (before, upto) = self.law, self._around(points)
        if not law.is_discrete:
            return law.density(np.where(upto == law.highest, np.nextafter(upto, -math.inf), upto)) / abs(self.scale)
        if isinstance(law, Count):
            counts = np.clip(np.floor(upto), law.lowest, min(law.highest, 1e300))
            return np.where((before < counts) & (counts <= upto), law.mass(counts), 0.0)
        values, masses = law.atoms
        spans = zip(
            np.searchsorted(values, before, side="right"), np.searchsorted(values, upto, side="right"), strict=True
        )
        return np.array([masses[start:end].sum() for start, end in spans], float)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        if self.scale < 0:  # a level that lies on a step then belongs to its other end
            nudge = 3 * ROUNDING * np.minimum(below, above)
            below, above = (
                np.maximum(above + nudge, np.nextafter(above, 1)),
                np.minimum(below - nudge, np.nextafter(below, 0)),
            )
        return self.shift + self.scale * self.law.quantile(below, above)

    def _around(self, points: Floats) -> tuple[Floats, Floats]:
        """In the law's own terms: the ends of the interval, open on the left, that each point stands for."""
        own = (points - self.shift) / self.scale
        if not self.law.is_discrete:
            return own, own
        moved = self.shift != 0 or abs(self.scale) != 1
        slack = (self.slack + moved * FEW_ROUNDINGS * (np.abs(points) + abs(self.shift))) / abs(self.scale)
        if isinstance(self.law, Count):
            slack = np.minimum(slack, 0.25)
        return np.nextafter(own - slack, -math.inf), own + slack
