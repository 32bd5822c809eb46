import math

import numpy as np
import pytest
from scipy import integrate

from sojourn import planning
from sojourn.model.errors import NeedsSimulation
from sojourn.model.planning import SizingRequest
from sojourn.model.validation import parse
from sojourn.queues import birth_death
from sojourn.queues.phases import exact, fitted
from sojourn.queues.special import crommelin
from tests.models import codes, constant, exponential, poisson, simulate
from tests.queues.phases.models import BURSTY, by, gamma, lognormal, mmpp, queue, renewal, solve


def readings(state):
    wait, response = state.waiting_time, state.response_time
    return state.delayed, wait.mean, wait.quantile(0.99, 0.01), response.quantile(0.99, 0.01), state.in_system.variance


@pytest.mark.parametrize(
    ("method", "fields"),
    [
        (exact, queue(poisson(90), BURSTY, 100)),
        (exact, queue(renewal(gamma(0.4, 1 / 6)), gamma(1, 1 / 5), 3)),
        (exact, queue(mmpp(2, 14, 0.1, 0.3), gamma(1, 1 / 3), 10, capacity=25)),
        (crommelin, queue(poisson(285), constant(1), 300)),
    ],
)
def test_it_is_within_its_documented_error_of_the_exact_methods(method, fields):
    assert readings(by(fitted, fields)) == pytest.approx(readings(by(method, fields)), rel=0.05)


@pytest.mark.parametrize("fields", [{}, {"waiting_room": 6}])
@pytest.mark.parametrize(("rate", "patience"), [(9, 0.5), (14, 30), (200, 2), (5, 1e-3), (12, 1e4)])
def test_with_exponential_times_the_impatient_line_is_erlang_a(rate, patience, fields):
    fields = queue(poisson(rate), exponential(1), 10, patience=exponential(patience), **fields)
    ours, truth = (by(method, fields) for method in (fitted, birth_death))
    for name in ("delayed", "abandoned", "lost", "throughput"):
        assert getattr(ours, name) == pytest.approx(getattr(truth, name), rel=0.01)
    assert ours.in_queue.mean == pytest.approx(truth.in_queue.mean, rel=0.01)
    assert ours.waiting_time.mean == pytest.approx(truth.waiting_time.mean, rel=0.01)


@pytest.mark.parametrize(("rate", "patience"), [(11.0, 0.4), (14.0, 40.0)])
def test_a_fixed_patience_matches_the_integral_of_baccelli_and_hebuterne(rate, patience):
    servers = 10
    free = sum(rate**n / math.factorial(n) for n in range(servers)) / (rate ** (servers - 1) / math.factorial(9))

    def density(wait):
        return rate * math.exp(rate * min(wait, patience) - servers * wait)

    served, gone = integrate.quad(density, 0, patience)[0], integrate.quad(density, patience, math.inf)[0]
    metrics = solve(queue(poisson(rate), exponential(1), servers, patience=constant(patience))).metrics
    assert metrics.probability_abandon == pytest.approx(gone / (free + served + gone), rel=2e-3)
    waited = integrate.quad(lambda wait: wait * density(wait), 0, patience)[0]
    assert metrics.waiting_time.mean == pytest.approx(waited / (free + served), rel=5e-3)
    assert metrics.waiting_time.percentiles["p99"] <= patience


