"""Joins the levels with a free server to the spells without one."""

import math
from collections.abc import Callable

import numpy as np

from sojourn.probability.laws import Floats
from sojourn.queues.durations import Duration
from sojourn.queues.fates import Fate, Outcome
from sojourn.queues.one_replica import Replica
from sojourn.queues.phases.algebra import Unsound
from sojourn.queues.phases.crew import Crew
from sojourn.queues.phases.delays import ExactDelay, Passage
from sojourn.queues.phases.finite_line import FiniteLine
from sojourn.queues.phases.impatient_line import ImpatientLine
from sojourn.queues.phases.levels import FreeLevels, Levels, free_levels
from sojourn.queues.phases.line import Lengths, Line, Spells
from sojourn.queues.phases.open_line import OpenLine
from sojourn.queues.phases.source import Source
from sojourn.queues.steady_state import Number

# A signed fit may miss a tiny share by this much, on either side of 0.
RIPPLE = 1e-4


def outcome_of(
    replica: Replica, source: Source, crew: Crew, *, exact: bool, by_places: bool = True, counts: Floats | None = None
) -> Outcome:
    """With `by_places`, a patient line with a capacity is followed place by place. Raises `Unsound`.

    `counts` is how many customers of each class one of the source's arrivals stands for, if not 1.
    """
    levels = Levels(source, crew, replica.servers)
    pace = replica.load / replica.rate / replica.servers
    with np.errstate(all="ignore"):
        line: Line
        if replica.is_patient and replica.room is None:
            line = OpenLine(levels, pace)
        elif replica.is_patient and replica.room and by_places:
            line = FiniteLine(levels, pace, replica.room - replica.servers)
        else:
            line = ImpatientLine(levels, pace, replica)
        free = free_levels(levels, line.returns, 1e-18 if exact else 1e-6)
        spells = line.spells(free.entering)
        free = free._replace(times=free.times * spells.shrunk, class_rates=free.class_rates * spells.shrunk)
        classes = np.eye(len(source.marks))
        whole = _fate(free, spells, classes.sum(axis=0) if counts is None else counts, exact=exact)
        alike = len(classes) == 1 or (replica.is_memoryless and replica.is_patient)
        fates = [] if alike else [_fate(free, spells, each, exact=exact) for each in classes]
    return Outcome(whole, fates, *_numbers(free, spells, replica.servers)) if counts is None else Outcome(whole, fates)


def _fate(free: FreeLevels, spells: Spells, classes: Floats, *, exact: bool) -> Fate:
    flows = np.array([free.class_rates, spells.delayed, spells.lost, spells.abandoned, spells.time_wasted]) @ classes
    shares = flows / flows[:4].sum()
    if not (np.isfinite(shares).all() and shares[:4].min() > -RIPPLE):
        raise Unsound
    shares = np.maximum(shares, 0.0)
    immediate, delayed, lost, abandoned, wasted = (shares / shares[:4].sum()).tolist()
    delay: Duration | None = None
    if delayed > (1e-280 if exact else 1e-16 * (1 - lost - abandoned)):
        found = spells.delay(classes)
        if 0 < found.mean < math.inf:
            delay = found if not isinstance(found, Passage) else ExactDelay(found) if exact else found.tabulated()
        elif exact or delayed > RIPPLE:
            raise Unsound
    return Fate(immediate + (0.0 if delay else delayed), delayed if delay else 0.0, lost, abandoned, wasted, delay)


def _numbers(free: FreeLevels, spells: Spells, servers: int) -> tuple[Number, Number]:
    """Their means are left to Little's law."""
    total = float(free.times.sum()) + spells.time
    shares = np.maximum(free.times / total, 0.0)
    empty = float(shares[0]) if free.lowest == 0 else 0.0
    log_empty = _log_share(empty, float(shares[1:].sum()) + spells.time / total)
    if spells.lengths is None:
        return Number(math.nan, None, log_empty), Number(math.nan)
    lengths: Lengths = spells.lengths
    queued, square, full = lengths.total / total, lengths.total_square / total, spells.time / total
    busy = free.lowest + np.arange(len(shares))
    mean = float(shares @ busy) + full * servers + queued
    apart = servers - mean
    variance = float(shares @ (busy - mean) ** 2) + full * apart * apart + 2 * apart * queued + square
    someone = max(lengths.beyond_zero / total, 0.0)
    nobody = float(shares.sum()) + max(float(lengths.first(1)[0]) / total, 0.0)

    def after(start: Floats, skipped: int) -> Callable[[int], Floats]:
        def pmf(length: int) -> Floats:
            rest = lengths.first(max(length - len(start), 0) + skipped)[skipped:] / total
            return np.append(start, np.maximum(rest, 0.0))[:length]

        return pmf

    return (
        Number(mean, max(variance, 0.0), log_empty, after(np.r_[np.zeros(free.lowest), shares], 0)),
        Number(queued, max(square - queued * queued, 0.0), _log_share(nobody, someone), after(np.array([nobody]), 1)),
    )


def _log_share(share: float, rest: float) -> float:
    """`rest` is 1 − `share`, from a sum of its own."""
    if share > 0.5:
        return math.log1p(-min(max(rest, 0.0), 0.5))
    return math.log(share) if share > 0 else -math.inf
