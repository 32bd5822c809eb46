"""A line that customers leave, followed through the wait v that a patient arrival would have.

v runs down with time. An arrival whose patience outlasts it joins, and v climbs until the crew's next completion.
The flows that climb and fall past each v obey linear equations, which are solved by the trapezoid rule on cells that
widen away from wherever the density changes fastest. A limit on places turns arrivals away with Erlang's loss
probability for those that came within v and still wait, which is exact for Poisson arrivals and exponential service.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import linalg, special

from sojourn.probability.laws import Floats, Law
from sojourn.queues.one_replica import Replica
from sojourn.queues.phases.algebra import Unsound, inverse, kron
from sojourn.queues.phases.levels import Levels
from sojourn.queues.phases.line import Spells
from sojourn.queues.tabulated import Tabulated

WIDENING = 1.1
FINEST = 0.03  # of the time between completions
CLIFFS = 3
# A signed fit may give negative flows of up to this share. Cutting off larger ones would lengthen the waits.
RIPPLE = 0.05
LARGEST = 1e50


class ImpatientLine:
    def __init__(self, levels: Levels, pace: float, replica: Replica) -> None:
        self._levels, self._edges = levels, _edges(replica, pace)
        lows, widths = self._edges[:-1], np.diff(self._edges)
        waited = np.transpose([_waited(stream.patience, self._edges) for stream in replica.streams])
        self._outlasting = np.clip(np.diff(waited, axis=0) / widths[:, None], 0.0, 1.0)
        self._admitted = _admitted(replica, np.r_[lows + widths / 2, self._edges[-1]])
        centres = (lows + widths / 2)[:, None]
        middle = np.transpose([_waited(stream.patience, centres[:, 0]) for stream in replica.streams])
        # Beyond the last edge nobody joins.
        self._wasted = np.vstack((np.maximum(middle - self._outlasting * centres, 0.0), waited[-1]))

        free, crew = levels.one_free, levels.crew
        rows = crew.size(levels.servers - 1)
        joining = np.array([kron(crew.starting[:rows], mark) for mark in levels.source.marks])
        counted = np.array([kron(np.eye(rows), mark) for mark in levels.source.marks])
        drifting = (levels.silent + levels.arriving)[:free, :free]
        self._last = np.asarray(linalg.solve_sylvester(levels.working, drifting, -levels.finishing), float)
        self.returns: Floats = self._last
        self._steps: list[Floats] = []
        for width, shares in zip(widths[::-1], (self._outlasting * self._admitted[:-1, None])[::-1], strict=True):
            joins, stays = np.tensordot(shares, joining, 1), drifting - np.tensordot(shares, counted, 1)
            self._cross(width / 2, joins, stays)

    def _cross(self, half: float, joins: Floats, stays: Floats) -> None:
        """From the returns at a cell's top to those at its bottom, by way of the mean flows up and down within it."""
        levels, above = self._levels, self.returns
        size, free = above.shape
        climbing, falling = np.eye(size) - half * levels.working, np.eye(free) - half * stays
        rising = np.eye(size) + half * levels.working
        equations = np.block(
            [[climbing, -rising @ above - half * levels.finishing], [-half * joins, falling - half * joins @ above]]
        )
        means = inverse(equations)[:size]
        onward = 2 * means[:, :size] - np.eye(size)
        self.returns = 2 * means[:, size:] - onward @ above
        # Every climb comes down again. In overload, rounding that breaks this would grow from cell to cell.
        self.returns[:, 0] += levels.closing - self.returns @ levels.closing[:free]
        self._steps.append(np.hstack((onward, 2 * half * means[:, size:])))

    def spells(self, entering: Floats) -> Spells:
        levels, size, shrunk = self._levels, len(entering), 1.0
        states = np.zeros((len(self._steps) + 1, levels.one_free))
        for cell, step in enumerate(reversed(self._steps)):
            both = entering @ step
            entering, states[cell] = both[:size], both[size:]
            if (largest := np.abs(entering).max()) > LARGEST:
                entering, states, shrunk = entering / largest, states / largest, shrunk / largest
        states[-1] = entering @ inverse(-levels.working) @ self._last
        rates = states @ levels.class_rates[: levels.one_free]
        admitted = rates * self._admitted[:, None]
        served = admitted[:-1] * self._outlasting
        # The common factor of all flows is negative where a signed fit takes a rare level just below 0.
        masses = served * np.sign(rates.sum())
        if -masses[masses < 0].sum() > RIPPLE * masses.sum() > 0:
            raise Unsound
        return Spells(
            time=float(states.sum(axis=0) @ levels.closing[: levels.one_free]),
            delayed=served.sum(axis=0),
            lost=(rates - admitted).sum(axis=0),
            abandoned=(admitted[:-1] - served).sum(axis=0) + admitted[-1],
            time_wasted=(admitted * self._wasted).sum(axis=0),
            delay=lambda classes: Tabulated.of_masses(self._edges, np.maximum(masses @ classes, 0.0)),
            lengths=None,
            shrunk=shrunk,
        )


