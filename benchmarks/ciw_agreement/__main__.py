"""Prints how many networks of each family agree. It fails if one differs under Sojourn's conventions."""

import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean

from benchmarks.ciw_agreement.conventions import SojournNode
from benchmarks.ciw_agreement.networks import random_network
from benchmarks.ciw_agreement.replay import BlockedTwiceError, FedNode, Visit, replay
from benchmarks.common import Fields, print_table, simulate
from sojourn.model import limits
from sojourn.model.errors import Deadlock
from sojourn.model.metrics import Metrics
from sojourn.model.solution import Solution

NETWORKS = 50
TOLERANCE = 1e-9
FAMILIES = {
    "priorities, patience, feedback": "priorities patience feedback",
    "priorities, patience, blocking": "priorities patience block",
    "preemption, feedback": "priorities preemption feedback",
    "blocking, feedback": "block feedback",
    "loss, feedback": "drop feedback",
    "shifts, patience": "shifts patience",
    "preemption, patience, blocking": "priorities preemption patience block",
    "all of them": "priorities preemption patience block drop shifts feedback",
}


def solve(network: Fields, seed: int) -> Solution | None:
    """None is a deadlock."""
    try:
        return simulate(network, seed=seed, replications=1, records=limits.RECORDS)
    except Deadlock:
        return None


def agrees(solution: Solution | None, network: Fields, seed: int, node_class: type[FedNode]) -> bool:
    try:
        requests, stuck = replay(network, seed, node_class)
    except (BlockedTwiceError, ValueError, AttributeError):  # the last two once Ciw has interrupted a blocked customer
        return False
    if solution is None or stuck:
        return solution is None and stuck
    ours, theirs = _visits(solution), [visit for request in requests for visit in request]
    return (
        len(ours) == len(theirs)
        and all(map(_same, sorted(ours, key=_order), sorted(theirs, key=_order)))
        and all(_same(_reported(metrics), _measured(stays)) for metrics, stays in _groups(solution, requests) if stays)
    )


def _visits(solution: Solution) -> list[Visit]:
    assert solution.simulation is not None
    return [Visit(**each.model_dump()) for each in solution.simulation.records]


def _order(visit: Visit) -> tuple[str, str, float, float]:
    return visit.station, visit.class_name, round(visit.arrival, 6), visit.end


def _same(ours: Sequence[object], theirs: Sequence[object]) -> bool:
    return all(
        math.isclose(one, other, abs_tol=TOLERANCE, rel_tol=0)
        if isinstance(one, float) and isinstance(other, float)
        else one == other
        for one, other in zip(ours, theirs, strict=True)
    )


def _groups(solution: Solution, requests: list[list[Visit]]) -> Iterator[tuple[Metrics, list[list[Visit]]]]:
    """The metrics of the whole, of each class and of each station, with the stays that they are about."""
    yield solution.metrics, requests
    for kind in solution.classes:
        yield kind.metrics, [each for each in requests if each[0].class_name == kind.name]
    for station in solution.stations:
        yield station.metrics, [[visit] for each in requests for visit in each if visit.station == station.name]


def _reported(metrics: Metrics) -> tuple[float | None, ...]:
    return metrics.probability_loss, metrics.probability_abandon, metrics.response_time.mean


def _measured(stays: list[list[Visit]]) -> tuple[float | None, ...]:
    outcomes = Counter(each[-1].outcome for each in stays)
    times = [each[-1].end - each[0].arrival for each in stays if each[-1].outcome == "served"]
    return outcomes["lost"] / len(stays), outcomes["abandoned"] / len(stays), fmean(times) if times else None


def compare(features: list[str], count: int) -> Counter[str]:
    totals: Counter[str] = Counter()
    for seed in range(count):
        network = random_network(seed, features)
        solution = solve(network, seed)
        totals["visits"] += len(_visits(solution)) if solution else 0
        totals["deadlocks"] += solution is None
        totals["same in Ciw"] += agrees(solution, network, seed, FedNode)
        totals["same with our conventions"] += agrees(solution, network, seed, SojournNode)
    return totals


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else NETWORKS
    results = {name: compare(features.split(), count) for name, features in FAMILIES.items()}
    print_table(
        [f"{count} networks with", *results["all of them"]],
        ([name, *(f"{total:,}" for total in totals.values())] for name, totals in results.items()),
    )
    sys.exit(any(totals["same with our conventions"] < count for totals in results.values()))
