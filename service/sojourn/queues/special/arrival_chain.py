"""The number that an arrival finds in GI/M/c, as a chain that rises by one at most. The unit is the mean service.

Each level is crossed as often up as down, so the probabilities follow from the top by sums of positive terms. A clock
ticks at rate c, and with k servers busy a tick ends a service with chance k / c. That gives the departures within a gap
from a full system. With fewer present they follow by symmetry: n − 1 customers fare as n do with any one left out.
"""

import math

import numpy as np
from scipy.linalg import blas

from sojourn.probability.laws import Floats, Law
from sojourn.queues.special.counts import onward, padded
from sojourn.queues.special.takacs import gap_rule, transforms
from sojourn.queues.special.ticks import RANGE, Ticks, crossing

# A gap that holds more ticks than it does this rarely is cut short.
NEGLIGIBLE = 1e-25
FAINT = 1e-22


def tick_count(gap: Law, servers: int) -> int:
    """The most ticks that a gap holds, or that it takes to empty the servers."""
    nodes, weights = gap.rule
    longest = servers * float(nodes[np.count_nonzero(onward(weights) > NEGLIGIBLE) - 1])
    return int(min(longest + 12 * math.sqrt(longest) + 40, servers * (math.log(servers) + 36)))


def work(gap: Law, servers: int) -> float:
    """In rough nanoseconds: for the ticks, the departures and the levels."""
    ticks = tick_count(gap, servers)
    departures = min(servers, ticks)
    return (
        1500 * ticks + departures * (2e4 + 10 * min(ticks, 50 * math.sqrt(servers))) + servers * (1e4 + 3 * departures)
    )


def unlimited(gap: Law, servers: int, drain: float, ratio: float) -> Floats:
    """The chances of finding 0 to c − 1, where each number above those is `ratio` times as likely as the one before."""
    ticks = Ticks(gap, servers, tick_count(gap, servers) + 1)
    short = drain / servers
    means, weights = ticks.far
    size = max(len(ticks.near), ticks.length + 1)
    # Σ σⁱ P(N ≥ m + i). The far times are added in closed form, at the last m that they are sure to reach.
    near = _discounted(onward(padded(ticks.near, size)), ratio)[: ticks.length + 1]
    log_ratio = math.log1p(-short) if short < 0.5 else math.log(max(ratio, 1e-300))
    exponents = np.where(ratio * means > ticks.length, short * means + (ticks.length - 1) * log_ratio, math.inf)
    far = np.full(ticks.length + 1, float(weights.sum()))
    far[-1] = -float(weights @ np.expm1(-exponents)) / short
    lower, top = _lower(gap, servers, np.append(1.0, ticks.more), near + _discounted(far, ratio))
    found: Floats = np.append(lower, top)
    return found / (float(lower.sum()) + top / short)


def limited(gap: Law, servers: int, room: int) -> Floats:
    """The chances of finding 0 to `room`."""
    places, count = room - servers, tick_count(gap, servers) + 1
    ticks = Ticks(gap, servers, count + places + 2)
    reaching = np.append(1.0, ticks.more)
    # Counted down from a full system, the line is the chain of M/G/1/K.
    upper = crossing(ticks.none, reaching[1:], places + 2)[::-1]
    joined = upper[:-1].copy()
    joined[-1] += upper[-1]
    lower, scale = _lower(gap, servers, reaching[: count + 1], np.correlate(reaching, joined)[: count + 1])
    found = np.concatenate((lower, scale * upper))
    return found / float(found.sum())


def _lower(gap: Law, servers: int, reaching: Floats, entering: Floats) -> tuple[Floats, float]:
    """The weights of 0 to c − 2, and the factor by which those of the states above are to be scaled.

    `reaching` is the chance of m ticks or more in a gap. `entering` sums the same over the states above, by their
    weights, for the ticks that are left once the line has cleared.
    """
    survival = transforms(gap_rule(gap, servers), np.arange(1.0, servers))[0]
    departing, from_above = _departures(np.array([reaching, entering]), servers)
    # The flow down to each number or below, from c − 1 and above.
    flows = padded(from_above, servers + 1)[:1:-1].copy()
    weights, scale = np.zeros(servers - 1), 1.0
    counts = np.arange(len(departing) - 1.0)
    for found in range(servers - 2, -1, -1):
        flow, stays = float(flows[found]), float(survival[found])
        if flow > stays * RANGE:
            for each in (flows, weights):
                each *= stays / flow
                each[each < 1 / RANGE] = 0.0
            scale, flow = scale * stays / flow, stays
        weights[found] = weight = flow / stays
        size = min(found + 2, len(counts))
        share = counts[:size] / (found + 2)
        departing[:size] = departing[:size] * (1 - share) + departing[1 : size + 1] * share
        flows[found + 2 - size : found] += weight * departing[size - 1 : 1 : -1]
    return weights, scale


def _departures(reaching: Floats, servers: int) -> Floats:
    """For each row of chances of at least 0, 1, … ticks, those that at least 0, 1, … of c customers leave, and a 0.

    The last chance of a row stands for all higher counts: it is negligible, or those ticks are enough for everyone.
    """
    last = reaching[:, -1]
    above = reaching - last[:, None]
    departing = [above[:, 0]]
    # The distribution of the tick at which the latest of them leaves, from `first` on.
    first, pmf = 0, np.ones(1)
    for busy in range(servers, 0, -1):
        first, idle = first + 1, 1 - busy / servers
        if first >= above.shape[1]:
            break
        reach = math.ceil(math.log(FAINT) / math.log(idle)) if idle else 0
        pmf = padded(pmf * (busy / servers), min(len(pmf) + reach, above.shape[1] - first))
        pmf = _discounted(pmf[::-1], idle)[::-1]
        departing.append(above[:, first : first + len(pmf)] @ pmf)
        if not len(kept := np.flatnonzero(pmf > FAINT)):
            break
        first, pmf = first + int(kept[0]), pmf[kept[0] : kept[-1] + 1]
    if len(departing) <= servers and last.max() > FAINT:
        departing += [np.zeros(len(last))] * (servers + 1 - len(departing))
    return np.column_stack((np.array(departing).T + last[:, None], np.zeros(len(last))))


def _discounted(values: Floats, factor: float) -> Floats:
    """At each place, the sum of those from it on, times 1, `factor`, `factor`², …"""
    band = np.full((2, len(values)), -factor, order="F")
    sums: Floats = blas.dtbsv(1, band, values, diag=1)
    return sums
