"""Open networks without product form, one station at a time (after Whitt's Queueing Network Analyzer).

Each flow is described by its rate and the variability of its gaps (variance / mean²). Service, splitting and merging
change that variability linearly, so one linear system gives it at every station. Rates and utilizations are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn.model.metrics import Report
from sojourn.networks.erlang import waiting_probability
from sojourn.networks.findings import Census, Findings, StationFindings, Visit, census_of, summed_findings
from sojourn.networks.itineraries import moves_of
from sojourn.networks.visits import Found, mean_census, visit_of
from sojourn.networks.workload import Centre, Workload
from sojourn.probability.laws import Floats


class Offer(NamedTuple):
    """What all the classes together bring to one replica."""

    load: float
    service_mean: float
    service_variability: float


class Delay(NamedTuple):
    chance: float
    mean: float
    variance: float


def covers(workload: Workload) -> bool:
    return (
        not workload.closed
        and math.isfinite(sum(workload.arrival_variabilities))
        and all(
            not centre.factors and (centre.discipline == "fcfs" or centre.has_product_form) and centre.has_variance
            for centre in workload.centres
        )
    )


def solve(workload: Workload, report: Report) -> Findings:
    offers = [_offer(workload, centre) for centre in workload.centres]
    variabilities = _arrival_variabilities(workload, offers).tolist()
    stations = [
        _station(workload, centre, offer, 1 + (variability - 1) / centre.replicas, report.pmf_length)
        for centre, offer, variability in zip(workload.centres, offers, variabilities, strict=True)
    ]
    return summed_findings(workload.rates, stations, report.pmf_length, len(report.joint_states), independent=False)


def first_come_delay(offer: Offer, arrival_variability: float, servers: float) -> Delay:
    """The wait in one G/G/c queue. Its mean is Pollaczek and Khinchine's for M/G/1, and Erlang's for M/M/c."""
    utilization, arrivals, service = offer.load / servers, arrival_variability, offer.service_variability
    spare, both = 1 - utilization, arrivals + service
    chance = float(waiting_probability(np.array(offer.load), np.array(servers)))
    if not chance or both <= 0:
        return Delay(0.0, 0.0, 0.0)
    # Arrivals that are smoother than Poisson seldom meet (Krämer and Langenbach-Belz).
    smoothing = math.exp(-2 * spare * (1 - arrivals) ** 2 / (3 * utilization * both)) if arrivals < 1 else 1.0
    # On several servers the shape of the service matters less (Cosmetatos for M/D/c, and Kimura's interpolation).
    steady = 1 + min(spare * (servers - 1) * (math.sqrt(4 + 5 * servers) - 2) / (16 * offer.load), 1.0)
    pooling = 1 / (2 * service / (1 + service) + (1 - service) / (1 + service) / steady)
    if servers > 1 and arrivals != 1:
        # Among many servers, the number present has a variance of `peakedness` times its mean (Hayward).
        peakedness = max(1 + (arrivals - 1) * (1 / 2 + max(1 - service, 0.0) / 2), 0.05) ** (1 - 1 / servers)
        chance = float(waiting_probability(np.array(offer.load / peakedness), np.array(servers / peakedness)))
        smoothing **= 1 / servers
    mean = chance * offer.service_mean / (servers - offer.load) * both / 2 * smoothing * pooling
    if arrivals < 1:
        shift = (1 + arrivals + utilization * service) / (
            1 + utilization * (service + utilization * (4 * arrivals + service) - 1)
        )
    else:
        shift = 4 * utilization / (arrivals + utilization * utilization * (4 * arrivals + service))
    chance *= min(max(1 + (arrivals - 1) * spare * shift / servers, smoothing / 10), 1 / chance) if chance else 0.0
    # The variability of the wait of those that wait, as in M/G/1 with gamma service.
    shape = 2 * utilization - 1 + 4 * spare * (2 * service + 1) / (3 * (service + 1))
    return Delay(chance, mean, mean * mean * (shape + 1 - chance) / chance) if chance else Delay(0.0, 0.0, 0.0)


def _offer(workload: Workload, centre: Centre) -> Offer:
    flows = [(workload.rates[number] * call.visits, call) for number, call in centre.calls.items()]
    load = workload.open_load(centre)
    if not load:
        return Offer(0.0, 0.0, 1.0)
    total = sum(flow for flow, _ in flows)
    mean = load * centre.replicas / total
    variance = sum(flow / total * (call.variance + (call.mean - mean) * (call.mean - mean)) for flow, call in flows)
    return Offer(load, mean, variance / mean / mean)


def _arrival_variabilities(workload: Workload, offers: list[Offer]) -> Floats:
    """Solved for their excess over a Poisson stream's, which splitting and merging only scale."""
    size = len(offers)
    entries, moves = np.zeros((len(workload.rates), size)), np.zeros((size, size))
    outside = np.zeros(size)
    for number, (path, rate) in enumerate(zip(workload.layout.paths, workload.rates, strict=True)):
        entry, own = moves_of(path.routing)
        entries[number], moves = rate * entry, moves + rate * own
        outside += rate * entry * entry * (workload.arrival_variabilities[number] - 1)
    flows = entries.sum(axis=0) + moves.sum(axis=0)
    flows[flows == 0] = 1.0
    utilizations = np.array(
        [offer.load / centre.servers for offer, centre in zip(offers, workload.centres, strict=True)]
    )
    # Many streams that merge look Poisson, unless the station is so busy that it remembers each.
    streams = 1 / np.maximum(((np.vstack([entries, moves]) / flows) ** 2).sum(axis=0), 1e-9)
    merging = 1 / (1 + 4 * (1 - utilizations) ** 2 * (streams - 1))
    passed, added = np.transpose([_departures(*each) for each in zip(workload.centres, offers, strict=True)])
    carried = (moves / flows[:, None] * (moves / flows) * merging).T
    excess = np.linalg.solve(np.eye(size) - carried * passed, merging * outside / flows + carried @ added)
    variabilities: Floats = np.maximum(1 + excess, 0.0)
    return variabilities


