"""The exact methods, against closed forms, a Markov chain solved state by state, and Buzen's sum in 50 digits."""

import itertools
import math

import mpmath
import numpy as np
import pytest

from sojourn import queues
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from tests.models import constant, exponential, mmc, poisson, tandem, users
from tests.networks.models import gamma, leaves, network, random_product_form, served, solve


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-13)


def buzen(population, think_time, stations):
    """The throughput, and the mean number at the first station."""
    with mpmath.workdps(50):

        def weights(demand, servers):
            ratios = [mpmath.mpf(demand) / min(count, servers) for count in range(1, population + 1)]
            return list(itertools.accumulate(ratios, lambda a, b: a * b, initial=mpmath.mpf(1)))

        rest = weights(think_time, math.inf)
        for own in (weights(*station) for station in stations[1:]):
            rest = [mpmath.fdot(own[: count + 1], rest[count::-1]) for count in range(population + 1)]
        first = weights(*stations[0])
        total = mpmath.fdot(first, rest[::-1])
        mean = mpmath.fdot([count * weight for count, weight in enumerate(first)], rest[::-1]) / total
        return float(mpmath.fdot(first[:-1], rest[-2::-1]) / total), float(mean)


@pytest.mark.parametrize(
    ("population", "think_time", "stations"),
    [
        (1, 0, [(1, 1), (2, 1)]),
        (200, 1, [(1, 32), (0.02, 1)]),
        (400, 5, [(2, 128), (1, 64), (0.004, 1)]),
        (300, 0, [(1e-12, 1), (1e12, 3)]),
        (300, 1e12, [(1, 2), (1, 1)]),
    ],
)
def test_a_closed_network_keeps_its_digits(population, think_time, stations):
    fields = {f"s{index}": served(*station) for index, station in enumerate(stations)}
    solution = solve(tandem(users(population, exponential(think_time) if think_time else None), **fields))
    found = solution.metrics.throughput, solution.stations[0].metrics.number_in_system.mean
    assert found == pytest.approx(buzen(population, think_time, stations), rel=1e-9, abs=0)
    assert (solution.method, solution.accuracy) == ("convolution", "exact")


