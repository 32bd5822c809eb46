"""M/G/1 with the shortest work first: `sjf` (Phipps) and `srpt` (Schrage and Miller).

A customer of size x is a class of its own among priorities. It waits for the work found of size x or less, and for all
that comes meanwhile of less than x, so ties go to the earlier arrival. Under `srpt`, a larger customer is in its way
only for its last x, and once started it is interrupted by whatever is shorter than what it has left.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model.queue import Queue
from sojourn.probability.laws import Floats, Law
from sojourn.probability.laws.numerics import legendre, times
from sojourn.queues.durations import MomentsOnly
from sojourn.queues.one_replica import replica_of
from sojourn.queues.special.nodes import is_listable, own_marks, rule_for
from sojourn.queues.special.outcomes import GROWING, outcome, pooled, shares_of, with_classes
from sojourn.queues.steady_state import Number, SteadyState

# Every class is evaluated at the nodes of all the classes. One with a density counts eight times.
MOST_EVALUATIONS = 1_500_000
# The waits climb steeply where these shares of the customers are larger.
STEEP = 0.4 ** np.arange(1.0, 36)
# In mean services. A heavy tail is followed this far.
FARTHEST = 1e90
STEP_NODES = 4


def covers(queue: Queue) -> bool:
    replica = replica_of(queue)
    if not replica or replica.discipline not in ("sjf", "srpt") or replica.servers > 1 or replica.room is not None:
        return False
    if not (replica.is_poisson and replica.is_patient and not replica.has_batches and 0 < replica.load < 1):
        return False
    services = [stream.service for stream in replica.streams]
    if not all(map(is_listable, services)):
        return False
    nodes = sum(len(law.corners) if law.is_discrete else 10 * len(law.corners) + 1000 for law in services)
    return nodes * sum(1 if law.is_discrete else 8 for law in services) <= MOST_EVALUATIONS


class Delays(NamedTuple):
    """For each size of customer, in units of the mean service."""

    delayed: Floats
    first: Floats
    """The mean time until it starts."""
    mean: Floats
    variance: Floats


def solve(queue: Queue) -> SteadyState:
    replica = replica_of(queue)
    assert replica
    rates, load, preempts = [stream.rate for stream in replica.streams], replica.load, replica.discipline == "srpt"
    service = pooled(rates, [stream.service for stream in replica.streams])
    unit = service.mean
    owns = [stream.service.scaled(1 / unit) for stream in replica.streams]
    sizes = pooled(rates, owns)
    marks = np.concatenate([_marks(law, load) for law in owns])
    rules = [rule_for(law, marks) for law in owns]
    grid = np.unique(np.concatenate([[0.0], marks, *(nodes for nodes, _ in rules)]))
    delays = _delays(sizes, load, grid, preempts)

    def part(rate: float, law: Law, nodes: Floats, weights: Floats) -> SteadyState:
        at = np.searchsorted(grid, nodes)
        delayed, first, means, variances = (each[at] for each in delays)
        is_heavy = (law if preempts else service).variance == math.inf
        mean = math.inf if is_heavy and not preempts else float(weights @ means)
        is_heavy = is_heavy or (not preempts and sizes.moment(3) == math.inf)

        def variance(values: Floats) -> float:
            return (
                math.inf if is_heavy else unit * unit * float(weights @ (variances + (values - weights @ values) ** 2))
            )

        spread = math.inf if law.variance == math.inf else variance(means + nodes)
        waiting = rate * unit * mean if rate else 0.0
        state = outcome(
            rate,
            law,
            Number(waiting + rate * law.mean),
            in_queue=Number(waiting),
            wait=MomentsOnly(unit * mean, variance(means)),
            response=MomentsOnly(unit * mean + law.mean, spread),
            delayed=float(weights @ delayed),
        )
        return state._replace(approximated=GROWING) if preempts and _is_cut_short(law, nodes, weights, first) else state

    classes = [part(each.rate, each.service, *rule) for each, rule in zip(replica.streams, rules, strict=True)]
    whole = classes[0]
    if len(classes) > 1:
        shares = shares_of(rates)
        nodes = np.concatenate([nodes for nodes, _ in rules])
        weights = np.concatenate([share * weights for share, (_, weights) in zip(shares, rules, strict=True)])
        whole = part(replica.rate, service, nodes[weights > 0], weights[weights > 0])
    whole = whole._replace(in_system=whole.in_system._replace(log_zero=math.log1p(-load)))
    return with_classes(whole, classes if len(classes) > 1 else [], spare=1 - load)


def _is_cut_short(law: Law, nodes: Floats, weights: Floats, first: Floats) -> bool:
    """Whether the sizes past the last mark matter to the mean, or to a finite variance."""
    far = nodes > FARTHEST / 1e3
    if not far.any():
        return False
    terms = weights * (first if law.variance == math.inf else nodes * nodes)
    return float(terms[far].sum()) > 1e-8 * float(terms.sum())


def _marks(law: Law, load: float) -> Floats:
    if law.is_discrete:
        return own_marks(law)
    steep = STEEP[(1 - load) / 100 < STEEP]
    marks = [own_marks(law), law.quantile(1 - steep, steep)]
    last = float(law.rule[0][-1])
    if last < FARTHEST and float(law.tail_moment(2, last)) > 1e-12 * min(law.moment(2), 1.0):
        marks.append(np.geomspace(last, FARTHEST, math.ceil(math.log(FARTHEST / last) / 2) + 1))
    return np.concatenate(marks)


def _delays(sizes: Law, load: float, grid: Floats, preempts: bool) -> Delays:
    """With the mean service as the unit, `load` is also the arrival rate."""
    spare, squares = spare_before, squares_before = _spare(sizes, load, grid), load * sizes.head_moment(2, grid)
    if len(atoms := sizes.atoms[0]):
        # Sizes that are equal but for rounding are the same size.
        margins = 1e-14 * grid * np.isin(grid, atoms)
        after, before = grid + margins, np.nextafter(grid - margins, -1.0)
        spare, squares = _spare(sizes, load, after), load * sizes.head_moment(2, after)
        spare_before, squares_before = _spare(sizes, load, before), load * sizes.head_moment(2, before)
    with np.errstate(over="ignore", invalid="ignore"):
        if preempts:
            larger = sizes.sf(grid)
            delayed, second, third = (load * (sizes.head_moment(k, grid) + times(grid**k, larger)) for k in (1, 2, 3))
        else:
            delayed, second, third = (np.full(len(grid), load * sizes.moment(k)) for k in (1, 2, 3))
        first = second / (2 * spare_before * spare)
        variance = third / (3 * spare_before**2 * spare)
        variance += first * (squares / (spare_before * spare) + squares_before / spare_before**2 - first)
    if not preempts:
        return Delays(delayed, first, first, variance)
    interrupted, interrupted_variance = _interruptions(sizes, load, grid)
    return Delays(delayed, first, first + interrupted, variance + interrupted_variance)


def _spare(sizes: Law, load: float, points: Floats) -> Floats:
    """1 less the load of the sizes up to each point."""
    return (1 - load) + load * sizes.tail_moment(1, points)


def _interruptions(sizes: Law, load: float, grid: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of the time for which a customer is interrupted, summed along its work."""
    points, weights = legendre(1 if sizes.is_discrete else STEP_NODES)
    widths = np.diff(grid)
    left = grid[:-1, None] + widths[:, None] * points
    spare = _spare(sizes, load, left)
    means = widths * (load * sizes.head_moment(1, left) / spare @ weights)
    variances = widths * (load * sizes.head_moment(2, left) / spare**3 @ weights)
    return np.append(0.0, means.cumsum()), np.append(0.0, variances.cumsum())
