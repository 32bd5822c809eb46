"""Lindley's recursion W ← (W + S − A)+ on a lattice, for the regular queues whose detail a few phases cannot follow.

With a constant service, the servers take the customers in turn, so each is a one-server queue whose gap A is the sum
of c gaps. The law of W is a Wiener–Hopf factor of that of S − A, which the logarithm of its Fourier series separates.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize, special

from sojourn.model.queue import Queue
from sojourn.probability.laws import Exponential, Floats, Law
from sojourn.queues.fates import Fate, Outcome, steady_state_of
from sojourn.queues.heavy_tails import tail_index
from sojourn.queues.one_replica import Replica, replica_of
from sojourn.queues.phases.coverage import in_order
from sojourn.queues.steady_state import Number, SteadyState
from sojourn.queues.tabulated import Tabulated

# For larger scvs a fit in phases is as good, and has no limit on the load.
REGULAR_GAPS, REGULAR_SERVICE = 1.0, 0.5
STEPS_PER_SPREAD, FEWEST_STEPS = 40, 4
MOST_POINTS = 2**19
MOST_VALUES = 1_000
TABLE_CELLS = 1_000
NOISE = 1e-11
RAREST = 1e-9
# A tilted tail is followed until it has fallen by e to this power.
REACH = 20


class Lattice(NamedTuple):
    step: float
    points: int
    tilt: float
    """Per step. Weighting S − A by exp(tilt × value) makes its series smaller than 1, and both tails fall fast."""


def covers(queue: Queue) -> bool:
    replica = in_order(queue)
    if not (replica and replica.is_patient and replica.room is None) or replica.has_batches:
        return False
    if len(replica.streams) > 1 or (replica.replicas > 1 and not replica.takes_turns):
        return False
    gap, service = _gap(queue), replica.streams[0].service
    has_steps = gap is not None and gap.is_discrete and service.is_discrete
    is_regular = has_steps or service.variance <= REGULAR_SERVICE * service.mean**2
    if service.is_random and (replica.servers > 1 or not is_regular):
        return False
    if gap is None or not (gap.is_discrete or gap.variance < REGULAR_GAPS * replica.replicas * gap.mean**2):
        return False
    return tail_index(service) > 4 and _lattice(gap, service, replica.servers * replica.replicas) is not None


def solve(queue: Queue) -> SteadyState:
    replica, gap = in_order(queue), _gap(queue)
    assert replica is not None
    assert gap is not None
    service, servers = replica.streams[0].service, replica.servers * replica.replicas
    lattice = _lattice(gap, service, servers)
    assert lattice is not None
    fate = _fate(
        _waits(gap, service, servers, lattice), lattice.step, is_discrete=gap.is_discrete and service.is_discrete
    )
    return steady_state_of(replica, Outcome(fate, [], *_numbers(replica))).inexact()


def _gap(queue: Queue) -> Law | None:
    """Between the arrivals at the whole queue. Replicas that take turns are so many more servers that do."""
    replica = replica_of(queue)
    if replica is None or replica.is_poisson:
        return None
    stream = replica.streams[0]
    gap = stream.arrivals or Exponential(rate=stream.rate * replica.replicas)
    return gap if isinstance(gap, Law) else None


def _lattice(gap: Law, service: Law, servers: int) -> Lattice | None:
    """Wide enough for both tails once they are tilted, and as fine as that allows."""
    variance, spare = servers * gap.variance + service.variance, servers * gap.mean - service.mean
    if not variance:
        return None
    longest = float(service.quantile(1 - RAREST))
    (gaps, gap_weights), (services, service_weights) = gap.rule, service.rule

    def log_transform(log_tilt: float) -> float:
        tilt = math.exp(log_tilt)
        served = special.logsumexp(tilt * np.minimum(services, longest), b=service_weights)
        return float(served + servers * special.logsumexp(-tilt * gaps, b=gap_weights))

    steepest = 30 / math.sqrt(variance)
    bounds = math.log(min(1e-3 * spare / variance, 1e-3 / longest, steepest / 2)), math.log(steepest)
    tilt = math.exp(optimize.minimize_scalar(log_transform, bounds=bounds, options={"xatol": 0.1}).x) * 0.9
    width = 2 * (spare + longest - service.lowest + 10 * math.sqrt(variance) + REACH / tilt)
    spread = math.sqrt(variance / servers)
    if width * FEWEST_STEPS > spread * MOST_POINTS:
        return None
    step = max(spread / STEPS_PER_SPREAD, width / MOST_POINTS)
    if (unit := _common_unit(gap, service)) >= step:
        step = unit / math.floor(unit / step)
    return Lattice(step, min(fft.next_fast_len(math.ceil(width / step), real=True), MOST_POINTS), tilt * step)


def _common_unit(gap: Law, service: Law) -> float:
    """What every value of both laws is a multiple of, or 0. A lattice that holds them all keeps every tie."""
    values = np.r_[gap.atoms[0], service.atoms[0]] if gap.is_discrete and service.is_discrete else []
    if not 0 < len(values) <= MOST_VALUES:
        return 0.0
    largest = max(values)
    fractions = [Fraction(value / largest).limit_denominator(10_000) for value in values]
    if not np.allclose(np.array(fractions, float) * largest, values, rtol=1e-12, atol=0):
        return 0.0
    return float(largest) / math.lcm(*(each.denominator for each in fractions))


def _waits(gap: Law, service: Law, servers: int, lattice: Lattice) -> Floats:
    """The probability of each point of the lattice (Spitzer's identity)."""
    step, points, tilt = lattice
    served, log_served = _series(service, lattice, tilt)
    between, log_between = _series(gap, lattice, -tilt)
    # The lattices start at each law's lowest value. What that leaves is shared between the two nearest points.
    whole, part = divmod((service.lowest - servers * gap.lowest) / step + 1e-9, 1.0)
    angles = np.arange(len(served)) * (-2j * np.pi / points)
    shift = np.exp(angles * (whole % points)) * (1 - part + part * np.exp(tilt + angles))
    size = math.exp(log_served + servers * log_between + whole * tilt)
    rises = -fft.irfft(np.log(1 - size * served * np.conj(between) ** servers * shift), points)[: points // 2]
    rises[0] = 0.0
    untilted = np.exp(-tilt * np.arange(len(rises)))
    waits = fft.irfft(np.exp(fft.rfft(rises, points) - rises @ untilted), points)[: len(rises)] * untilted
    return np.asarray(waits, float)


def _series(law: Law, lattice: Lattice, tilt: float) -> tuple[np.ndarray, float]:
    """The Fourier series of the tilted law, scaled to a total of 1, and the logarithm of its true total.

    Each value is shared between its two nearest points, which keeps the mean.
    """
    count = min(math.ceil((float(law.quantile(1 - RAREST)) - law.lowest) / lattice.step) + 2, lattice.points // 2)
    beyond = -np.diff(law.excess(law.lowest + lattice.step * np.arange(count + 1))) / lattice.step
    masses = np.maximum(-np.diff(np.r_[1.0, beyond]), 0.0)
    with np.errstate(divide="ignore"):
        logs = np.log(np.where(masses > 1e-4 * RAREST, masses, 0.0)) + tilt * np.arange(count)
    log_total = float(special.logsumexp(logs))
    return fft.rfft(np.exp(logs - log_total), lattice.points), log_total


def _fate(waits: Floats, step: float, *, is_discrete: bool) -> Fate:
    masses = waits[1:].copy()
    if not is_discrete:  # the half cell next to 0 was rounded to no wait at all
        masses = np.r_[min(masses[0] / 2, waits[0]), masses]
    after = masses[::-1].cumsum()[::-1]
    if after[0] < NOISE:
        return Fate()
    edges = np.maximum(np.arange(len(masses) + 1) + is_discrete - 0.5, 0.0) * step
    cells = max(int(np.argmax(after < NOISE * 1e-2)) or len(after), 1)
    starts = np.unique(np.geomspace(1, cells, TABLE_CELLS).astype(int)) - 1
    merged = np.maximum(np.add.reduceat(masses[:cells], starts), 0.0)
    delay = Tabulated.of_masses(np.r_[0.0, edges[starts[1:]], edges[cells]], merged)
    delayed = min(float(merged.sum()), 1.0)
    return Fate(1 - delayed, delayed, delay=delay)


def _numbers(replica: Replica) -> tuple[Number, Number]:
    return Number(math.nan, None, math.log1p(-replica.load) if replica.servers == 1 else None), Number(math.nan)