def test_a_mixed_network_agrees_with_its_markov_chain():
    """Two users pass shared `a` and then `b`. Open customers visit only `a`, whose speed varies."""
    factors, most = [1.0, 0.8, 1.3, 1.1], 70
    states = [state for state in itertools.product(range(3), range(3), range(most)) if state[0] + state[1] <= 2]
    index = {state: number for number, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for (a, b, guests), number in index.items():
        each = min(2 / max(a + guests, 1), 1) * factors[min(a + guests, 4) - 1]
        moves = {
            (a + 1, b, guests): (2 - a - b) / 3,
            (a - 1, b + 1, guests): a * each / 0.7,
            (a, b - 1, guests): min(b, 1) / 0.9,
            (a, b, guests + 1): 0.8,
            (a, b, guests - 1): guests * each / 1.2,
        }
        for target in moves.keys() & index.keys():
            generator[number, index[target]] += moves[target]
            generator[number, number] -= moves[target]
    generator[:, 0] = 1
    chances = np.linalg.solve(generator.T, np.eye(len(states))[0])
    a, b, guests = np.transpose(states)

    shared = served(0.7, 2, discipline="processor_sharing", speed_by_load=factors)
    visitors = {"arrivals": poisson(0.8), "visits": {"a": 1}, "service": {"a": exponential(1.2)}}
    fields = network({"a": shared, "b": served(0.9)}, users={"arrivals": users(2, exponential(3))}, guests=visitors)
    solution = solve(fields, pmf_length=3, joint_states=[[3, 1]])
    station = solution.stations[0]
    for part, counts in ((station, a + guests), (station.classes[0], a), (station.classes[1], guests)):
        number, mean = part.metrics.number_in_system, chances @ counts
        assert (number.mean, number.variance) == close((mean, chances @ (counts - mean) ** 2))
        assert number.pmf == close(np.bincount(counts, chances)[:3])
    assert station.metrics.busy_servers == close(chances @ np.minimum(a + guests, 2))
    assert solution.classes[0].metrics.throughput == close(chances @ (b > 0) / 0.9)
    assert solution.metrics.probability_empty == close(chances[index[0, 0, 0]])
    assert solution.joint_probabilities == close([chances @ ((a + guests == 3) & (b == 1))])


@pytest.mark.parametrize("populations", [(3, 80), (80, 3), (4, 9, 8, 2)])
def test_classes_that_are_alike_act_as_one(populations):
    stations = {"a": served(0.3, 4), "b": served(0.1), "c": served(0.2, replicas=3)}
    classes = {f"c{number}": {"arrivals": users(count, exponential(4))} for number, count in enumerate(populations)}
    report = {"pmf_length": 4, "joint_states": [[2, 1, 3]]}
    apart = solve(network(stations, **classes), **report)
    together = solve(tandem(users(sum(populations), exponential(4)), **stations), **report)
    assert apart.joint_probabilities == close(together.joint_probabilities)
    for ours, theirs in zip([apart, *apart.stations], [together, *together.stations], strict=True):
        known = {at: value for at, value in leaves(theirs.metrics.model_dump()).items() if value is not None}
        assert {at: leaves(ours.metrics.model_dump())[at] for at in known} == close(known)


def test_a_tandem_of_equal_queues_has_an_erlang_response():
    solution = solve(tandem(poisson(1), a=served(0.5), b=served(0.5), c=served(0.5)), times=[0.01, 3, 40])
    expected = [float(mpmath.gammainc(3, 0, time, regularized=True)) for time in (0.01, 3, 40)]
    assert solution.metrics.response_time.cdf == close(expected)
    assert solution.metrics.response_time.variance == close(3)
    assert solution.approximated == [
        f"{scope}/metrics/{path}" for scope in ("", "/classes/0") for path in ("waiting_time/cdf", "service_level")
    ]


def test_a_stiff_tandem_keeps_its_percentiles():
    solution = solve(tandem(poisson(0.5), a=served(1e-12), b=served(1)), percentiles=[99])
    assert solution.metrics.response_time.percentiles["p99"] == close(2 * math.log(100))


@pytest.mark.parametrize("middle", [served(1, 2), served(1, replicas=2), served(0.5, discipline="lcfs")])
def test_a_path_that_allows_overtaking_is_labelled(middle):
    solution = solve(tandem(poisson(1), a=served(0.5), b=middle, c=served(0.5)), percentiles=[99])
    assert "/metrics/response_time/percentiles" in solution.approximated
    assert solution.metrics.response_time.variance is None


def test_feedback_has_about_the_tail_that_takacs_variance_implies():
    routes = [{"target": "a"}, {"source": "a", "target": "a", "probability": 0.5}]
    times = np.linspace(0, 30, 601) ** 2
    solution = solve(network({"a": served(1)}, x={"arrivals": poisson(0.4), "routes": routes}), times=times.tolist())
    second = np.trapezoid(2 * times * (1 - np.array(solution.metrics.response_time.cdf)), times)
    # Var = [(1 − p²)μ + λp] / [(1 − p²)μ − λp] / ((1 − p)μ − λ)².
    assert second - 10**2 == pytest.approx(0.95 / 0.55 * 100, rel=0.1)


@pytest.mark.parametrize("queue", [mmc(3, servers=4), mmc(3, servers=2, capacity=5), mmc(3, patience=exponential(2))])
def test_a_network_of_one_station_is_that_queue(queue):
    station = {name: value for name, value in queue.items() if name != "arrivals"}
    solution = solve(tandem(queue["arrivals"], only=station), percentiles=[99], pmf_length=3, joint_states=[[2]])
    expected = queues.solve(parse(Queue, queue), Report(percentiles=[99], pmf_length=3)).metrics
    assert solution.metrics == solution.stations[0].metrics == solution.classes[0].metrics == expected
    assert solution.joint_probabilities == [expected.number_in_system.pmf[2]]


def test_a_closed_station_beside_a_delay_is_a_finite_source_queue():
    report = {"percentiles": [50, 99], "times": [0.5], "pmf_length": 4}
    delay = {"service": constant(3), "discipline": "infinite_server"}
    station = solve(tandem(users(12), a=served(1, 3), away=delay), **report).stations[0]
    queue = parse(Queue, {"arrivals": users(12, exponential(3)), **served(1, 3)})
    expected = queues.solve(queue, Report(**report)).metrics
    assert leaves(station.metrics.model_dump()) == pytest.approx(leaves(expected.model_dump()), rel=1e-8)


@pytest.mark.parametrize("seed", range(9))
def test_a_change_of_time_unit_changes_nothing_else(seed):
    fields = random_product_form(seed)
    before = solve(fields, percentiles=[99])
    for station in fields["stations"]:
        station["speed"] *= 1e12
    for arrivals in (each["arrivals"] for each in fields["classes"]):
        if "rate" in arrivals:
            arrivals["rate"] *= 1e12
        elif arrivals["think_time"]:
            arrivals["think_time"]["mean"] /= 1e12
    after = solve(fields, percentiles=[99])
    assert after.metrics.number_in_system.mean == close(before.metrics.number_in_system.mean)
    assert after.metrics.response_time.percentiles["p99"] * 1e12 == pytest.approx(
        before.metrics.response_time.percentiles["p99"]
    )


@pytest.mark.parametrize("arrivals", [poisson(50), poisson(0), users(50, exponential(1))])
def test_with_ten_million_servers_nobody_waits(arrivals):
    solution = solve(tandem(arrivals, a=served(1, 10**7), b=served(2, 10**7, replicas=10**7)))
    assert (solution.accuracy, solution.metrics.response_time.mean) == ("exact", close(3))


def test_a_mixed_network_near_full_load_has_the_closed_form():
    spare = 2.0**-28
    fields = network(
        {"a": {"service": gamma(1, 3), "discipline": "processor_sharing"}, "b": served(1)},
        guests={"arrivals": poisson(1 - spare), "visits": {"a": 1}},
        user={"arrivals": users(1)},
    )
    assert solve(fields).classes[1].metrics.response_time.mean == close(1 / spare + 1)


def test_bounds_follow_the_bottleneck():
    solution = solve(tandem(users(20, exponential(10)), a=served(0.4), b=served(1.5, 3), c=served(0.2)))
    assert solution.bottleneck == "b"
    assert solution.bounds.model_dump() == close(
        {"max_throughput": 2, "min_response_time": 2.1, "saturation_population": 24.2}
    )
