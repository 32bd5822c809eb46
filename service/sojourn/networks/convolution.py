"""Closed and mixed product-form networks, exactly.

The chance of j users at a station is its own weight for j times the weight of the others being elsewhere. A user that
arrives finds the network as it would be without that user, and an open customer finds it as it is (arrival theorem).
"""

import math
from functools import reduce

import numpy as np

from sojourn.model import limits
from sojourn.model.errors import TooComplex
from sojourn.model.metrics import Report
from sojourn.networks import jackson
from sojourn.networks.closed_station import Outlook, Site, closed_station
from sojourn.networks.findings import Census, Count, Findings, StationFindings, count_of, summed_findings
from sojourn.networks.lattice import Lattice, Node, tilt
from sojourn.networks.replica import Replica, head_of
from sojourn.networks.workload import Centre, Workload
from sojourn.probability.laws import Floats

# Terms below 1e-150 are dropped, which only a sum this large can ignore.
LEAST_CONSTANT = 1e-100


def covers(workload: Workload) -> bool:
    return (
        bool(workload.closed)
        and workload.has_product_form
        and sum(workload.populations) <= limits.CLOSED_USERS
        and math.prod(population + 1 for population in workload.populations) <= limits.POPULATION_VECTORS
        and work(workload) <= limits.CONVOLUTION_WORK
    )


def work(workload: Workload) -> float:
    """About the nanoseconds that the means take."""
    users, classes = sum(workload.populations), len(workload.closed)
    vectors = math.prod(population + 1.0 for population in workload.populations)
    depth = math.log2(len(workload.centres) + 1) + 1
    first, *others = (workload.populations[number] + 1 for number in workload.closed)
    # Several classes need a square table as wide as a class's population.
    if others and max(vectors * first / others[0], max(first, *others) ** 2) > 5 * limits.NETWORK_TABLE:
        return math.inf
    total = depth * vectors * users / 8 if any(workload.think_times) else 0.0
    for centre in workload.centres:
        load = workload.open_load(centre)
        head = head_of(centre, load, 2 * users + 2)
        if load and not centre.is_delay and not set(centre.calls).isdisjoint(workload.closed):
            cells = head * min(head, 2 * users + 3)
            # Larger logarithms would leave the open classes' variances fewer than six digits.
            fits = cells <= limits.NETWORK_TABLE and max(head, users) <= limits.MIXED_STATES
            total += 100 * cells if fits else math.inf
        terms = users if centre.replicas > 1 else min(head, users)
        per_term = 1 / 8 if classes == 1 or centre.is_delay else classes
        total += (
            depth * vectors * (12 + terms * per_term)
            + 15 * classes * vectors * (1 + first / others[0] / 8 if others else 1)
            + 1500 * users
            + 300_000
        )
        total += math.log2(centre.replicas) * (users * users / 4 + 40_000)
    return total


def solve(workload: Workload, report: Report) -> Findings:
    closed, length = workload.closed, report.pmf_length
    populations = [workload.populations[number] for number in closed]
    lattice = Lattice(populations)
    scales, sites = _sites(workload, populations)
    outlooks = [
        _outlook(lattice, site.node, rest)
        for site, rest in zip(sites.values(), lattice.complements([site.node for site in sites.values()]), strict=True)
    ]
    *_, thinking = outlooks
    weights = sites[len(workload.centres)].node.weights[: len(thinking.rest)]
    throughputs = list(workload.rates)
    for number, scale, rest in zip(closed, scales, thinking.rest_on_arrival, strict=True):
        throughputs[number] = float(scale * (weights @ rest))
    by_index = dict(zip(sites, outlooks, strict=True))
    stations = [
        closed_station(workload, sites[index], by_index[index], throughputs, length)
        if index in sites
        else jackson.open_station(workload, centre, length)
        for index, centre in enumerate(workload.centres)
    ]
    findings = summed_findings(throughputs, stations, length, 0, independent=False)
    for number, pmf in zip(closed, thinking.class_pmfs, strict=True):
        findings.classes[number] = findings.classes[number]._replace(present=count_of(pmf[::-1], length))
    inside = count_of((weights * thinking.rest)[::-1], length)
    if len(closed) < len(throughputs):
        inside = Count(findings.census.present.mean, zero=_all_empty(inside, sites, stations))
    spreads = [0.0] * (len(stations) + 1)
    for index, outlook in by_index.items():
        spreads[index] = count_of(sites[index].node.weights * outlook.rest, 0).variance or 0.0
    return findings._replace(
        census=Census(inside, findings.census.waiting),
        joint_probabilities=_joint_probabilities(workload, lattice, sites, thinking.constant, report.joint_states),
        closed_spreads=spreads,
    )


