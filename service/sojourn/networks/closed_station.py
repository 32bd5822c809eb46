"""A product-form station that closed users visit: its place in the convolution, and what follows from the result."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from sojourn.model import limits
from sojourn.networks.durations import Stages
from sojourn.networks.findings import Census, Count, StationFindings, Times, count_of, nobody, padded
from sojourn.networks.lattice import Node
from sojourn.networks.replica import DEVIATIONS, Replica
from sojourn.networks.visits import mean_census, visit_of
from sojourn.networks.workload import Workload
from sojourn.probability.laws import Floats
from sojourn.queues.replicas import convolve, pmf_of_sum, thin

# A geometric tail is followed by its recurrence only if it grows by less than e to this power.
MOST_GROWTH = 50


class Outlook(NamedTuple):
    """The rest of the network, as one station sees it."""

    constant: float
    rest: Floats
    """Times the station's weight for j users, this is the chance of j."""
    rest_on_arrival: list[Floats]
    """The same with one user fewer, for each closed class."""
    class_pmfs: list[Floats]
    """Of each closed class's number at the station."""


@dataclass(frozen=True)
class Site:
    replica: Replica
    node: Node
    """All the replicas together."""
    own: Floats
    """The weights of one replica."""
    others: Floats | None
    """The weights of the other replicas together."""

    @classmethod
    def of(cls, replica: Replica, loads: Floats, users: int) -> "Site":
        """`loads` are the tilted demands of the closed classes."""
        centre, total = replica.centre, float(loads.sum())
        shares = loads / total if total else np.full(len(loads), 1 / len(loads))
        logs = replica.log_weights - replica.log_weights[0] + xlogy(replica.counts, total / centre.replicas)
        logs -= np.logaddexp.reduce(logs)
        own = np.exp(logs[: users + 1])
        if centre.replicas > 1:
            others = pmf_of_sum(own, float(logs[0]), centre.replicas - 1)
            return cls(replica, Node(convolve(own, others), shares), own, others)
        if centre.is_delay:
            own = np.exp(logs[: users + 1] - logs[0] - total)
            return cls(replica, Node(own, shares, poisson_mean=total), own, None)
        ratio = total / (centre.full_speed - replica.load)
        if replica.head <= users and ratio < math.exp(MOST_GROWTH / users):
            return cls(replica, Node(own, shares, replica.head - 1, ratio), own, None)
        return cls(replica, Node(own, shares), own, None)

    @property
    def no_open_customers(self) -> float:
        """The chance of that, when no user is here."""
        return math.exp(-(self.replica.log_weights[0] + self.replica.log_scale) * self.replica.centre.replicas)

    def at_one_replica(self, rest: Floats) -> Floats:
        """The distribution of the number of users."""
        pmf = self.own * (rest if self.others is None else convolve(rest[::-1], self.others)[::-1])
        return pmf / float(pmf.sum())

    def weights_with(self, present: int) -> Floats:
        """The weight of each number of users, together with exactly this many present in all."""
        counts = self.replica.counts[: len(self.own)]
        if not self.replica.load:
            return np.where(counts == present, self.node.weights, 0.0)
        logs = self.replica.log_table(counts, np.array([float(present)]))[:, 0]
        weights: Floats = self.own * np.exp(logs - self.replica.log_weights[: len(counts)])
        return weights


