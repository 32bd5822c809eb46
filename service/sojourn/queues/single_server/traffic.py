"""The work that Poisson streams bring to one server, and the busy periods that it causes."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

import numpy as np

from sojourn.probability.laws import Buckets, Constant, Law
from sojourn.probability.transforms import Complexes, Terms, Transform, transform_of
from sojourn.probability.transforms.lattices import span_of
from sojourn.probability.transforms.terms import compounded, expm1, exponent_of, of_constant
from sojourn.queues.durations import OutOfReach
from sojourn.queues.inversion import Points, Workshop
from sojourn.queues.single_server.times import Spread

MOST_STEPS = 100


def times(weight: float, value: float) -> float:
    """A product in which nothing of an infinite value is nothing."""
    return weight * value if weight and value else 0.0


def _log(z: Complexes) -> Complexes:
    """Numpy's own is slow near 1, to keep digits that a quotient does not have."""
    return np.asarray(np.log(abs(z)) + 1j * np.angle(z), complex)


class Amount:
    """A service time or the size of a batch, with its transform."""

    def __init__(self, law: Law, workshop: Workshop) -> None:
        self.law, self.workshop = law, workshop
        self.spread = Spread(law.mean, law.variance)

    @cached_property
    def transform(self) -> Transform:
        return transform_of(self.law, self.workshop.spend)

    def terms(self, points: Points) -> Terms:
        self.workshop.spend(3e4 + 100.0 * len(points.s))
        return self.transform(points.s)

    def drop_at(self, s: float) -> float:
        return float(self.transform(np.array([s], complex)).drop[0].real)

    @cached_property
    def positive(self) -> float:
        return float(self.law.sf(0.0)) if self.law.is_discrete else 1.0

    @cached_property
    def third(self) -> float:
        """E[X³] / E[X], which fits a float in any unit of time."""
        mean = self.law.mean
        if 1e-30 < mean < 1e30:
            return self.law.moment(3) / mean
        return mean and self.law.scaled(1 / mean).moment(3) * mean * mean

    @property
    def values(self) -> int:
        """How many values or buckets the transform sums over."""
        if not isinstance(self.law, Buckets):
            return 1
        return len(self.law.atoms[0] if self.law.is_discrete else self.law.lows)

    @property
    def has_steps(self) -> bool:
        """Whether it is discrete, or a histogram."""
        return self.law.is_discrete or self.values > 1

    @cached_property
    def span(self) -> float | None:
        return span_of(self.law)


class Source:
    """One class: `rate` batches, or single customers, per unit of time."""

    def __init__(self, rate: float, service: Amount, size: Amount | None = None) -> None:
        self.rate, self.service, self.size = rate, service, size
        count = size.law if size else Constant(1.0)
        self.batch, self.customers = count.mean, rate * count.mean
        second = count.variance + count.mean * count.mean
        self.pairs = max(count.variance + count.mean * (count.mean - 1), 0.0)
        """This is E[K(K − 1)] for the size K, and `triples` is E[K(K − 1)(K − 2)]."""
        self.triples = max(count.moment(3) - 3 * second + 2 * count.mean, 0.0) if self.pairs else 0.0
        self.load = times(self.customers, service.law.mean)

    def terms(self, points: Points) -> Terms:
        """Of the work in one arrival."""
        each = points.of(self.service.terms)
        return compounded(self.size.transform, self.batch, each) if self.size else each

    def moments(self) -> tuple[float, float]:
        """The second and third moments of the work in one arrival, times the rate."""
        mean, variance = self.service.spread
        second, per_batch = mean + variance / mean, self.rate * mean
        return (
            per_batch * (self.batch * second + self.pairs * mean),
            per_batch
            * (self.batch * self.service.third + (times(3 * self.pairs, second) + self.triples * mean) * mean),
        )

    @cached_property
    def working_rate(self) -> float:
        """The rate of arrivals that bring any work."""
        share = self.service.positive
        if self.size:
            share = self.size.positive if share == 1 else self.size.drop_at(-math.log1p(-share))
        return self.rate * share

    @property
    def ahead(self) -> Spread:
        """Of the work before a customer in its own batch."""
        if not self.pairs:
            return Spread(0.0, 0.0)
        count, (mean, variance) = self.pairs / (2 * self.batch), self.service.spread
        count_variance = self.triples / (3 * self.batch) + count - count * count
        return Spread(count * mean, count * variance + count_variance * mean * mean)

    @property
    def behind_work(self) -> float:
        """The chance that there is any such work."""
        if not (self.size and self.pairs and (share := self.service.positive)):
            return 0.0
        any_work = self.size.positive if share == 1 else self.size.drop_at(-math.log1p(-share))
        return max(1 - any_work / (self.batch * share), 0.0)

    def ahead_drop(self, points: Points) -> Complexes:
        """With G the generating function of the size and B the transform of a service, 1 − (1 − G(B)) / E[K](1 − B)."""
        if not (self.size and self.pairs and self.service.law.mean):
            return np.zeros_like(points.s)
        each = points.of(self.service.terms)
        exponent = exponent_of(each)
        return (self.size.transform(exponent).bend / self.batch - of_constant(exponent).bend) / each.drop