def _sites(workload: Workload, populations: list[int]) -> tuple[Floats, dict[int, Site]]:
    """θ, and the stations that closed users visit, by index. Thinking comes last, as one more station."""
    users = sum(populations)
    centres = {index: each for index, each in enumerate(workload.centres) if each.calls.keys() & set(workload.closed)}
    rows = [[each.calls[n].demand if n in each.calls else 0.0 for n in workload.closed] for each in centres.values()]
    demands = np.array([*rows, [workload.think_times[number] for number in workload.closed]])
    centres[len(workload.centres)] = Centre("infinite_server", math.inf, 1, (), {})
    # With room for twice the users, a station that holds them all on average has weights that do not grow.
    replicas = [Replica(centre, workload.open_load(centre), 2 * users + 2) for centre in centres.values()]
    copies = np.array([float(centre.replicas) for centre in centres.values()])
    slowness = [each.stretch(users)[(users - 1) // each.centre.replicas] for each in replicas]
    start = np.array(populations) / (np.array(slowness) @ demands)
    logs = np.array([each.log_weights - each.log_weights[0] for each in replicas])
    scales = tilt(logs, copies, demands / copies[:, None], np.array(populations, float), start)
    return scales, {
        index: Site.of(replica, loads, users)
        for index, replica, loads in zip(centres, replicas, demands * scales, strict=True)
    }


def _outlook(lattice: Lattice, node: Node, complement: Floats) -> Outlook:
    mixes, axes = lattice.mixes(node), range(len(lattice.shape))
    # The flip pairs each vector here with what it leaves for the rest.
    elsewhere = np.flip(complement).copy()
    rest, *one_fewer = lattice.by_total(mixes, elsewhere)
    constant = float(node.weights @ rest)
    if not constant > LEAST_CONSTANT:
        raise TooComplex("The speeds vary too much with the load for this many users. Use /v1/simulations.")
    on_arrival = [each / constant for each in one_fewer]
    mixes *= elsewhere
    mixes *= lattice.spread(node.weights / constant)
    return Outlook(constant, rest / constant, on_arrival, [lattice.by_class(mixes, axis) for axis in axes])


def _all_empty(users: Count, sites: dict[int, Site], stations: list[StationFindings]) -> float:
    """Every user thinks, and no open customer is anywhere."""
    chance = users.zero or 0.0
    for index, station in enumerate(stations):
        chance *= sites[index].no_open_customers if index in sites else station.census.present.zero or 0.0
    return chance


def _joint_probabilities(
    workload: Workload, lattice: Lattice, sites: dict[int, Site], constant: float, states: list[list[int]]
) -> list[float | None]:
    """The same convolution, with each station's weights kept only for the number that it must hold."""
    unknown: list[float | None] = [None] * len(states)
    if not states:
        return unknown
    size = lattice.size * (len(lattice.shape) if len(lattice.shape) > 1 else 0.1)
    users = sum(workload.populations)
    steps = sum(min(count, users) + 5 for state in states for count in state)
    if steps * (size + 3000) > limits.CONVOLUTION_WORK or any(
        s.replica.load and s.others is not None for s in sites.values()
    ):
        return unknown
    chances = np.ones(len(states))
    for index, centre in enumerate(workload.centres):
        counts = [state[index] for state in states]
        if index in sites and sites[index].replica.load and max(counts) > limits.PMF_LENGTH:
            return unknown
        if index not in sites:
            if (marginal := jackson.marginal(workload, centre, counts)) is None:
                return unknown
            chances *= marginal
    *visited, (_, thinking) = sites.items()
    for number, state in enumerate(states):
        nodes = [Node(site.weights_with(state[index]), site.node.shares) for index, site in visited]
        table = reduce(lattice.add, nodes, lattice.add(None, thinking.node))
        chances[number] *= table.flat[-1] / constant
    return list(chances.tolist())
