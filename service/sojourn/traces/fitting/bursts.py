"""An MMPP that makes customers wait as the log does.

Likelihood follows the many short gaps, while a queue is sized by a few large bursts. So the fit is to the replay's
waits, and an error is counted in servers: how many more or fewer the model needs for the same wait.

The chain has one base phase, from which each kind of burst starts and to which it returns. A burst of load r and
length d leaves a backlog of about (r − c) d at c servers. The log's own backlog is convex in c, so a few such lines
follow it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from sojourn.model.arrivals import MmppArrivals
from sojourn.traces.fitting.surrogate import waits_of
from sojourn.traces.fitting.waits import P99, TAILS, Waits, log_servers_at
from sojourn.traces.log import Floats

BURSTS = 3
# For each score. The 99th percentile is the usual target, and a log says least about what lies beyond it.
_WEIGHTS = np.array([0.3, 0.5, 1.0, 1.0, 2.0, 0.3, 1.0])
# Where the waits fall steeply, a small error in servers is a large one in time. This much of that counts as well.
_WEIGHT_OF_TIME = 0.04
_WEIGHT_OF_START = 0.01
_REACH = 9.0
_NUDGE = 1e-4
# The miss of a point that the surrogate cannot solve: large enough to turn the search back.
_UNSOLVED = 10.0
_FIRST_STEPS, _LATER_STEPS = 9, 16
# The share of the customers in each kind of burst, and its load as a power of the way from the mean to the peak.
_STARTS = (
    ((0.35, 0.15, 0.05), (0.4, 0.8, 1.2)),
    ((0.3, 0.3, 0.3), (0.6, 1.0, 2.0)),
    ((0.05, 0.03, 0.02), (0.6, 1.0, 1.5)),
)


class Aim(NamedTuple):
    """The waits to reproduce, at one mean service time."""

    waits: Waits
    mean_service: float
    shifts: Floats | float = 0.0
    """For each score, the logarithm of the servers that the true service needs, over what an exponential one does."""


class Traffic(NamedTuple):
    """The MMPP's mean rate, and the Poisson traffic of other classes beside it."""

    rate: float
    steady_rate: float = 0.0
    work_share: float = 1.0
    """How much of all the work the MMPP brings."""

    @property
    def whole_rate(self) -> float:
        return self.rate + self.steady_rate


def mmpp_of(point: Floats, rate: float) -> MmppArrivals:
    factors, generators = _chains(point[None])
    return MmppArrivals(type="mmpp", rates=(rate * factors[0]).tolist(), generator=generators[0].tolist())


def search(traffic: Traffic, aims: Sequence[Aim]) -> Floats:
    """The parameters for `mmpp_of`."""
    starts = [_start(traffic, aims[0], np.array(shares), np.array(powers)) for shares, powers in _STARTS]
    best, _ = min((_descend(traffic, aims, start, _FIRST_STEPS) for start in starts), key=lambda found: found[1])
    return improve(traffic, aims, best)


def improve(traffic: Traffic, aims: Sequence[Aim], point: Floats) -> Floats:
    return _descend(traffic, aims, point, _LATER_STEPS)[0]


def corrected(traffic: Traffic, aim: Aim, point: Floats, solved: Waits) -> Aim:
    """The aim, allowing for how the formulas' answers for this point differ from the surrogate's."""
    quick = _surrogate(traffic, aim, point[None])
    logs = np.log(solved.servers)
    shifts = np.clip(logs[:, None] - log_servers_at(quick.scores[0], quick.servers, solved.scores), -0.5, 0.5)
    columns = [
        np.interp(np.log(aim.waits.servers), logs[known], column[known]) if known.any() else 0 * aim.waits.servers
        for column, known in zip(shifts.T, solved.is_telling.T, strict=True)
    ]
    return aim._replace(shifts=np.column_stack(columns))


