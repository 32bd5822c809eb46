"""Open networks without product form: what they reduce to, and how close they come to the simulator."""

import math
from itertools import pairwise

import pytest
from scipy import stats

from sojourn import networks, queues
from sojourn.model.errors import NeedsSimulation
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from sojourn.networks import decomposition, stops
from sojourn.networks.layout import layout_of
from sojourn.networks.reporting import Reporter
from sojourn.networks.workload import Workload
from tests.models import codes, constant, exponential, poisson, simulate, tandem
from tests.networks.models import gamma, leaves, network, served, solve


def lognormal(mean, scv):
    return {"type": "lognormal", "mean": mean, "scv": scv}


def renewal(gap):
    return {"type": "renewal", "interarrival": gap}


def decomposed(fields, **report):
    """Also where the exact method would be chosen."""
    workload, report = Workload(layout_of(parse(Network, fields))), Report(**report)
    return Reporter(workload, decomposition.solve(workload, report), report, is_exact=False).solution("", [])


def waits(solution):
    return [each.metrics.waiting_time.mean for each in solution.stations]


@pytest.mark.parametrize("scv", [0, 0.25, 6])
def test_a_first_station_has_the_wait_of_pollaczek_and_khinchine(scv):
    solution = solve(tandem(poisson(0.7), a={"service": gamma(1, scv)}, b=served(1)))
    assert waits(solution)[0] == pytest.approx(0.7 / 0.3 * (1 + scv) / 2)


@pytest.mark.parametrize(
    ("arrivals", "station"),
    [
        (poisson(2.5), {"service": constant(2), "servers": 3, "speed": 2}),
        (poisson(1.5), {"service": lognormal(1, 3), "replicas": 2}),
        (renewal(lognormal(0.2, 3)) | {"speedup": 1.2}, {"service": lognormal(1, 2), "servers": 8}),
    ],
)
def test_a_first_station_has_the_answer_of_the_single_queue(arrivals, station):
    report = {"percentiles": [50, 99], "times": [2.0], "pmf_length": 3}
    ours = leaves(solve(tandem(arrivals, a=station, b=served(0.1)), **report).stations[0].metrics.model_dump())
    alone = leaves(queues.solve(parse(Queue, station | {"arrivals": arrivals}), Report(**report)).metrics.model_dump())
    for at in ("/response_time/variance", "/waiting_time/variance"):
        del ours[at], alone[at]
    assert ours == pytest.approx(alone)


def test_a_first_station_with_priorities_has_the_waits_of_cobham():
    stations = {"a": {"service": constant(1), "discipline": "priority"}, "b": served(0.5)}
    solution = solve(network(stations, x={"arrivals": poisson(0.3)}, y={"arrivals": poisson(0.5), "priority": 1}))
    found = [each.metrics.waiting_time.mean for each in solution.stations[0].classes]
    assert found == pytest.approx([0.4 / 0.7, 0.4 / 0.7 / 0.2])


def test_priorities_further_in_need_simulation():
    stations = {"a": served(0.5), "b": served(1, discipline="priority")}
    with pytest.raises(NeedsSimulation, match="'priority' at 'b'"):
        solve(network(stations, x={"arrivals": poisson(0.3)}, y={"arrivals": poisson(0.5), "priority": 1}))


@pytest.mark.parametrize("most_stops", [100, 6, 1])
def test_a_jackson_network_keeps_its_exact_means(most_stops, monkeypatch):
    monkeypatch.setattr(stops, "MOST_STOPS", most_stops)
    routes = [{"target": "b"}, {"source": "b", "target": "a"}, {"source": "a", "target": "b", "probability": 0.5}]
    fields = network(
        {"a": served(1, 6), "b": served(0.2), "c": served(0.4, discipline="processor_sharing")},
        x={"arrivals": poisson(1.5), "visits": {"a": 2.5, "b": 2, "c": 1}},
        y={"arrivals": poisson(0.5), "routes": routes},
    )
    ours, exact = (
        [each.metrics.response_time.mean for each in solution.stations]
        for solution in (decomposed(fields), solve(fields))
    )
    assert ours == pytest.approx(exact)


def test_the_convolution_of_equal_stations_in_tandem_is_an_erlang_time():
    fields = tandem(poisson(0.75), a=served(1), b=served(1), c=served(1))
    found = decomposed(fields, percentiles=[1, 50, 99.99]).metrics.response_time.percentiles
    assert list(found.values()) == pytest.approx(stats.gamma(3, scale=4).ppf([0.01, 0.5, 0.9999]), rel=1e-3)


@pytest.mark.parametrize("scv", [0, 4])
def test_a_station_that_feeds_itself_holds_as_many_as_one_with_the_whole_service(scv):
    routes = [{"target": "a"}, {"source": "a", "target": "a", "probability": 0.75}]
    solution = solve(network({"a": {"service": gamma(1, scv)}}, x={"arrivals": poisson(0.2), "routes": routes}))
    whole_scv = 0.75 + 0.25 * scv
    assert solution.metrics.number_in_queue.mean == pytest.approx(0.8**2 / 0.2 * (1 + whole_scv) / 2, rel=2e-3)


