"""The waits of many MMPP/M/c queues at once, at many counts of servers: quick enough to search over.

Time is in mean service times, so a rate is also a load. The levels with a free server are folded from the bottom up,
which all counts share. Where there are many, a few dozen stand for them, with steps that keep the drift and, as far as
they can, the variance (Kushner). The line above them is a sum of geometric terms.
"""

import numpy as np

from sojourn.traces.fitting.waits import TAILS, Waits
from sojourn.traces.log import Floats

_LEVELS = 30
_NEWTON_STEPS = 7


def waits_of(loads: Floats, generators: Floats, customers: Floats, servers: Floats) -> Waits:
    """For each model and phase: the work that arrives, and the `customers` that bring it. The chains are reversible."""
    same = np.eye(loads.shape[1])
    returning, below, step = _free_levels(loads, generators, customers, servers)
    loads, generators, counts = loads[:, None], generators[:, None], servers[:, None]
    gaps, modes = _line_modes(loads, generators, servers)

    # At the level where the last server is taken, a step up is one customer and a step down is `step`.
    _, down = _steps(loads, counts, 1.0, step[:, None])
    up = loads - counts + down * step[:, None]
    # The line is entered as from a level with the true rates, weighted so that the flows agree.
    entry = np.linalg.solve(modes.mT, (up / loads)[..., None] * same).mT
    first = entry * (1 - gaps)[..., None, :]
    balance = (
        generators - (up + down)[..., None] * same + down[..., None] * returning + counts[..., None] * first @ modes
    )
    terms = first / gaps[..., None, :]
    balance[..., 0] = 1 + down * below[..., 0] + (terms @ modes.sum(axis=-1)[..., None])[..., 0]
    full = np.linalg.inv(balance)[..., 0, :]

    seen = customers[:, None]
    weights = (full[..., None, :] @ entry)[..., 0, :] / gaps * (modes * seen[..., None, :]).sum(axis=-1)
    everyone = (full * (seen + down * below[..., 1])).sum(axis=-1) + (weights * (1 - gaps)).sum(axis=-1)
    weights, decays = weights / everyone[..., None], gaps * counts
    chance = np.maximum(weights.sum(axis=-1), 1e-300)
    return Waits(servers, chance, (weights / decays).sum(axis=-1), _percentiles(weights, decays))


def _steps(loads: Floats, busy: Floats, above: Floats | float, beneath: Floats) -> tuple[Floats, Floats]:
    """The rates of a step up by `above` and of one down by `beneath`."""
    drift = loads - busy
    variance = np.maximum(loads + busy, np.maximum(drift * above, -drift * beneath) * 1.0001)
    return (variance + drift * beneath) / (above * (above + beneath)), (variance - drift * above) / (
        beneath * (above + beneath)
    )


def _free_levels(loads: Floats, generators: Floats, customers: Floats, servers: Floats) -> tuple[Floats, ...]:
    """For a step down from each count: the phase on return, the time and the arrivals until then, and the step."""
    levels = np.union1d((np.linspace(0, np.sqrt(servers[-1]), _LEVELS) ** 2).round(), servers)
    steps, same = np.diff(levels), np.eye(loads.shape[1])
    ups, downs = _steps(loads, levels[:-1, None, None], steps[:, None, None], np.r_[1.0, steps[:-1]][:, None, None])
    ups[0], downs[0] = loads / steps[0], 0.0
    rewards = np.stack([np.ones_like(customers), customers], axis=-1)
    returning, below, found = np.zeros_like(generators), np.zeros_like(rewards), []
    for up, down in zip(ups[..., None], downs[..., None], strict=True):
        moves = (generators + down * returning) * (1 - same)
        # The diagonal is what the row loses, so that rounding cannot grow from level to level.
        stay = np.linalg.inv((moves.sum(axis=-1, keepdims=True) + up) * same - moves)
        returning, below = stay * up.mT, np.minimum(stay @ (rewards + down * below), 1e200)
        returning /= returning.sum(axis=-1, keepdims=True)
        found.append((returning, below))
    places = np.searchsorted(levels, servers) - 1
    return *(np.stack([found[place][part] for place in places], axis=1) for part in (0, 1)), steps[places]


def _line_modes(loads: Floats, generators: Floats, servers: Floats) -> tuple[Floats, Floats]:
    """Each term falls by 1 − y a place, where φ (c y² + y (Λ − c − Q) + Q) = 0. Gives the y > 0, and the rows φ."""
    size, counts = loads.shape[-1], servers[:, None, None]
    same = np.eye(size)
    companion = np.zeros((len(loads), len(servers), 2 * size, 2 * size))
    companion[..., :size, size:] = same
    companion[..., size:, :size] = -generators.mT / counts
    companion[..., size:, size:] = same + (generators.mT - loads[..., None] * same) / counts
    roots, vectors = np.linalg.eig(companion)
    order = np.argsort(roots.real, axis=-1)[..., size:]
    modes = np.take_along_axis(vectors.real[..., :size, :], order[..., None, :], axis=-1).mT
    return np.maximum(np.take_along_axis(roots.real, order, axis=-1), 1e-14), modes


def _percentiles(weights: Floats, decays: Floats) -> Floats:
    """By Newton's method on the logarithm of the tail, which is close to convex."""
    weights, decays = weights[..., None, :], decays[..., None, :]
    times = np.zeros((*weights.shape[:-2], len(TAILS)))
    for _ in range(_NEWTON_STEPS):
        terms = weights * np.exp(-decays * times[..., None])
        tail = np.maximum(terms.sum(axis=-1), 1e-300)
        pace = np.maximum((terms * decays).sum(axis=-1) / tail, decays[..., 0])
        times = np.maximum(times + np.log(tail / TAILS) / pace, 0.0)
    return times