class Traffic:
    """Several classes together."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self.sources = [source for source in sources if source.load]
        self.load = math.fsum(source.load for source in self.sources)
        self.spare = 1 - self.load
        if self.spare < 1e-3:
            exact = sum(Fraction(each.customers) * Fraction(each.service.law.mean) for each in self.sources)
            self.spare = float(1 - exact)
        moments = [source.moments() for source in self.sources]
        self.second, self.third = sum(each[0] for each in moments), sum(each[1] for each in moments)

    @cached_property
    def working_rate(self) -> float:
        return sum(source.working_rate for source in self.sources)

    def terms(self, points: Points) -> Terms:
        """Summed over the classes, each times its rate."""
        drop = bend = np.zeros_like(points.s)
        for source in self.sources:
            each = points.of(source.terms)
            drop, bend = drop + source.rate * each.drop, bend + source.rate * each.bend
        return Terms(drop, bend)

    def net(self, points: Points) -> Complexes:
        """s − Σ rate × drop, in a form that does not cancel."""
        return self.spare * points.s + points.of(self.terms).bend

    def added_to(self, work: Spread) -> Spread:
        """The time that is spent on this traffic, if it goes first, before some other work is done."""
        growth = self.load / self.spare
        noise = times(work.mean, self.second) / self.spare**3
        return Spread(times(growth, work.mean), times(growth * growth, work.variance) + noise)

    def stretched(self, work: Spread) -> Spread:
        """That time and the work together."""
        return Spread(
            work.mean / self.spare, (work.variance + times(work.mean, self.second) / self.spare) / self.spare**2
        )

    def root(self, points: Points) -> Points:
        """The σ with net(σ) = s. Work with the transform f(s) takes a time with the transform f(σ) (Kendall).

        The secant method, on logarithms because `net` is like a power. The root lies in a known disc, and a step
        that leaves it is drawn back.
        """
        if not self.sources:
            return points
        mirrored = points.s.imag < 0
        s = np.where(mirrored, points.s.conj(), points.s)
        rate, roots, left = self.working_rate, np.empty_like(s), np.arange(len(s))
        before = self._first_guess(s)
        net_before = self.net(Points(before))
        guess = before + before * expm1(_log(s / net_before) * np.where(abs(before) * self.load < rate, 0.7, 1.0))
        for steps in range(MOST_STEPS):
            self.sources[0].service.workshop.spend(1e5 + 150.0 * len(s))
            offset = guess - s - rate
            outside = abs(offset) > rate * (1 + 1e-9)
            guess = np.where(outside, s + rate + offset * (rate / abs(offset)), guess)
            net = self.net(Points(guess))
            miss, moved = _log(s / net), _log(guess / before)
            step = miss * moved / _log(net / net_before)
            step = np.where(np.isfinite(step) & (abs(miss) > 1e-15), step, miss)
            before, net_before, guess = guess, net, guess + guess * expm1(step / np.maximum(abs(step) / 8, 1.0))
            # The secant's error is about the product of its last two steps, each on the scale of the fastest change.
            size = np.maximum(abs(guess) * (self.load / rate), 1.0) ** 2
            done = abs(step) * np.maximum(abs(moved), abs(step)) * size < 1e-16 * self.spare
            # What is still missed after many steps is the rounding of the transforms.
            done |= abs(miss) < 4e-15 * 1.1**steps
            roots[left[done]] = guess[done]
            if done.all():
                return Points(np.where(mirrored, roots.conj(), roots))
            left, s, guess, before, net_before = (each[~done] for each in (left, s, guess, before, net_before))
        raise OutOfReach

    def _first_guess(self, s: Complexes) -> Complexes:
        """The root for exponential work of the same rate and load."""
        mean = self.load / self.working_rate
        z, root = s * mean, math.sqrt(self.load)
        radical = np.sqrt(z + (self.spare / (1 + root)) ** 2) * np.sqrt(z + (1 + root) ** 2)
        return np.asarray(s + s * (2 * self.load) / (self.spare + z + radical), complex)