def _waited(patience: Law | None, waits: Floats) -> Floats:
    """The mean time spent in line by an arrival that would have to wait so long."""
    return waits if patience is None else patience.head_moment(1, waits) + waits * patience.sf(waits)


def _admitted(replica: Replica, waits: Floats) -> Floats:
    if replica.room is None:
        return np.ones(len(waits))
    places = replica.room - replica.servers
    load = np.maximum(sum(stream.rate * _waited(stream.patience, waits) for stream in replica.streams), 1e-300)
    below, through = special.gammaincc(places, load), special.gammaincc(places + 1, load)
    # Far past the limit both underflow, and the places turn over as fast as they can.
    return np.asarray(np.where(through > 1e-200, below / np.maximum(through, 1e-200), places / (load + 1)))


def _edges(replica: Replica, pace: float) -> Floats:
    """Finest at 0, at the likeliest wait, and at the largest steps of the patience."""
    patiences = [stream.patience for stream in replica.streams if stream.patience]
    top = max((float(law.quantile(1 - 1e-10)) for law in patiences), default=0.0)
    if replica.room and any(stream.patience is None for stream in replica.streams):
        top = max(top, 1e3 * replica.room * pace)
    elif len(patiences) < len(replica.streams):
        top = max(top, 1e8 * replica.servers * pace)
    finest = FINEST * min([pace, *(law.mean for law in patiences if law.mean)])
    top = max(top, finest)

    def joining(waits: Floats) -> Floats:
        staying = sum(each.rate * (each.patience.sf(waits) if each.patience else 1.0) for each in replica.streams)
        return staying * _admitted(replica, waits)

    low, high = 0.0, top
    if replica.rate * pace > 1:
        for _ in range(8):
            trials = np.linspace(low, high, 64)
            crossing = min(max(int((joining(trials) * pace > 1).sum()), 1), len(trials) - 1)
            low, high = float(trials[crossing - 1]), float(trials[crossing])
    anchors = {0.0, high if low else 0.0}
    for law in patiences:
        values, shares = law.atoms
        anchors.update(values[each] for each in np.argsort(-shares)[:CLIFFS] if shares[each] > 0.05)
    points = sorted(each for each in anchors if each <= top)
    pieces = [points[-1] + _widening(max(finest, 1e-9 * points[-1]), top - points[-1])]
    for start, end in pairwise(points):
        if end - start > 1e-6 * finest + 1e-9 * end:
            half = _widening(max(finest, 1e-9 * end), (end - start) / 2)
            pieces += [start + half, end - half[:-1]]
    return np.unique(np.concatenate([[0.0], *pieces]))


def _widening(first: float, reach: float) -> Floats:
    """From 0 to `reach`, in steps that start at about `first`."""
    if reach <= 0:
        return np.zeros(1)
    count = max(math.ceil(math.log1p(reach / first * (WIDENING - 1)) / math.log(WIDENING)), 8)
    steps = WIDENING ** np.arange(count + 1.0) - 1
    return np.asarray(steps * (reach / steps[-1]))