def _chains(points: Floats) -> tuple[Floats, Floats]:
    """Each phase's rate over the mean, and the generators.

    A point holds logarithms: of each burst's customers and of its time, over the base phase's, and of its length.
    """
    padded = np.pad(points.reshape(-1, 3, BURSTS), ((0, 0), (0, 0), (1, 0)))
    customers, times = special.softmax(padded[:, 0], axis=1), special.softmax(padded[:, 1], axis=1)
    generators = np.zeros((len(points), BURSTS + 1, BURSTS + 1))
    generators[:, 1:, 0] = np.exp(-padded[:, 2, 1:])
    generators[:, 0, 1:] = generators[:, 1:, 0] * times[:, 1:] / times[:, :1]
    return customers / times, generators - generators.sum(axis=2, keepdims=True) * np.eye(BURSTS + 1)


def _surrogate(traffic: Traffic, aim: Aim, points: Floats) -> Waits:
    factors, generators = _chains(points)
    loads = traffic.whole_rate * aim.mean_service * (1 - traffic.work_share + traffic.work_share * factors)
    servers = np.append(aim.waits.servers, np.ceil(1.3 * aim.waits.servers[-1]))
    return waits_of(loads, generators * aim.mean_service, traffic.steady_rate + traffic.rate * factors, servers)


def _start(traffic: Traffic, aim: Aim, shares: Floats, powers: Floats) -> Floats:
    """Each burst lasts long enough to leave the log's backlog, at a count of servers somewhat below its load."""
    servers, load = aim.waits.servers, traffic.whole_rate * aim.mean_service
    peaks = load * max(servers[-1] / max(load, 1.0), 1.2) ** powers / min(load, 1.0)
    times = shares / (1 + (peaks / load - 1) / traffic.work_share)
    counts = np.sqrt(peaks * load) if load < 1 else load + 0.6 * (peaks - load)
    backlogs = np.interp(counts, servers, aim.waits.percentiles[:, P99] * servers) + counts / 2
    lengths = aim.mean_service * backlogs / (peaks - counts) / 2
    return np.asarray(np.log(np.r_[shares / (1 - shares.sum()), times / (1 - times.sum()), lengths]))


def _misses(traffic: Traffic, aim: Aim, points: Floats) -> Floats:
    model, wanted = _surrogate(traffic, aim, points), aim.waits.scores
    scores = model.scores
    in_servers = log_servers_at(scores, model.servers, wanted) + aim.shifts - np.log(aim.waits.servers)[:, None]
    in_time = np.arcsinh(scores[:, :-1] - wanted)
    # Bursts cannot make more customers wait than they hold.
    in_reach = np.append(traffic.rate / traffic.whole_rate > 1.5 * TAILS, True)
    weights = _WEIGHTS * np.where(in_reach, 1.0, 0.05)
    telling = aim.waits.is_telling
    return np.hstack([(weights * in_servers)[:, telling], (_WEIGHT_OF_TIME * weights * in_time)[:, telling]])


def _descend(traffic: Traffic, aims: Sequence[Aim], start: Floats, steps: int) -> tuple[Floats, float]:
    def misses(moves: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                parts = [_misses(traffic, aim, start + np.clip(moves, -_REACH, _REACH)) for aim in aims]
            except np.linalg.LinAlgError:
                parts = [np.full((len(moves), 2 * aim.waits.is_telling.sum()), np.nan) for aim in aims]
        found: Floats = np.hstack([*parts, _WEIGHT_OF_START * moves])
        return np.where(np.isfinite(found), found, _UNSOLVED)

    def miss(move: Floats) -> Floats:
        return misses(move[None]).ravel()

    def slopes(move: Floats) -> Floats:
        found = misses(move + _NUDGE * np.eye(len(move) + 1, len(move), -1))
        return np.asarray((found[1:] - found[0]).T / _NUDGE)

    result = optimize.least_squares(miss, np.zeros(len(start)), slopes, max_nfev=steps, ftol=3e-3)
    return start + np.clip(result.x, -_REACH, _REACH), float(result.cost)
