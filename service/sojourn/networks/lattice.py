"""Buzen's convolution over the lattice of population vectors, without subtraction and without overflow.

A node is a station, or thinking. Multiplying class r's demands by any θᵣ changes no probability. `tilt` finds the θ at
which the nodes, were they independent, would hold the whole population on average. Every term is then a probability,
those that matter are near the mode, and plain floats hold them at any population.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import toeplitz
from scipy.linalg.blas import dtbsv
from scipy.special import gammaln, xlogy

from sojourn.probability.laws import Floats
from sojourn.queues.replicas import convolve

TILT_STEPS = 200


class Node(NamedTuple):
    weights: Floats
    """Of 0, 1, … users being here."""
    shares: Floats
    """The chance that one of them is of each class."""
    head: int | None = None
    """From this count on, each weight is `ratio` times the last."""
    ratio: float = 0.0
    poisson_mean: float | None = None
    """Where the weights are Poisson, so that the classes are independent."""


def tilt(log_weights: Floats, copies: Floats, demands: Floats, populations: Floats, start: Floats) -> Floats:
    """θ, by Newton's method on a convex function. Each row of the first three is a node, or one of its `copies`."""
    counts = np.arange(log_weights.shape[1])

    def evaluate(logs: Floats) -> tuple[float, Floats, Floats]:
        loads = demands * np.exp(logs)
        totals = loads.sum(axis=1, keepdims=True)
        terms = log_weights + xlogy(counts, totals)
        peaks = terms.max(axis=1, keepdims=True)
        terms = np.exp(np.maximum(terms - peaks, -200.0))
        sums = terms.sum(axis=1, keepdims=True)
        value = copies @ (peaks + np.log(sums))[:, 0] - populations @ logs
        return float(value), terms / sums, loads / np.where(totals > 0, totals, 1.0)

    logs = np.log(start)
    value, pmfs, shares = evaluate(logs)
    for _ in range(TILT_STEPS):
        means = pmfs @ counts
        excess = copies * ((pmfs * (counts - means[:, None]) ** 2).sum(axis=1) - means)
        held = (copies * means) @ shares
        curvature = (shares.T * excess) @ shares + np.diag(held * (1 + 1e-9) + 1e-9)
        step = np.linalg.solve(curvature, populations - held)
        if step @ (populations - held) < 1 and (np.abs(held - populations) <= populations / 2).all():
            break
        step *= min(1.0, 4 / np.abs(step).max())
        while (trial := evaluate(logs + step))[0] > value and np.abs(step).max() > 1e-12:
            step /= 2
        logs, (value, pmfs, shares) = logs + step, trial
    return np.exp(logs)


