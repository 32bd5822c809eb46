"""An approximation to the distribution of the time that a request takes over several visits.

Requests are grouped by their visits to each station, and by whether they wait at all. Each group's time has a mean
and a variance, which counts the crowd that a request meets again when it returns, and in a closed network the users
that cannot be at one station because they are at another. A gamma distribution is fitted to each group.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.networks.durations import Gammas
from sojourn.networks.findings import Visit
from sojourn.probability.laws import Floats

TINY = 1e-100


class Memory(NamedTuple):
    """How crowding carries over between one request's visits."""

    first: Floats
    """At each station, the correlation from one visit to the next."""
    decay: Floats
    """The factor on that for each further visit."""
    rivalry: Floats
    """The correlation between two stations is minus the product of theirs."""

    def echoes(self, counts: Floats) -> Floats:
        """The sum of the correlations of one visit with the others at its station, on average."""
        return 2 * self.first * _pairs(counts, self.decay) / np.maximum(counts, 1.0)


def rivalry_of(closed_spreads: Sequence[float], spreads: Floats) -> Floats:
    """The users add up to a constant, so each station's variance is offset by covariances −bᵢbⱼ with the others."""
    variances = np.array(closed_spreads)
    if not variances.any():
        return np.zeros(len(spreads))
    roots = np.sqrt(variances)
    for _ in range(12):
        roots = np.sqrt(roots * variances / np.maximum(roots.sum() - roots, TINY))
    rivalry: Floats = roots[:-1] / np.sqrt(np.maximum(np.maximum(spreads, variances[:-1]), TINY))
    return rivalry


def passage_times(
    shares: Floats, counts: Floats, visits: Sequence[Visit], memory: Memory | None = None
) -> tuple[Gammas, Gammas]:
    """The waiting and the response time, when each of these `shares` of the requests makes a row of `counts`."""
    table = np.array([visit[:7] for visit in visits]).T
    unit = float(shares @ counts @ (table[1] + table[3])) or 1.0
    delayed, waits, services = np.clip(table[0], 0.0, 1 - 1e-15), table[1] / unit, table[3] / unit
    wait_parts, service_parts, crowds = (counts * (table[row] / unit / unit) for row in (2, 4, 6))
    chances = counts
    wait_offset = service_offset = np.zeros(len(shares))
    if memory is not None:
        echoes = memory.echoes(counts)
        queued = waits > 0
        wait_parts = wait_parts + crowds * echoes * queued
        service_parts = service_parts + crowds * echoes * ~queued
        chances = counts / (1 + echoes / 2)
        spreads = np.sqrt(crowds * (1 + echoes)) * memory.rivalry
        wait_offset = _cross_terms(spreads * queued)
        service_offset = _cross_terms(spreads) - wait_offset

    some = -np.expm1(chances @ np.log1p(-delayed))
    given = np.maximum(some, TINY)
    wait, service = counts @ waits / given, counts @ services
    own = wait_parts.sum(axis=1)
    # Rivalry cannot take away what comes from the services of those ahead.
    crowded = (crowds * (waits > 0)).sum(axis=1)
    ahead = np.maximum(counts @ (table[2] / unit / unit) - crowded, 0.0)
    floor = np.maximum(own - crowded * counts.max(axis=1), np.minimum(own / 50, ahead))
    wait_variance = np.maximum(own - wait_offset, floor) / given - (1 - some) * wait * wait
    wait_variance = np.maximum(wait_variance, floor / given / 4)
    service_variance = np.maximum(service_parts.sum(axis=1) - service_offset, service_parts.sum(axis=1) / 50)
    service_skew = _skew(counts * services, service_parts) * _ratio(service_variance, service_parts.sum(axis=1)) ** 2

    groups = np.concatenate([shares * (1 - some), shares * some])
    zeros = np.zeros(len(shares))
    means, variances = np.concatenate([zeros, wait]), np.concatenate([zeros, wait_variance])
    waiting = Gammas(groups, means, variances, _ratio(means * means, variances), unit)
    skews = np.concatenate([service_skew, service_skew + _skew(wait[:, None], wait_variance[:, None])])
    means, variances = means + np.tile(service, 2), variances + np.tile(service_variance, 2)
    plain = _ratio(means * means, variances)
    # A steady part, such as a fixed delay, moves the gamma without narrowing it.
    shapes = np.clip(_ratio(variances, skews) ** 2 * variances, np.minimum(plain, 1.0), plain)
    return waiting, Gammas(groups, means, variances, shapes, unit)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.maximum(bottom, TINY)


def _skew(means: Floats, variances: Floats) -> Floats:
    """Half the third cumulant of a sum of gammas."""
    cumulants: Floats = (variances * _ratio(variances, means)).sum(axis=1)
    return cumulants


def _cross_terms(values: Floats) -> Floats:
    """The sum of the products of two different columns."""
    products: Floats = 2 * (values[:, 1:] * values.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return products


def _pairs(counts: Floats, decay: Floats) -> Floats:
    """Σ (count − lag) × decay^(lag − 1) over the lags from 1."""
    counts, fade = np.maximum(counts, 1.0), np.clip(1 - decay, 1e-7, 1 - 1e-12)
    return np.maximum((counts * fade + np.expm1(counts * np.log1p(-fade))) / fade**2, 0.0)
