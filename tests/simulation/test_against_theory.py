"""Each estimate must lie within two half-widths (4.5 standard errors) of the exact value, which must be narrow."""

import math

import pytest

from tests.models import constant, every, exponential, mmc, poisson, simulate, tandem, users

MEAN, P99 = "response_time.mean", "response_time.percentiles.p99"
BURSTY = {"type": "mmpp", "rates": [0, 1], "generator": [[-1, 1], [1, -1]]}


def read(metrics, path):
    value = metrics.model_dump()
    for step in path.split("."):
        value = value[int(step) if step.isdigit() else step]
    return value


def require_near(part, expected):
    for path, exact in expected.items():
        assert abs(read(part.metrics, path) - exact) <= 2 * read(part.half_widths, path) + 1e-12, path
        assert read(part.half_widths, path) <= 0.06 * exact, path


def interrupted_poisson_response():
    """Those arrivals are a renewal process with transform (s + 1) / (s² + 3s + 1), so this is GI/M/1."""
    sigma = 0.5
    for _ in range(999):
        s = 1 - sigma
        sigma = (s + 1) / (s * s + 3 * s + 1)
    return 1 / (1 - sigma)


@pytest.mark.parametrize(
    ("queue", "expected"),
    [
        (
            mmc(0.5),
            {
                MEAN: 2,
                P99: 2 * math.log(100),
                "response_time.variance": 4,
                "response_time.cdf.0": 1 - math.exp(-1),
                "service_level.0": 1 - 0.5 * math.exp(-1),
                "service_level.1": 0.5,
                "probability_empty": 0.5,
                "number_in_system.variance": 2,
                "number_in_system.pmf.2": 0.125,
                "number_in_queue.pmf.0": 0.75,
            },
        ),
        (mmc(1, servers=3, capacity=3, service=constant(1)), {"probability_loss": 1 / 16, "throughput": 15 / 16}),
        (mmc(0.5, discipline="lcfs"), {MEAN: 2, "waiting_time.variance": 7}),
        (mmc(0.5, discipline="random"), {MEAN: 2, "waiting_time.variance": 4 / 0.75 - 1}),
        (mmc(0.5, discipline="lcfs_preemptive", service=constant(1)), {MEAN: 2, "service_time.mean": 1}),
        (mmc(0.5, discipline="processor_sharing", service=constant(1)), {MEAN: 2, "utilization": 0.5}),
        (mmc(0.5, discipline="round_robin", quantum=0.3), {MEAN: 2}),
        (mmc(3, discipline="infinite_server", service=constant(1)), {"number_in_system.variance": 3}),
        (mmc(1, patience=exponential(1)), {"probability_abandon": math.exp(-1), "number_in_system.mean": 1}),
        (mmc(2, replicas=4), {MEAN: 2, "utilization": 0.5, "number_in_system.variance": 8}),
        (mmc(1, replicas=2, dispatch="round_robin"), {MEAN: 2 / (math.sqrt(5) - 1)}),
        (mmc(2, replicas=3, dispatch="shortest_queue", capacity=1), {"probability_loss": 4 / 19}),
        (mmc(1, replicas=2, dispatch="power_of_two", capacity=1), {"probability_loss": 1 / 5}),
        (mmc(0.5, replicas=2, dispatch="fork_join"), {MEAN: (12 - 0.5) / 8 * 2, "busy_servers": 1, "throughput": 0.5}),
        (mmc(1, arrivals=users(2, constant(1))), {"throughput": 0.8, MEAN: 1.5}),
        (mmc(1, arrivals=poisson(0.25, batch_size=constant(2))), {"arrival_rate": 0.5, MEAN: 3}),
        (mmc(1, arrivals=poisson(2, batch_size={"type": "bernoulli", "p": 0.25})), {MEAN: 2}),
        (mmc(1, arrivals=BURSTY), {"arrival_rate": 0.5, MEAN: interrupted_poisson_response()}),
        (mmc(0.5e-90, 1e90), {MEAN: 2e90, "response_time.variance": 4e180}),
        (mmc(1e-3, 1e-9), {"utilization": 1e-12, MEAN: 1e-9}),
    ],
)
def test_a_queue_agrees_with_its_formula(queue, expected):
    customers = 300 if queue["service"] == exponential(1e-9) else 60_000
    require_near(simulate(queue, {"times": [2, 0], "pmf_length": 3}, customers=customers), expected)


