"""The variance of the response in M/G/1 under processor sharing.

With S a customer's own work and W the wait that first-come service would give, (1 − ρ)² times the variance is
Var S + 2 ∫ P(W > u) E[(S − u)+] du (Yashkov; Ott). Both factors have plain transforms, so Parseval's identity makes it
an integral over frequencies. The trapezoidal rule takes it in their logarithm, with ever smaller steps.
"""

import math
from collections.abc import Callable

import numpy as np

from sojourn.probability.laws import Floats, Law
from sojourn.probability.transforms import transform_of
from sojourn.queues.durations import OutOfReach

FIRST_STEP = 0.5
HALVINGS = 8
TOLERANCE = 1e-7
# In rough nanoseconds, for all the classes of a queue.
MOST_WORK = 2e8


class SharedVariance:
    """`work` is that of a customer of any class, and `spare` is 1 − ρ. The mean work is the unit of time."""

    def __init__(self, work: Law, load: float, spare: float) -> None:
        self._law, self._load, self._spare, self._spent = work, load, spare, 0.0
        self._work = work.scaled(1 / work.mean)
        self._transform = transform_of(self._work, self._spend)

    def scv(self, own: Law) -> float | None:
        """The variance of a class's response over the square of its mean. None where the sum does not settle."""
        if own.variance == math.inf:
            return math.inf
        own = self._work if own is self._law else own.scaled(1 / self._law.mean)
        transform = None if own is self._work else transform_of(own, self._spend)
        # At high frequencies the integrand is that of a bell with this corner, which is added in closed form.
        corner, height = 1 / min(own.mean, 1.0), self._load * own.mean

        def integrand(logs: Floats) -> Floats:
            self._spend(200.0 * len(logs))
            frequencies = np.exp(logs)
            s = 1j * frequencies
            bend = self._transform(s).bend
            waiting = self._load * bend / s / (self._spare * s + self._load * bend)
            excess = (transform(s).bend if transform else bend) / (s * s)
            values: Floats = (waiting * excess.conj()).real - height / (frequencies**2 + corner**2)
            return 2 / math.pi * values * frequencies

        longest = max(own.mean + own.variance / own.mean, min(1 + self._work.variance, 1e12) / self._spare)
        try:
            known = own.variance + height / corner
            return _integral(integrand, -math.log(1e10 * longest), math.log(1e5 * corner), known) / own.mean**2
        except OutOfReach:
            return None

    def _spend(self, work: float) -> None:
        self._spent += work
        if self._spent > MOST_WORK:
            raise OutOfReach


def _integral(integrand: Callable[[Floats], Floats], low: float, high: float, known: float) -> float:
    """Plus `known`. The changes from halving the step must be small twice over, as one may be small by chance."""
    count, step, change = math.ceil((high - low) / FIRST_STEP), FIRST_STEP, math.inf
    values = integrand(low + step * np.arange(count + 1))
    area = step * float(values.sum())
    if max(abs(values[0]), abs(values[-1])) > TOLERANCE / 30 * (known + area):
        raise OutOfReach
    for _ in range(HALVINGS):
        between = step * float(integrand(low + step * (np.arange(count) + 0.5)).sum())
        earlier, change = change, abs(between - area) / 2
        area, count, step = (area + between) / 2, 2 * count, step / 2
        if max(change, earlier / 10) <= TOLERANCE * (known + area):
            return known + area
    raise OutOfReach
