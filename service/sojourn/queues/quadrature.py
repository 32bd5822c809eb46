"""Integrals of a log-concave density, by Clenshaw–Curtis panels that keep the digits of both tails."""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from sojourn.model.errors import NotConverged
from sojourn.probability.laws import Floats
from sojourn.queues.durations import Tails

DEGREE = 24
# The nodes include both ends of a panel, so a cliff in the density cannot hide beside one.
NODES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))
WEIGHTS = np.array([0.0 if order % 2 else 1 / (1 - order * order) for order in range(DEGREE + 1)]) @ _COEFFICIENTS
LAST_COEFFICIENTS = _COEFFICIENTS[-2:].T.copy()

# In standard deviations from the mean. A log-concave tail falls at least exponentially on that scale.
_REACH = [2, 4, 6, 9, 12, 18, 26, 36, 48, 64, 96]
FIRST_EDGES = np.array([*(-each for each in reversed(_REACH)), 0, *_REACH], float)
# In mean service times. An exponential needs no finer panels than these, and is over by the last.
SERVICE_EDGES = np.array([72.0, 48.0, 28.0, 12.0])

TOLERANCE = 1e-8
NEGLIGIBLE = 1e-28
HALVINGS = 30
MOST_PANELS = 2000


class Panels:
    """A density on t ≥ 0 that is known up to a factor, with roughly this centre and spread.

    `noise` is the rounding error of the log-density near the centre, which no halving of a panel can remove.
    """

    _log_scale: float

    def __init__(self, log_density: Callable[[Floats], Floats], centre: float, spread: float, noise: float) -> None:
        self._log_density, self._centre, self._spread = log_density, centre, spread
        edges = centre + spread * FIRST_EDGES
        if edges[0] < 0:
            edges = np.concatenate(([0.0], edges[edges > 0]))
        starts, widths, values = self._refined(edges[:-1], edges[1:] - edges[:-1], TOLERANCE + 10 * noise)
        masses = values * WEIGHTS * (widths / spread)[:, None]
        total = masses.sum()
        self._log_scale += math.log(total)
        self._nodes = (starts[:, None] + widths[:, None] * NODES).ravel()
        self._masses = masses.ravel() / total
        shares = masses.sum(axis=1) / total
        self._edges: list[float] = [*starts.tolist(), float(starts[-1] + widths[-1])]
        self._before: list[float] = [0.0, *shares.cumsum().tolist()]
        self._after: list[float] = [*shares[::-1].cumsum()[::-1].tolist(), 0.0]
        self._widest = float(widths.max())

    def moments(self) -> tuple[float, float]:
        offsets = (self._nodes - self._centre) / self._spread
        shift = float(self._masses @ offsets)
        variance = float(self._masses @ (offsets - shift) ** 2)
        return self._centre + shift * self._spread, variance * self._spread * self._spread

    def tails(self, time: float) -> Tails:
        index = bisect_right(self._edges, time)
        if index in (0, len(self._edges)):
            return (1.0, 0.0, 0.0) if index else (0.0, 1.0, 0.0)
        _, masses, values = self._sampled([self._edges[index - 1], time, self._edges[index]])
        before, after = masses.sum(axis=1).tolist()
        return self._before[index - 1] + before, self._after[index] + after, float(values[1, 0]) / self._spread

    def followed_by(self, rate: float, time: float) -> tuple[float, float, float]:
        """Where an exponential time at this rate follows: the shares that are past both, in that one, and in this."""
        edges = self._edges
        index = bisect_right(edges, time)
        if index == 0:
            return 0.0, 0.0, 1.0
        # The panel that holds `time` is cut there, and those before it wherever the exponential is steep for them.
        kept, cuts = index - 1, [time]
        if rate * self._widest > SERVICE_EDGES[-1]:
            cuts += (time - SERVICE_EDGES / rate).tolist()
            kept = max(bisect_right(edges, cuts[1]) - 1, 0)
        nodes, masses = self._nodes[: kept * len(NODES)], self._masses[: kept * len(NODES)]
        waiting = self._after[min(index, len(edges) - 1)]
        if kept < len(edges) - 1:
            cuts = sorted([*edges[kept : index + 1], *(cut for cut in cuts if edges[0] <= cut < edges[-1])])
            new_nodes, new_masses, _ = self._sampled(cuts)
            if index < len(edges):
                waiting += float(new_masses[-1].sum())
                new_nodes, new_masses = new_nodes[:-1], new_masses[:-1]
            nodes, masses = np.concatenate((nodes, new_nodes.ravel())), np.concatenate((masses, new_masses.ravel()))
        exponents = np.minimum(nodes - time, 0.0) * rate
        return -float(masses @ np.expm1(exponents)), float(masses @ np.exp(exponents)), waiting

    def _sampled(self, edges: list[float]) -> tuple[Floats, Floats, Floats]:
        """The nodes of new panels between these edges, with the probability and the density (per spread) at each."""
        ends = np.array(edges)[:, None]
        widths = ends[1:] - ends[:-1]
        nodes = ends[:-1] + widths * NODES
        values = np.exp(self._log_density(nodes.ravel()) - self._log_scale).reshape(nodes.shape)
        return nodes, values * (widths * (WEIGHTS / self._spread)), values

    def _refined(self, starts: Floats, widths: Floats, tolerance: float) -> tuple[Floats, Floats, Floats]:
        """Halves each panel until a polynomial fits it. Returns those that hold anything, in order, with the values."""
        found: list[tuple[Floats, Floats, Floats]] = []
        for halvings in range(HALVINGS + 1):
            logs = self._log_density((starts[:, None] + widths[:, None] * NODES).ravel())
            if not found:
                self._log_scale = float(logs.max())
            values = np.exp(logs - self._log_scale).reshape(-1, len(NODES))
            heights = values.max(axis=1)
            errors = np.abs(values @ LAST_COEFFICIENTS).sum(axis=1)
            rough = (errors > tolerance * heights + NEGLIGIBLE) & (halvings < HALVINGS)
            done = ~rough & (heights > NEGLIGIBLE)
            found.append((starts[done], widths[done], values[done]))
            if not rough.any():
                break
            starts, widths = starts[rough], widths[rough] / 2
            starts, widths = np.concatenate((starts, starts + widths)), np.concatenate((widths, widths))
            if len(starts) > MOST_PANELS:
                raise NotConverged("The distribution of the wait did not reach its accuracy. Use /v1/simulations.")
        if len(found) == 1:
            return found[0]
        starts, widths, values = (np.concatenate(each) for each in zip(*found, strict=True))
        order = starts.argsort()
        return starts[order], widths[order], values[order]
