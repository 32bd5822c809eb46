"""From what a customer finds on arriving at a station to the time that it spends there."""

from collections.abc import Callable
from typing import NamedTuple

from sojourn.networks.findings import Census, Count, Times, Visit, nobody
from sojourn.networks.workload import Call, Centre


class Found(NamedTuple):
    """What an arrival finds at its replica."""

    full: float
    """The chance that every server is busy."""
    turns: float
    """The mean number of completions before a server is free for it, were it to wait in order."""
    turns_variance: float
    effort: float = 1.0
    """The mean server time per unit of work, which `speed_by_load` moves away from 1."""
    stretch: float | None = None
    """The mean time present per unit of work. It is needed only where servers are shared and their speed varies."""


def visit_of(centre: Centre, call: Call, found: Found, first_come_times: Callable[[], Times] | None = None) -> Visit:
    """The means are exact under product form. So are the variances of a first-come wait and of a steady service."""
    server_time = call.mean * found.effort
    variance = call.variance * found.effort * found.effort
    # The load at which an open queue would have as long a line. Unlike the utilization, it stays below 1.
    slack = min(found.full / found.turns, 1.0) if found.turns else 1.0
    if not centre.has_line:
        stretch = found.stretch or found.effort + found.turns / centre.full_speed
        stay = call.mean * stretch
        slowdown = found.turns_variance / (centre.full_speed * stretch) ** 2
        # Exact for M/M/1 under processor sharing (Coffman, Muntz and Trotter).
        averaged = slowdown / (1 + slack)
        variance = call.variance * stretch * stretch * (1 + averaged) + stay * stay * averaged
        return Visit(0.0, 0.0, 0.0, stay, variance, server_time, stay * stay * averaged)
    turn = call.mean / centre.full_speed
    wait, delayed = found.turns * turn, found.full
    crowd = found.turns_variance * turn * turn
    wait_variance = crowd + wait * turn
    if centre.discipline == "fcfs":
        visit = Visit(delayed, wait, wait_variance, server_time, variance, server_time, crowd)
        return visit._replace(exact_times=first_come_times) if first_come_times else visit
    # In M/M/c, the order of service divides the second moment of the wait by this (Kingman; Riordan).
    evenness = (1 + slack) / 2 if centre.discipline == "random" else slack
    wait_variance = (wait_variance + wait * wait) / evenness - wait * wait
    if centre.discipline == "lcfs_preemptive":
        delayed = (delayed / (1 + delayed)) if wait else 0.0
    return Visit(delayed, wait, wait_variance, server_time, variance, server_time, crowd * slack)


def mean_census(rate: float, visit: Visit, length: int) -> Census:
    """By Little's law, from the rate of visits."""
    waiting = Count(rate * visit.wait) if rate * visit.wait else nobody(length)
    return Census(Count(rate * (visit.wait + visit.service)), waiting)