def _departures(centre: Centre, offer: Offer) -> tuple[float, float]:
    """The share of its arrivals' excess variability that a station passes on, and the excess that it adds."""
    busy = (offer.load / centre.servers) ** 2
    if centre.is_delay:
        # Delays that differ by more than the gaps shuffle the stream, which makes it more like Poisson.
        return 1 / 2 + 1 / (2 + 2 * offer.load * math.sqrt(offer.service_variability)), 0.0
    if centre.has_product_form:
        return 1 - busy, 0.0
    return 1 - busy, busy * (offer.service_variability - 1) / math.sqrt(centre.servers * centre.replicas)


def _station(workload: Workload, centre: Centre, offer: Offer, variability: float, length: int) -> StationFindings:
    in_order = centre.discipline == "fcfs"
    delay = Delay(0.0, 0.0, 0.0)
    if offer.load and not centre.is_delay:
        delay = first_come_delay(
            offer if in_order else offer._replace(service_variability=1.0), variability, centre.servers
        )
    turn = offer.service_mean / centre.servers if delay.mean else 1.0
    turns = delay.mean / turn
    found = Found(delay.chance, turns, max(delay.variance / turn / turn - turns, 0.0))
    visits = {number: visit_of(centre, call, found) for number, call in centre.calls.items()}
    if in_order:
        crowd = delay.variance * offer.load / centre.servers
        visits = {
            number: Visit(*delay, call.mean, call.variance, call.mean, crowd) for number, call in centre.calls.items()
        }
    classes: dict[int, Census] = {
        number: mean_census(workload.rates[number] * call.visits, visits[number], length)
        for number, call in centre.calls.items()
    }
    census = census_of(list(classes.values()), length, independent=False)
    return StationFindings(census, visits, classes, offer.load + found.turns_variance)
