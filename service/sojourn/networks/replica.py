"""One replica of a product-form station, given the number j of closed users at it.

With n present in all, its weight is f(n) = 1 / (speed with 1 × … × speed with n). Open classes that bring `load`
erlangs are summed out: w(j) = Σₙ C(n, j) loadⁿ⁻ʲ f(n). Once the speed stops changing that sum has a closed form, so a
load of nearly 1 costs no more than any other.
"""

import math

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from sojourn.networks.visits import Found
from sojourn.networks.workload import Centre
from sojourn.probability.laws import Floats

DEVIATIONS = 40


def head_of(centre: Centre, load: float, users: int) -> int:
    """The states before the speed is constant, or before any that has a probability above 1e-300."""
    slowest = load / min(centre.factors, default=1.0)
    reach = users + 2 + (slowest + DEVIATIONS * math.sqrt(slowest * (users + 1)) + 200 if load else 0)
    return int(min(max(centre.servers, len(centre.factors)), max(reach, len(centre.factors))))


class Replica:
    """Arrays run over j = 0 … `users`."""

    def __init__(self, centre: Centre, load: float, users: int) -> None:
        self.centre, self.load = centre, load
        self.counts = np.arange(users + 1.0)
        self.head = head_of(centre, load, users)
        self.fills = self.head >= centre.servers
        """Whether the states past the head count."""
        self.log_scale = load if centre.is_delay else 0.0
        """Left out of `log_weights`, where a vast load would swamp their differences."""
        self.effort = np.ones(users + 1)
        if load and not centre.is_delay:
            self._sum_out_open_classes()
        else:
            self.log_weights = self._log_balance(users + 1)
            self.full = (self.counts >= centre.servers).astype(float)
            self.line = np.maximum(self.counts - centre.servers, 0.0)
            self.line_variance = np.zeros(users + 1)
            self.effort = 1 / centre.factor(self.counts + 1)

    def _log_balance(self, length: int) -> Floats:
        """log f(n)."""
        present = np.arange(1.0, length)
        speeds = np.minimum(present, self.centre.servers) * self.centre.factor(present)
        return np.concatenate([[0.0], -np.log(speeds).cumsum()])

    def log_table(self, users: Floats, present: Floats) -> Floats:
        """The log weight of each number present (columns) with each number of closed users among them (rows)."""
        others = np.maximum(present - users[:, None], 0.0)
        logs = gammaln(present + 1) + self._log_balance(int(present.max()) + 1)[present.astype(int)]
        logs = logs - gammaln(users + 1)[:, None] - gammaln(others + 1) + xlogy(others, self.load) - self.log_scale
        return np.where(present >= users[:, None], logs, -np.inf)

    def _sum_out_open_classes(self) -> None:
        rows, present = min(self.head, len(self.counts)), np.arange(float(self.head))
        table = self.log_table(self.counts[:rows], present)
        tails = [self._log_tail(order) if self.fills else np.full(len(self.counts), -np.inf) for order in range(3)]
        self.log_weights = tails[0].copy()
        self.log_weights[:rows] = np.logaddexp(tails[0][:rows], logsumexp(table, axis=1))
        self.full, self.line, pairs = (np.exp(tail - self.log_weights) for tail in tails)
        self.line_variance = np.maximum(2 * pairs + self.line - self.line**2, 0.0)
        if self.centre.factors:
            self.effort = self.full / self.centre.factors[-1]
            self.effort[:rows] += np.exp(table - self.log_weights[:rows, None]) @ (1 / self.centre.factor(present + 1))

    def _log_tail(self, order: int) -> Floats:
        """Σ C(n − head, order) × weight over n ≥ head: a coefficient of xʰᵉᵃᵈ⁺ᵒʳᵈᵉʳ / (1 − x)ᵒʳᵈᵉʳ⁺¹ about x = ρ."""
        speed, power = self.centre.full_speed, self.head + order
        log_spare = math.log((speed - self.load) / speed)
        taken = np.minimum(self.counts, power)
        logs = gammaln(power + 1) - gammaln(taken + 1) - gammaln(power - taken + 1)
        logs += (power - taken) * (math.log(self.load) - math.log(speed)) + taken * log_spare
        logs[power + 1 :] = -np.inf
        for _ in range(order + 1):
            logs = np.logaddexp.accumulate(logs)
        start = self._log_balance(self.head + 1)[-1] + (self.head - self.counts) * math.log(speed)
        tail: Floats = logs + start - (self.counts + order + 1) * log_spare
        return tail

    def stretch(self, length: int) -> Floats:
        """The mean time present per unit of work, for an arrival that finds j."""
        stretches: Floats = self.counts[1 : length + 1] * np.exp(np.diff(self.log_weights[: length + 1]))
        return stretches

    def open_moments(self, length: int) -> tuple[Floats, Floats]:
        """The mean and variance of the number of open customers."""
        means = self.load * self.stretch(length + 1)
        if self.centre.is_delay:
            return np.full(length, self.load), np.full(length, self.load)
        return means[:-1], np.maximum(means[:-1] * (1 + np.diff(means)), 0.0)

    def found(self, pmf: Floats) -> Found:
        """By an arrival that finds j with these chances."""
        length = len(pmf)
        full, line = self.full[:length], self.line[:length]
        turns = line + full
        mean = float(pmf @ turns)
        within = self.line_variance[:length] + (1 - full) * (full + 2 * line)
        return Found(
            min(float(pmf @ full), 1.0),
            mean,
            max(float(pmf @ (within + (turns - mean) ** 2)), 0.0),
            float(pmf @ self.effort[:length]) if self.centre.factors else 1.0,
            float(pmf @ self.stretch(length)) if self.centre.factors else None,
        )

    def joint(self, pmf: Floats, most_cells: int) -> Floats | None:
        """The chance of each j (rows) with each number present (columns), unless the table is too large."""
        last = int(np.flatnonzero(pmf > 1e-20).max(initial=0)) + 1
        means, variances = self.open_moments(last)
        size = last + float((means + DEVIATIONS * (np.sqrt(variances) + 1)).max())
        if last * size > most_cells:
            return None
        logs = self.log_table(self.counts[:last], np.arange(float(int(size)))) - self.log_weights[:last, None]
        joint: Floats = np.exp(logs) * pmf[:last, None]
        return joint