def closed_station(
    workload: Workload, site: Site, outlook: Outlook, throughputs: list[float], length: int
) -> StationFindings:
    replica, centre = site.replica, site.replica.centre
    steady = site.at_one_replica(outlook.rest)
    joint = replica.joint(steady, limits.NETWORK_TABLE) if length and replica.load and site.others is None else None
    census = Census(_present(site, outlook, steady, joint, length), _waiting(site, steady, joint, length))
    visits, classes = {}, {}
    for number, call in centre.calls.items():
        place = workload.closed.index(number) if workload.populations[number] else None
        seen = steady if place is None else site.at_one_replica(outlook.rest_on_arrival[place])
        visits[number] = visit = visit_of(centre, call, replica.found(seen), partial(_times, replica, seen, call.mean))
        present, waiting = mean_census(throughputs[number] * call.visits, visit, length)
        if place is not None:
            present = count_of(outlook.class_pmfs[place], length)._replace(mean=present.mean)
        elif site.others is None and replica.load:
            share = min(throughputs[number] * call.demand / replica.load, 1.0)
            present = _open_class(replica, steady, joint, share, length)
        classes[number] = Census(present, waiting if len(centre.calls) > 1 else census.waiting)
    spread = census.present.variance if site.others is None else count_of(steady, 0).variance
    return StationFindings(census, visits, classes, spread or 0.0)


def _moments(pmf: Floats, means: Floats, variances: Floats) -> tuple[float, float]:
    """Of a number that has these means and variances for each number of users."""
    mean = float(pmf @ means[: len(pmf)])
    return mean, float(pmf @ (variances[: len(pmf)] + (means[: len(pmf)] - mean) ** 2))


def _present(site: Site, outlook: Outlook, steady: Floats, joint: Floats | None, length: int) -> Count:
    users, replica = site.node.weights * outlook.rest, site.replica
    if not replica.load:
        return count_of(users, length)
    means, variances = replica.open_moments(len(steady))
    mean, variance = _moments(steady, means + replica.counts[: len(steady)], variances)
    zero = float(users[0]) * site.no_open_customers
    if site.others is not None:
        return Count(mean * replica.centre.replicas, zero=zero)
    return Count(mean, variance, zero, None if joint is None else padded(joint.sum(axis=0), length))


def _waiting(site: Site, steady: Floats, joint: Floats | None, length: int) -> Count:
    centre = site.replica.centre
    if not centre.has_line:
        return nobody(length)
    mean, variance = _moments(steady, site.replica.line, site.replica.line_variance)
    if site.others is not None:
        return Count(mean * centre.replicas)
    present = steady if not site.replica.load else None if joint is None else joint.sum(axis=0)
    pmf = None if present is None or not length else padded(_beyond(present, int(centre.servers)), length)
    return Count(mean, variance, pmf=pmf)


def _beyond(pmf: Floats, count: int) -> Floats:
    """The distribution of the excess over a count."""
    return np.concatenate([[pmf[: count + 1].sum()], pmf[count + 1 :]])


def _open_class(replica: Replica, steady: Floats, joint: Floats | None, share: float, length: int) -> Count:
    mean, variance = _moments(steady, *replica.open_moments(len(steady)))
    pmf = None
    if joint is not None and joint.shape[1] * length <= limits.NETWORK_TABLE:
        customers = np.zeros(joint.shape[1])
        for users, row in enumerate(joint):
            customers[: len(row) - users] += row[users:]
        pmf = thin(customers, share, length)
    variance = share * share * variance + share * (1 - share) * mean
    return Count(share * mean, variance, None if pmf is None else float(pmf[0]), pmf)


def _times(replica: Replica, seen: Floats, mean: float) -> Times:
    """A first-come wait is a number of completions at full speed. So is a service, which each ends with chance 1/c."""
    centre, servers = replica.centre, int(replica.centre.servers)
    if replica.load:
        if (joint := replica.joint(seen, limits.NETWORK_TABLE // 10)) is None:
            return None, None
        seen = joint.sum(axis=0)
    turns, rate = _beyond(seen, servers - 1), centre.full_speed / mean
    if centre.factors or servers > limits.CLOSED_USERS:
        return Stages(turns, rate), None
    stages = np.arange(DEVIATIONS * (servers - 1) + 1)
    service = np.concatenate([[0.0], np.exp(xlogy(stages, 1 - 1 / servers)) / servers])
    return Stages(turns, rate), Stages(convolve(padded(turns, len(turns) + len(service)), service), rate)
