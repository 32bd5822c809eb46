import pytest

from sojourn.queues import lindley
from sojourn.queues.phases import exact
from tests.models import codes, constant
from tests.queues.phases.models import by, gamma, queue, renewal, solve


def test_on_one_server_it_matches_the_phases():
    fields = queue(renewal(gamma(1.15, 1 / 8)), gamma(1, 1 / 6), 1)
    ours, truth = by(lindley, fields), by(exact, fields)
    assert (ours.delayed, ours.waiting_time.mean) == pytest.approx((truth.delayed, truth.waiting_time.mean), rel=2e-3)
    assert ours.response_time.quantile(0.999, 1e-3) == pytest.approx(
        truth.response_time.quantile(0.999, 1e-3), rel=2e-3
    )


def test_a_walk_of_single_steps_has_a_geometric_wait():
    # S − A is +1 with chance 0.3 and −1 with chance 0.7, so P(W ≥ n) is (3/7)ⁿ.
    gaps = {"type": "empirical", "values": [1, 3], "weights": [0.3, 0.7]}
    solution = solve(queue(renewal(gaps), constant(2), 1), times=[2.5])
    assert solution.method == "lindley"
    assert solution.metrics.waiting_time.mean == pytest.approx(3 / 4, rel=1e-3)
    assert solution.metrics.probability_wait == pytest.approx(3 / 7, rel=1e-5)
    assert solution.metrics.waiting_time.cdf == pytest.approx([1 - (3 / 7) ** 3], rel=1e-3)


def test_whole_gaps_and_uneven_whole_services_keep_their_ties():
    # S − A is +1 with chance 0.3 and −1 with chance 0.7 again, now from a service with an scv of 7/3.
    service = {"type": "empirical", "values": [0, 2], "weights": [0.7, 0.3]}
    metrics = solve(queue(renewal(constant(1)), service, 1)).metrics
    assert metrics.probability_wait == pytest.approx(3 / 7, rel=1e-5)
    assert metrics.waiting_time.percentiles["p99"] == pytest.approx(5, rel=0.01)


def test_a_smooth_fit_of_whole_gaps_and_services_warns():
    fields = queue(renewal({"type": "geometric", "p": 0.7}), {"type": "geometric", "p": 0.5}, 2)
    assert "rough_approximation" in codes(solve(fields))


def test_constant_servers_take_customers_in_turn():
    many, one = queue(renewal(gamma(0.0105, 0.3)), constant(1), 100), queue(renewal(gamma(1.05, 0.003)), constant(1), 1)
    assert solve(many).metrics.waiting_time.mean == pytest.approx(solve(one).metrics.waiting_time.mean, rel=5e-3)


@pytest.mark.parametrize("mean", [5e3, 5e10])
def test_nobody_waits_where_regular_gaps_dwarf_the_service(mean):
    gaps = {"type": "lognormal", "mean": mean, "std": 0.88}
    metrics = solve(queue(renewal(gaps), constant(1e-12), 8)).metrics
    assert metrics.probability_wait == pytest.approx(0, abs=1e-12)
    assert metrics.response_time.mean == pytest.approx(1e-12, rel=1e-6, abs=0)
