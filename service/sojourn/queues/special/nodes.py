"""Expectations of functions that change faster than a law's own rule can follow."""

import math
from collections.abc import Sequence

import numpy as np

from sojourn.probability.laws import Buckets, Floats, Law, Mixture
from sojourn.probability.laws.base import PANEL_NODES, panels
from sojourn.probability.laws.counts import Count, Multiples

MOST_VALUES = 2_000_000
MOST_BUCKETS = 20_000
# The values of a count span up to this many standard deviations.
COUNT_WIDTH = 50
# Where a law has more values than that would leave, each interval between marks is split into this many cells.
CELLS = 64

Rule = tuple[Floats, Floats]


def parts_of(law: Law) -> Sequence[tuple[float, Law]]:
    return list(zip(law.weights.tolist(), law.laws, strict=True)) if isinstance(law, Mixture) else [(1.0, law)]


def is_listable(law: Law) -> bool:
    """Whether a rule for the law is of a size to work with."""
    values = buckets = 0.0
    for _, part in parts_of(law):
        count = part.count if isinstance(part, Multiples) else part
        if isinstance(count, Count):
            values += COUNT_WIDTH * math.sqrt(count.variance)
        elif isinstance(part, Buckets):
            values, buckets = values + len(part.lows), buckets + len(part.lows) * (not part.is_discrete)
    return values <= MOST_VALUES and buckets <= MOST_BUCKETS


def rule_for(law: Law, marks: Floats) -> Rule:
    """Rising nodes and positive weights, for a function that is smooth between any two marks.

    What lies beyond the marks and the law's own rule is one node at each end, which has the right mean.
    """
    rules = [(share, *_rule(part, marks)) for share, part in parts_of(law)]
    nodes = np.concatenate([nodes for _, nodes, _ in rules])
    weights = np.concatenate([share * weights for share, _, weights in rules])
    order = nodes.argsort(kind="stable")
    order = order[weights[order] > 0]
    return nodes[order], weights[order]


def condensed(rule: Rule, marks: Floats) -> Rule:
    """A long list of values as two nodes for each narrow cell, with the same three moments (Gauss's rule).

    The marks are positive and span all but the first cell.
    """
    nodes, weights = rule
    used = marks[max(np.searchsorted(marks, nodes[0]) - 1, 0) : np.searchsorted(marks, nodes[-1]) + 1]
    if len(nodes) <= 2 * CELLS * len(used):
        return rule
    edges = np.append(used[:-1, None] + np.outer(np.diff(used), np.arange(CELLS) / CELLS), used[-1])
    cells = np.searchsorted(edges, nodes)
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    sizes = np.diff(starts, append=len(nodes))
    masses = np.add.reduceat(weights, starts)
    weights = weights / masses.repeat(sizes)
    means = np.add.reduceat(weights * nodes, starts)
    scales = np.maximum(nodes[starts + sizes - 1] - nodes[starts], 1e-12 * means + 1e-300)
    offsets = (nodes - means.repeat(sizes)) / scales.repeat(sizes)
    squares = weights * offsets * offsets
    variances = np.add.reduceat(squares, starts) + 1e-100
    lean = np.add.reduceat(squares * offsets, starts) / variances / 2
    far = np.copysign(np.abs(lean) + np.sqrt(variances + lean * lean), lean)
    near = -variances / far
    points = np.maximum(np.concatenate((means + scales * far, means + scales * near)), 0.0)
    shares = np.concatenate((masses * (near / (near - far)), masses * (far / (far - near))))
    order = points.argsort()
    return points[order], shares[order]


def own_marks(law: Law) -> Floats:
    """Marks between which the law itself is smooth."""
    if law.is_discrete:
        return law.corners
    nodes = law.rule[0]
    return np.concatenate((nodes[:: PANEL_NODES // 2], nodes[-1:], law.corners))


def _rule(law: Law, marks: Floats) -> Rule:
    if law.is_discrete:
        return law.atoms
    edges = np.unique(np.concatenate((own_marks(law), marks)).clip(law.lowest, law.highest))
    edges = edges[edges > 0]
    below, above = law.cdf(edges), law.sf(edges)
    last = min(int(np.count_nonzero(above > 1e-300)) + 1, len(edges))
    edges, below, above = edges[:last], below[:last], above[:last]
    masses = np.maximum(np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)), 0.0)
    nodes, weights = panels(edges[:-1], edges[1:], PANEL_NODES)
    weights = weights * law.density(nodes) + np.finfo(float).tiny
    weights = masses[:, None] * (weights / weights.sum(axis=1, keepdims=True))
    first = min(float(law.head_moment(1, edges[0])) / below[0], edges[0]) if below[0] else 0.0
    end = max(float(law.tail_moment(1, edges[-1])) / above[-1], edges[-1] * (1 + 1e-15)) if above[-1] else 0.0
    return np.concatenate(([first], nodes.ravel(), [end])), np.concatenate((below[:1], weights.ravel(), above[-1:]))