SIMULATED = {
    "a long tail": queue(renewal(gamma(0.3, 0.5)), lognormal(1, 2), 5),
    "steps": queue(renewal(lognormal(0.3, 2)), {"type": "empirical", "values": [0, 0.5, 0.5, 3]}, 5),
    "a light load in bursts": queue(renewal(lognormal(19, 6.7)), lognormal(1, 0.5), 1),
    "a capacity": queue(poisson(9), lognormal(1, 3), 10, capacity=14, speed=0.9),
    "patience": queue(renewal(gamma(0.05, 3)), gamma(1, 0.3), 20, patience=gamma(0.4, 0.5)),
    "batches": queue(poisson(1.5, batch_size={"type": "binomial", "trials": 5, "p": 0.6}), lognormal(1, 1), 8),
    "bursts": queue(mmpp(1, 12, 0.5, 1.5), lognormal(1, 1.5), 7),
    "replicas at random": queue(renewal(constant(0.1)), lognormal(1, 1), 4, replicas=4),
    "replicas in turn": queue(renewal(lognormal(0.5, 4)), gamma(1, 0.2), 1, replicas=4, dispatch="round_robin"),
    "regular replicas in turn": queue(poisson(3), constant(1), 1, replicas=4, dispatch="round_robin"),
    "regular and constant": queue(renewal(lognormal(0.22, 0.2)), constant(1), 5),
    "regular on one server": queue(renewal(constant(1.2)), lognormal(1, 0.1), 1),
    "a beat with pauses": queue(
        renewal({"type": "empirical", "values": [0.3, 0.6], "weights": [3, 1]}), constant(1), 3
    ),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_it_agrees_with_the_simulator(name):
    fields, report = SIMULATED[name], {"times": [0.5], "percentiles": [90]}
    solution, simulated = solve(fields, **report), simulate(fields, report, customers=60_000)
    assert solution.accuracy == "approximate"
    assert "/metrics/waiting_time" in solution.approximated

    def read(metrics):
        shares = metrics.probability_wait, metrics.probability_loss, metrics.probability_abandon
        times = metrics.waiting_time.mean, metrics.response_time.percentiles["p90"]
        return np.array([*shares, *times, *metrics.service_level, metrics.number_in_system.mean, metrics.utilization])

    ours, theirs, widths = read(solution.metrics), read(simulated.metrics), read(simulated.half_widths)
    assert (np.abs(ours - theirs) <= 0.03 * theirs + 1.5 * widths + 1e-12).all()


def test_a_fit_that_makes_an_empty_queue_slightly_negative_keeps_its_waits():
    gaps = {"type": "empirical", "values": [0.175, 0.793], "weights": [0.46, 0.54]}
    fields = queue(renewal(gaps), constant(1.232), 3, patience={"type": "weibull", "shape": 1.77, "scale": 1.15})
    simulated = simulate(fields, customers=20_000).metrics.waiting_time.mean
    assert solve(fields).metrics.waiting_time.mean == pytest.approx(simulated, rel=0.08)


def test_rare_long_services_of_one_length_on_many_servers():
    service = {"type": "empirical", "values": [0.5, 5.5], "weights": [0.9, 0.1]}
    # From 120 million simulated customers, with a standard error of 0.6%.
    assert solve(queue(poisson(40.8), service, 48)).metrics.waiting_time.mean == pytest.approx(0.0376, rel=0.08)


def test_classes_share_the_wait_and_keep_their_own_service():
    short, long = lognormal(0.3, 1), constant(2.8)
    classes = [
        {"name": "short", "arrivals": poisson(3), "service": short},
        {"name": "long", "arrivals": poisson(1), "service": long},
    ]
    first, second = (each.metrics for each in solve({"classes": classes, "servers": 7}).classes)
    assert first.waiting_time == second.waiting_time
    assert (first.service_time.mean, second.response_time.percentiles["p50"]) == (0.3, 2.8)


def test_another_order_keeps_the_means_and_gives_no_percentiles():
    fields = queue(poisson(8), lognormal(1, 2), 10)
    first_come, last_come = solve(fields).metrics, solve({**fields, "discipline": "lcfs"}).metrics
    assert last_come.waiting_time.mean == first_come.waiting_time.mean
    assert (last_come.waiting_time.variance, last_come.waiting_time.percentiles["p99"]) == (None, None)


@pytest.mark.parametrize(
    ("gap", "service"),
    [(constant, lognormal(1, 0.08)), (constant, gamma(1, 0.7)), (lambda mean: gamma(mean, 5), gamma(1, 0.1))],
)
def test_waits_fall_with_every_server_and_with_the_load(gap, service):
    def waits(load, servers):
        metrics = solve(queue(renewal(gap(1 / load)), service, servers), percentiles=[99]).metrics
        return metrics.probability_wait, metrics.waiting_time.mean, metrics.response_time.percentiles["p99"]

    by_servers = [waits(1.9, servers) for servers in (2, 3, 4, 5, 6, 8, 12, 30, 10_000_000)]
    by_load = [waits(load, 3) for load in np.linspace(2.97, 0.1, 14)]
    for series in (by_servers, by_load):
        assert (np.diff(series, axis=0) <= 1e-9).all()
    assert by_servers[-1][:2] == (0, 0)


@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_the_unit_of_time_changes_nothing(unit):
    def wait(unit):
        fields = queue(renewal(gamma(0.3 * unit, 2)), lognormal(unit, 2), 5)
        return solve(fields).metrics.waiting_time.percentiles["p99"] / unit

    assert wait(unit) == pytest.approx(wait(1.0), rel=1e-6)


@pytest.mark.parametrize(("servers", "mean_is_finite", "variance_is_finite"), [(2, 0, 0), (4, 1, 0), (9, 1, 1)])
def test_spare_servers_decide_which_moments_a_heavy_tail_makes_infinite(servers, mean_is_finite, variance_is_finite):
    solution = solve(queue(poisson(0.5), {"type": "pareto", "shape": 1.5, "minimum": 1}, servers))
    wait = solution.metrics.waiting_time
    assert (math.isfinite(wait.mean), math.isfinite(wait.variance)) == (mean_is_finite, variance_is_finite)
    assert "infinite" in codes(solution)
    assert 100 ** (1 / 1.5) <= solution.metrics.response_time.percentiles["p99"] < math.inf


@pytest.mark.parametrize(
    "fields",
    [
        queue(renewal(constant(0.035)), gamma(1, 0.03), 30),
        queue(renewal(constant(1), batch_size=constant(8)), lognormal(1, 0.5), 10),
        queue(poisson(5), lognormal(1, 50), 8),
        queue(renewal(constant(0.1)), {"type": "empirical", "values": [0.3, 1.7]}, 10, capacity=12),
    ],
)
def test_where_the_fit_is_rough_it_points_to_simulation(fields):
    (warning,) = [each for each in solve(fields).warnings if each.code == "rough_approximation"]
    assert "/v1/simulations" in warning.detail


def test_a_capacity_keeps_the_mean_wait_finite_under_any_tail():
    metrics = solve(queue(poisson(0.8), {"type": "pareto", "shape": 1.4, "minimum": 0.3}, 2, capacity=5)).metrics
    assert metrics.waiting_time.mean * metrics.throughput == pytest.approx(metrics.number_in_queue.mean)
    assert metrics.number_in_queue.mean < 3


def with_batches(batched_mean, single_mean):
    batched = {"name": "a", "arrivals": poisson(0.1, batch_size=constant(10)), "service": exponential(batched_mean)}
    return {
        "classes": [batched, {"name": "b", "arrivals": poisson(2), "service": exponential(single_mean)}],
        "servers": 6,
    }


def test_batches_of_far_longer_work_than_the_rest_need_simulation():
    with pytest.raises(NeedsSimulation):
        solve(with_batches(4, 0.1))


def test_the_service_time_is_that_of_those_who_get_in():
    solution = solve({**with_batches(1.3, 0.7), "capacity": 8})
    served = [each.metrics.throughput for each in solution.classes]
    assert solution.metrics.service_time.mean == pytest.approx(np.average([1.3, 0.7], weights=served))
    assert "/metrics/service_time" in solution.approximated
    assert "rough_approximation" in codes(solution)


def test_an_ordinary_queue_has_no_warning():
    assert solve(queue(poisson(120), {"type": "lognormal", "mean": 0.05, "std": 0.08}, 8)).warnings == []


def test_sizing_to_a_percentile_picks_the_simulators_count():
    fields = {"arrivals": renewal(gamma(0.1, 2)), "service": lognormal(1, 1)}
    target = {"metric": "waiting_time", "percentile": 99, "max": 1.3}
    servers = planning.size(parse(SizingRequest, {"queue": fields, "targets": [target]}), planning.Formulas()).value
    fewer, chosen = (simulate({**fields, "servers": count}).metrics.waiting_time for count in (servers - 1, servers))
    assert chosen.percentiles["p99"] <= 1.3 < fewer.percentiles["p99"]