class Lattice:
    def __init__(self, populations: Sequence[int]) -> None:
        self.shape = tuple(population + 1 for population in populations)
        self._axes = [np.arange(size) for size in self.shape]
        self.size = math.prod(self.shape)
        self._log_factorials = gammaln(np.arange(sum(self.shape)) + 1)

    def spread(self, values: Floats) -> Floats:
        """For each vector, the value for its total number of users."""
        return as_strided(values, self.shape, values.strides * len(self.shape), writeable=False)

    def by_total(self, here: Floats, elsewhere: Floats) -> Floats:
        """The sum of their products over the vectors of each total. Row r + 1 has one fewer of class r elsewhere."""
        if len(self.shape) == 1:
            return np.array([here * elsewhere, here * np.append(elsewhere[1:], 0.0)])
        from sojourn.networks.recurrence import sum_by_total  # Only several classes pay for loading the compiler.

        return np.asarray(sum_by_total(self._rows(here), self._rows(elsewhere), np.array(self.shape)))

    def by_class(self, table: Floats, axis: int) -> Floats:
        """The sum over the vectors with each number of one class."""
        sums: Floats = np.einsum("ijk->j", table.reshape(math.prod(self.shape[:axis]), self.shape[axis], -1))
        return sums

    def mixes(self, node: Node) -> Floats:
        """The chance of each vector at the node, given its total: a binomial for each class against the later ones."""
        table, factorials = np.ones(self.shape[-1]), self._log_factorials
        for axis in reversed(range(len(self.shape) - 1)):
            own, later = self._axes[axis][:, None], np.arange(sum(table.shape) - table.ndim + 1)
            share, later_share = node.shares[axis], node.shares[axis + 1 :].sum()
            both = share + later_share or 1.0
            logs = (xlogy(own, share / both) - factorials[own]) + (xlogy(later, later_share / both) - factorials[later])
            binomial = np.exp(logs + factorials[own + later])
            down, across = binomial.strides
            table = as_strided(binomial, self.shape[axis:], (down, *[across] * table.ndim), writeable=False) * table
        return table

    def complements(self, nodes: Sequence[Node], others: Floats | None = None) -> Iterator[Floats]:
        """For each node, the convolution of all the rest. Halving takes K log K steps in place of K²."""
        if len(nodes) == 1:
            yield self._unit() if others is None else others
            return
        first, second = nodes[: len(nodes) // 2], nodes[len(nodes) // 2 :]
        yield from self.complements(first, reduce(self.add, second, others))
        yield from self.complements(second, reduce(self.add, first, others))

    def add(self, table: Floats | None, node: Node) -> Floats:
        """The weight of each vector once this node joins those that gave the `table`."""
        if table is None:
            alone: Floats = self.mixes(node) * self.spread(node.weights)
            return alone
        if node.poisson_mean == 0:
            return table
        if len(self.shape) == 1:
            return self._add_to_one_class(table, node)
        if node.poisson_mean is not None:
            return self._add_poisson(table, node.poisson_mean * node.shares)
        # Horner's rule, in the operator that adds one user of a random class.
        last = int(np.flatnonzero(node.weights).max(initial=0)) if node.head is None else node.head
        total: Floats = table * node.weights[last]
        if node.head is not None:
            total = self._add_geometric(total, node.ratio * node.shares)
        for weight in node.weights[:last][::-1]:
            fewer, total = total, table * weight
            for axis in np.flatnonzero(node.shares).tolist():
                total[_cut(axis, slice(1, None))] += node.shares[axis] * fewer[_cut(axis, slice(-1))]
        return total

    def _unit(self) -> Floats:
        return np.eye(1, self.size).reshape(self.shape)

    def _add_to_one_class(self, table: Floats, node: Node) -> Floats:
        if node.head is None:
            return convolve(table, node.weights)
        total = convolve(table, node.weights[: node.head]) if node.head else np.zeros(len(table))
        tail = self._add_geometric(table * node.weights[node.head], np.array([node.ratio]))
        total[node.head :] += tail[: len(table) - node.head]
        return total

    def _add_poisson(self, table: Floats, means: Floats) -> Floats:
        for axis, mean in zip(self._axes, means, strict=True):
            pmf = np.exp(xlogy(axis, mean) - mean - gammaln(axis + 1))
            # Each product also turns the first axis into the last, so they end in their own order.
            table = table.reshape(len(axis), -1).T @ toeplitz(np.where(axis, 0.0, pmf), pmf)
        return table.reshape(self.shape)

    def _add_geometric(self, table: Floats, ratios: Floats) -> Floats:
        """Solves G(n) = table(n) + Σ ratiosᵣ G(n − eᵣ), and may overwrite the table."""
        if len(self.shape) == 1:
            return np.asarray(dtbsv(1, np.full((2, len(table)), -ratios[0], order="F"), table, lower=1, diag=1))
        from sojourn.networks.recurrence import accumulate

        rows = self._rows(table)
        accumulate(rows, np.array(self.shape), ratios)
        return rows.reshape(self.shape)

    def _rows(self, table: Floats) -> Floats:
        return np.ascontiguousarray(table).reshape(-1, self.shape[-1])


def _cut(axis: int, part: slice) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, part)
