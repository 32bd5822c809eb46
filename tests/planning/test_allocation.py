import itertools
import random

import pytest

from sojourn import networks, planning
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.planning import SizingRequest
from sojourn.model.validation import parse
from tests.models import exponential, poisson, tandem, users


def chain(arrivals, tiers, counts=None):
    fields = [{"service": exponential(mean), "server_cost": price} for mean, price in tiers]
    counts = counts or [1] * len(tiers)
    return tandem(arrivals, **{f"s{n}": each | {"servers": counts[n]} for n, each in enumerate(fields)})


def allocate(network, *targets, **fields):
    return planning.size(parse(SizingRequest, {"network": network, "targets": targets, **fields}), planning.Formulas())


def erlang_c_response(load, servers, mean):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return mean + servers * blocking / (servers - load * (1 - blocking)) * mean / (servers - load)


@pytest.mark.parametrize("seed", range(4))
def test_a_dozen_tiers_get_what_a_table_of_every_cost_finds(seed):
    draw = random.Random(seed)
    tiers = [(draw.uniform(0.005, 0.3), draw.randint(1, 9)) for _ in range(12)]
    limit = sum(mean for mean, _ in tiers) * draw.uniform(1.02, 1.3)
    fastest = {0: 0.0}
    for mean, price in tiers:
        counts = range(int(100 * mean) + 1, int(100 * mean) + 20)
        options = [(price * count, erlang_c_response(100 * mean, count, mean)) for count in counts]
        totals = [(cost + more, time + own) for cost, time in fastest.items() for more, own in options]
        fastest = dict(sorted(totals, reverse=True))
    sizing = allocate(chain(poisson(100), tiers), {"metric": "response_time", "max": limit})
    assert (sizing.cost, sizing.optimal) == (min(cost for cost, time in fastest.items() if time <= limit), True)


def test_a_closed_network_gets_what_trying_every_allocation_finds():
    tiers, arrivals = [(0.3, 1), (0.8, 2), (0.2, 7)], users(12, exponential(2))

    def response(counts):
        solution = networks.solve(parse(Network, chain(arrivals, tiers, counts)), Report(percentiles=[]))
        return solution.metrics.response_time.mean

    fitting = [each for each in itertools.product(range(1, 7), repeat=3) if response(each) <= 1.5]
    sizing = allocate(chain(arrivals, tiers), {"metric": "response_time", "max": 1.5})
    assert (sizing.cost, sizing.optimal) == (min(a + 2 * b + 7 * c for a, b, c in fitting), True)


def test_targets_on_single_stations_and_bounds_hold_each_count():
    network = chain(poisson(10), [(0.33, 1), (0.01, 1), (0.75, 1)])
    sizing = allocate(network, {"metric": "utilization", "max": 0.5}, min=2)
    assert (sizing.allocation, sizing.optimal) == ({"s0": 7, "s1": 2, "s2": 15}, True)


def test_replicas_are_priced_by_their_servers():
    sizing = allocate(
        chain(poisson(10), [(0.33, 5), (0.75, 1)], [2, 4]), {"metric": "utilization", "max": 0.5}, vary="replicas"
    )
    assert (sizing.allocation, sizing.cost) == ({"s0": 4, "s1": 4}, 4 * 2 * 5 + 4 * 4)


def test_an_approximate_answer_proves_nothing():
    network = chain(poisson(10), [(0.33, 1), (0.75, 1)])
    network["stations"][0]["service"] = {"type": "lognormal", "mean": 0.33, "scv": 3}
    assert allocate(network, {"metric": "response_time", "max": 1.3}).optimal is False


def busy(station, **bounds):
    return {"metric": "utilization", "station": station, **bounds}


def test_a_station_that_has_to_stay_small_is_no_reason_to_give_up():
    sizing = allocate(chain(poisson(10), [(1, 1), (1, 1)]), busy("s0", min=0.7, max=0.9), busy("s1", max=0.5))
    assert (sizing.allocation, sizing.optimal) == ({"s0": 12, "s1": 20}, True)
    # Only a slow second station keeps these users away from the first.
    sizing = allocate(chain(users(10), [(1, 1), (1, 1)]), busy("s0", max=0.3), max=4)
    assert (sizing.allocation, sizing.optimal) == ({"s0": 4, "s1": 1}, True)


def test_where_more_servers_can_hurt_every_cheaper_allocation_is_tried():
    tiers = [(0.23, 1), (0.54, 4), (0.22, 2)]

    def fits(counts):
        solution = networks.solve(parse(Network, chain(users(3), tiers, counts)), Report(percentiles=[]))
        return solution.stations[0].metrics.response_time.mean <= 0.35 and solution.metrics.utilization <= 0.5673

    targets = {"metric": "response_time", "station": "s0", "max": 0.35}, {"metric": "utilization", "max": 0.5673}
    sizing = allocate(chain(users(3), tiers), *targets)
    cheapest = min(a + 4 * b + 2 * c for a, b, c in filter(fits, itertools.product(range(1, 6), repeat=3)))
    assert (sizing.cost, sizing.optimal) == (cheapest, True)