def test_priority_classes_wait_as_cobham_says():
    classes = [{"name": name, "priority": rank, "arrivals": poisson(0.3)} for rank, name in enumerate(("gold", "tin"))]
    gold, tin = simulate({"classes": classes, "service": exponential(1), "discipline": "priority"}).classes
    require_near(gold, {"waiting_time.mean": 0.6 / 0.7, "utilization": 0.3})
    require_near(tin, {"waiting_time.mean": 0.6 / 0.7 / 0.4})


@pytest.mark.parametrize(
    "path",
    [
        {
            "routes": [
                {"target": "web"},
                {"source": "web", "target": "db", "probability": 0.6},
                {"source": "db", "target": "web"},
            ]
        },
        {"visits": {"web": 2.5, "db": 1.5}},
    ],
)
def test_a_network_has_jacksons_product_form(path):
    network = tandem(poisson(1), web={"service": exponential(0.2)}, db={"service": exponential(0.4)})
    network["classes"][0] |= path
    solution = simulate(network, {"joint_states": [[0, 0], [1, 2]]}, customers=30_000)
    require_near(solution, {MEAN: 2.5, "utilization": 0.6, "busy_servers": 1.1, "number_in_queue.mean": 1.4})
    require_near(solution.stations[0], {MEAN: 0.4, "throughput": 2.5})
    assert (solution.bottleneck, solution.stations[1].visits) == ("db", pytest.approx(1.5, rel=0.01))
    assert solution.joint_probabilities == pytest.approx([0.2, 0.036], abs=2 * max(solution.joint_half_widths))


def test_blocking_without_a_buffer_leaves_two_thirds_of_the_speed():
    second = {"service": exponential(1), "capacity": 1, "when_full": "block"}
    require_near(
        simulate(tandem(users(5), a={"service": exponential(1)}, b=second), customers=20_000), {"throughput": 2 / 3}
    )


def test_a_partial_cycle_of_a_schedule_brings_no_bias():
    """Half of the time the rate is 300 and otherwise 100, so three in four arrivals find the higher one."""
    arrivals = {"type": "schedule", "rates": [300, 100], "interval_length": 10}
    solution = simulate(mmc(1, 0.001, arrivals=arrivals), customers=5_000, warmup=0, replications=200)
    require_near(solution, {"arrival_rate": 200, "probability_wait": 0.75 * 0.3 + 0.25 * 0.1})


def test_departures_from_m_m_c_are_poisson_and_littles_law_holds():
    summary = simulate(mmc(2, servers=3)).simulation
    assert (summary.interdeparture.mean, summary.interdeparture.scv) == pytest.approx((0.5, 1), rel=0.01)
    assert (summary.little.number, summary.little.rate) == pytest.approx((26 / 9, 2), rel=0.02)
    assert 0 < summary.little.relative_gap < 1e-3
    assert summary.analytic.metrics.number_in_system.mean == pytest.approx(26 / 9)


def test_successive_waits_in_m_m_1_are_correlated_as_daley_says():
    first = simulate(mmc(0.5)).simulation.autocorrelation[0]
    assert (first.lag, first.value) == (1, pytest.approx(1 - 0.5**2 / (1.5 * 1.5) * 2, abs=0.02))


def test_an_idle_system_has_the_times_of_a_lone_arrival():
    metrics = simulate(mmc(0, service=constant(2)), {"pmf_length": 2}, customers=100).metrics
    assert (metrics.response_time.mean, metrics.waiting_time.mean) == (2, 0)
    assert (metrics.throughput, metrics.utilization, metrics.number_in_system.pmf) == (0, 0, [1, 0])


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs"])
def test_decimal_times_tie_however_long_the_run(discipline):
    queue = {"arrivals": every(0.1), "service": constant(0.3), "servers": 3, "capacity": 3, "discipline": discipline}
    metrics = simulate(queue, customers=2_000_000).metrics
    assert (metrics.probability_loss, metrics.response_time.percentiles["p99"]) == (0, 0.3)
