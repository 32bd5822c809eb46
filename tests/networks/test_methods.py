"""Which method answers, what the approximations reduce to, and each refusal."""

import pytest
from scipy.special import gammaincinv

from sojourn import networks
from sojourn.model.errors import NeedsSimulation, TooComplex, Unstable
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.validation import parse
from sojourn.networks import linearizer
from sojourn.networks.layout import layout_of
from sojourn.networks.workload import Workload
from tests.models import codes, constant, every, exponential, poisson, tandem, users
from tests.networks.models import gamma, network, served, solve

THINKING = exponential(5)


def workload(fields):
    return Workload(layout_of(parse(Network, fields)))


@pytest.mark.parametrize(
    ("arrivals", "station", "method"),
    [
        (poisson(0.5), {"service": gamma(1, 3), "discipline": "processor_sharing"}, "open_product_form"),
        (poisson(0.5), {"service": constant(1), "discipline": "lcfs_preemptive"}, "open_product_form"),
        (users(3), {"service": constant(1), "servers": 3}, "convolution"),
        (users(10**7, THINKING), served(1), "linearizer"),
        (users(3), {"service": constant(1)}, "linearizer"),
        (users(3), {"service": {"type": "general", "mean": 1, "scv": 1}}, "linearizer"),
        (poisson(0.5), {"service": constant(1)}, "decomposition"),
        (every(2), served(1), "decomposition"),
    ],
)
def test_only_product_form_is_called_exact(arrivals, station, method):
    solution = solve(tandem(arrivals, a=station, b=served(1)))
    is_exact = method in ("open_product_form", "convolution")
    assert (solution.method, solution.accuracy) == (method, "exact" if is_exact else "approximate")
    assert ("/metrics/response_time/mean" in solution.approximated) != is_exact
    assert ("no_product_form" in codes(solution)) == (not is_exact and arrivals.get("population") != 10**7)


def test_first_come_classes_with_their_own_means_are_approximate():
    slower = {"arrivals": poisson(0.1), "service": {"a": exponential(2)}}
    assert solve(network({"a": served(1), "b": served(1)}, x={"arrivals": poisson(0.1)}, y=slower)).approximated


@pytest.mark.parametrize("population", [30, 300, 3000])
def test_the_linearizer_is_near_the_exact_answer(population):
    fields = tandem(users(population, THINKING), a=served(2, 64), b=served(0.03), c=served(0.1, 2, replicas=2))
    found = linearizer.solve(workload(fields), Report())
    assert found.throughputs[0] == pytest.approx(solve(fields).metrics.throughput, rel=0.01)


@pytest.mark.parametrize("population", [10**6, 10**9])
def test_a_vast_population_saturates_the_bottleneck(population):
    metrics = solve(tandem(users(population, THINKING), a=served(2, 256), b=served(0.004))).metrics
    assert (metrics.throughput, metrics.response_time.mean) == pytest.approx((128, population / 128 - 5), rel=1e-5)


@pytest.mark.parametrize(
    ("arrivals", "fields", "named"),
    [
        (poisson(0.5), {"capacity": 3}, "'capacity' at 'a'"),
        (poisson(0.5), {"patience": exponential(1)}, "'patience'"),
        (poisson(0.5), {"discipline": "srpt"}, "'srpt'"),
        (poisson(0.5), {"replicas": 2, "dispatch": "shortest_queue"}, "'shortest_queue'"),
        (poisson(0.1, batch_size=constant(2)), {}, "'batch_size'"),
        (poisson(0.5), {"service": constant(1), "servers": 2, "discipline": "lcfs_preemptive"}, "general"),
        (poisson(0.1), {"service": {"type": "pareto", "shape": 1.5, "minimum": 1}}, "infinite variance"),
        (users(5), {"service": gamma(1, 9)}, "closed users"),
    ],
)
def test_a_field_that_no_method_accounts_for_needs_simulation(arrivals, fields, named):
    with pytest.raises(NeedsSimulation, match=f"{named}.*/v1/simulations") as refusal:
        solve(tandem(arrivals, a=served(1) | fields, b=served(1)))
    assert isinstance(refusal.value.facts["network"], Network)


def test_an_overloaded_station_of_a_mixed_network_is_named():
    with pytest.raises(Unstable, match="'b'"):
        solve(network({"a": served(0.1), "b": served(1)}, x={"arrivals": poisson(1)}, y={"arrivals": users(2)}))


def test_work_past_the_limits_is_refused():
    with pytest.raises(TooComplex, match="100,000 users"):
        solve(tandem(users(10**7), a=served(1, 2, speed_by_load=[1, 0.5]), b=served(1)))
    with pytest.raises(TooComplex, match="probabilities"):
        solve(tandem(poisson(0.5), **{f"s{index}": served(1) for index in range(20)}), pmf_length=100_000)


@pytest.mark.parametrize(
    ("arrivals", "fields", "code"),
    [
        (poisson(0.5), {"servers": 2}, "no_effect"),
        (poisson(0.5), {"service": {"type": "general", "mean": 1, "scv": 2}}, "shape_assumed"),
        (poisson(0.5), {"service": {"type": "pareto", "shape": 1.5, "minimum": 1}}, "infinite_variance"),
        (poisson(1 - 1e-10), {}, "ill_conditioned"),
        (users(3), {"service": constant(2)}, "lockstep"),
    ],
)
def test_what_the_answer_assumes_is_a_warning(arrivals, fields, code):
    shared = {"service": constant(1), "discipline": "processor_sharing"}
    solution = solve(tandem(arrivals, a=served(1, discipline="infinite_server") | fields, b=shared), percentiles=[99])
    assert codes(solution) == [code]


def test_a_station_that_nobody_visits_has_no_times():
    solution = solve(network({"a": served(1), "b": served(1)}, x={"arrivals": poisson(0.5), "visits": {"a": 1}}))
    unvisited = solution.stations[1]
    assert (unvisited.visits, unvisited.metrics.probability_empty, unvisited.metrics.response_time.mean) == (0, 1, None)


def test_bounds_need_no_formula_for_the_network():
    bounds = networks.bounds(parse(Network, tandem(poisson(9), a=served(1, 4, discipline="srpt"), b=served(0.1))))
    assert (bounds.max_throughput, bounds.min_response_time, bounds.saturation_population) == (4, 1.1, None)


@pytest.mark.parametrize(("arrivals", "quick"), [(poisson(0.5), True), (users(20), True), (users(50_000), False)])
def test_only_a_small_network_is_quick(arrivals, quick):
    assert (
        networks.is_quick(parse(Network, tandem(arrivals, a=served(1), b=served(1))), Report(percentiles=[])) is quick
    )


@pytest.mark.parametrize("population", [100, 10_000])
def test_a_cycle_of_two_equal_stations_takes_an_erlang_time_at_any_population(population):
    response = solve(tandem(users(population), a=served(1), b=served(1)), percentiles=[99]).metrics.response_time
    assert response.percentiles["p99"] == pytest.approx(gammaincinv(population + 1, 0.99), rel=0.002)