def test_a_bottleneck_feels_the_arrivals_and_not_the_service_before_it():
    fields = tandem(renewal(gamma(1, 4)), a={"service": constant(0.6)}, b=served(0.995))
    assert waits(solve(fields))[1] == pytest.approx(0.995**2 / 0.005 * (4 + 1) / 2, rel=0.02)


def test_variability_is_carried_to_the_next_station():
    smooth, plain, bursty = (
        waits(solve(tandem(poisson(0.8), a={"service": gamma(1, scv)}, b=served(1))))[1] for scv in (0, 1, 4)
    )
    assert smooth < plain < bursty


def test_constant_services_in_tandem_wait_as_long_as_the_slowest_would_alone():
    stations = {name: {"service": constant(time)} for name, time in zip("abcd", (0.85, 0.5, 0.8, 0.9), strict=True)}
    solution = solve(tandem(poisson(1), **stations))
    assert waits(solution)[1:3] == [0, 0]
    assert solution.metrics.waiting_time.mean == pytest.approx(0.9**2 / 0.1 / 2, rel=0.05)


def test_requests_that_never_wait_take_exactly_their_services():
    solution = solve(
        tandem(poisson(0.1), a={"service": constant(1)}, b={"service": constant(0.7)}),
        percentiles=[50],
        times=[1.69, 1.7],
    )
    assert solution.metrics.response_time.percentiles["p50"] == 1.7
    assert solution.metrics.response_time.cdf == pytest.approx([0, 0.9])


@pytest.mark.parametrize("changed", "abc")
def test_more_servers_never_lengthen_the_response(changed):
    stations = {"a": {"service": lognormal(3, 3)}, "b": {"service": constant(3.5)}, "c": {"service": gamma(3.2, 0.5)}}
    times = []
    for servers in range(4, 10):
        sized = {name: each | {"servers": servers if name == changed else 5} for name, each in stations.items()}
        response = solve(tandem(renewal(gamma(1, 2)), **sized), percentiles=[99]).metrics.response_time
        times.append((response.mean, response.percentiles["p99"]))
    assert all(after[0] < before[0] and after[1] < before[1] * 1.001 for before, after in pairwise(times))


def test_a_search_finds_the_other_stations_solved(monkeypatch):
    def fields(servers):
        return tandem(
            poisson(0.71),
            a={"service": gamma(1, 2)},
            b={"service": gamma(1.1, 3)},
            c={"service": gamma(1, 2), "servers": servers},
        )

    solve(fields(1))
    solved, solve_replica = [], queues.solve_replica
    monkeypatch.setattr(queues, "solve_replica", lambda queue: solved.append(queue.servers) or solve_replica(queue))
    solve(fields(2))
    assert set(solved) == {2}


@pytest.mark.parametrize(
    "fields",
    [
        tandem(renewal(lognormal(1, 2)), a={"service": constant(0.6)}, b={"service": lognormal(3, 2), "servers": 4}),
        tandem(
            poisson(1),
            a={"service": gamma(0.5, 0.3)},
            b={"service": lognormal(0.6, 3), "discipline": "processor_sharing"},
        ),
        network(
            {"a": {"service": lognormal(0.2, 2)}, "b": {"service": constant(0.3), "servers": 2}},
            x={"arrivals": poisson(0.6), "visits": {"a": 3, "b": 2.5}},
            y={"arrivals": poisson(0.4), "service": {"a": exponential(0.7), "b": gamma(2, 0.5)}},
        ),
    ],
)
def test_each_class_is_close_to_the_simulator(fields):
    solved, simulated = solve(fields, percentiles=[50, 99]), simulate(fields, customers=50_000)
    for ours, theirs in zip(solved.classes, simulated.classes, strict=True):
        found, expected = ours.metrics.response_time, theirs.metrics.response_time
        assert found.mean == pytest.approx(expected.mean, rel=0.06)
        assert found.percentiles == pytest.approx(
            {key: expected.percentiles[key] for key in found.percentiles}, rel=0.1
        )


def test_a_rough_station_is_named():
    solution = solve(tandem(poisson(1), a=served(0.1), b={"service": lognormal(3, 50), "servers": 4}))
    assert codes(solution) == ["no_product_form", "rough_approximation"]
    assert solution.warnings[1].detail.startswith("Station 'b'")


def test_a_wait_without_a_variance_still_has_percentiles():
    heavy = {"service": {"type": "pareto", "shape": 2.5, "minimum": 0.3}}
    solution = solve(tandem(poisson(1), a=heavy, b=served(0.1)), percentiles=[99])
    assert "infinite_variance" in codes(solution)
    alone = solution.stations[0].metrics.response_time.percentiles["p99"]
    assert alone < solution.metrics.response_time.percentiles["p99"] < alone + math.log(100) / 9


def test_a_network_whose_stations_need_solving_is_not_quick():
    fields = tandem(poisson(0.5), a={"service": lognormal(1, 2)}, b=served(1))
    assert not networks.is_quick(parse(Network, fields), Report(percentiles=[]))
