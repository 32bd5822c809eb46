import numpy as np
import pytest

from sojourn.model.errors import NotConverged
from sojourn.queues import erlang_c
from sojourn.queues.phases import exact
from tests.models import exponential, poisson, simulate
from tests.queues.phases.models import BURSTY, by, gamma, mmpp, queue, renewal, solve
from tests.queues.phases.reference import Reference

LOOPING = [0.7, 0.3], [[-3.0, 1.0], [0.5, -1.0]]
ARRIVALS = {
    "poisson": (poisson(1.2), [[-1.2]], [[1.2]]),
    "erlang": (renewal(gamma(0.8, 0.5)), [[-2.5, 2.5], [0, -2.5]], [[0, 0], [2.5, 0]]),
    "mmpp": (mmpp(0.2, 2.4, 0.5, 1), [[-0.7, 0.5], [1, -3.4]], [[0.2, 0], [0, 2.4]]),
}


@pytest.mark.parametrize("arrivals", ARRIVALS)
@pytest.mark.parametrize(("servers", "capacity"), [(2, 6), (3, 4), (3, None)])
def test_it_matches_the_chain_with_a_phase_for_each_server(arrivals, servers, capacity):
    given, silent, arriving = ARRIVALS[arrivals]
    service = {"type": "phase_type", "initial": LOOPING[0], "generator": LOOPING[1]}
    truth = Reference(silent, arriving, *LOOPING, servers, capacity or 70)
    solution = solve(queue(given, service, servers, capacity=capacity), times=[0.3, 6], pmf_length=5)
    metrics, counts = solution.metrics, np.arange(len(truth.pmf))
    assert (solution.method, solution.accuracy, solution.warnings) == ("matrix_analytic", "exact", [])
    assert metrics.probability_loss == pytest.approx(truth.lost, rel=1e-8, abs=1e-12)
    assert metrics.number_in_system.pmf == pytest.approx(truth.pmf[:5], rel=1e-8)
    for number, values in ((metrics.number_in_system, counts), (metrics.number_in_queue, (counts - servers).clip(0))):
        assert number.mean == pytest.approx(truth.pmf @ values, rel=1e-8)
        assert number.variance == pytest.approx(truth.pmf @ (values - number.mean) ** 2, rel=1e-8)
        assert number.pmf[:2] == pytest.approx(np.bincount(values, truth.pmf)[:2], rel=1e-8)
    for at, time in enumerate((0.3, 6)):
        tails = 1 - metrics.waiting_time.cdf[at], 1 - metrics.response_time.cdf[at]
        assert tails == pytest.approx(truth.tails(time), rel=1e-7)
    assert truth.tails(metrics.response_time.percentiles["p99"])[1] == pytest.approx(0.01, rel=1e-7)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (40, 1e-3), (40, 0.3), (2000, 0.99), (5, 1 - 1e-7)])
def test_with_one_phase_it_is_erlang_c(servers, load):
    fields = queue(poisson(servers * load), exponential(1), servers)
    ours, truth = by(exact, fields), by(erlang_c, fields)
    assert ours.delayed == pytest.approx(truth.delayed, rel=1e-8)
    assert ours.waiting_time.mean == pytest.approx(truth.waiting_time.mean, rel=1e-7)
    assert ours.in_system.variance == pytest.approx(truth.in_system.variance, rel=1e-7)
    assert ours.response_time.quantile(0.99, 0.01) == pytest.approx(truth.response_time.quantile(0.99, 0.01), rel=1e-7)


def test_a_load_too_near_full_for_six_digits_is_labelled():
    solution = solve(queue(poisson(3 * (1 - 1e-10)), BURSTY, 3))
    assert solution.accuracy == "approximate"
    # Kingman's limit: (1 + scv) / 2 services over the spare servers.
    assert solution.metrics.waiting_time.mean == pytest.approx((0.9 / 1.8**2 + 0.1 / 0.2**2) / 3e-10, rel=1e-3)


def test_an_overloaded_line_with_many_places_loses_what_it_cannot_serve():
    metrics = solve(queue(poisson(40), BURSTY, 4, capacity=500), percentiles=[]).metrics
    assert (metrics.probability_loss, metrics.busy_servers) == pytest.approx((0.9, 4))


def test_rates_that_no_float_can_hold_together_are_refused():
    with pytest.raises(NotConverged, match="too far apart"):
        by(exact, queue(poisson(8e99), {"type": "erlang", "phases": 3, "mean": 8e99}, 2, capacity=26))


def test_a_class_that_bursts_and_one_that_does_not_each_get_their_own_wait():
    classes = [{"name": "bursts", "arrivals": mmpp(0, 4, 0.5, 1.5)}, {"name": "steady", "arrivals": poisson(1)}]
    fields = {"classes": classes, "service": gamma(1, 0.5), "servers": 3}
    solution, simulated = solve(fields), simulate(fields, customers=50_000)
    assert solution.accuracy == "exact"
    for ours, theirs in zip(solution.classes, simulated.classes, strict=True):
        width = theirs.half_widths.waiting_time.mean
        assert ours.metrics.waiting_time.mean == pytest.approx(theirs.metrics.waiting_time.mean, abs=2 * width)


def test_dealing_in_turn_gives_each_replica_erlang_gaps():
    dealt = solve(queue(poisson(4.5), BURSTY, 2, replicas=3, dispatch="round_robin"))
    alone = solve(queue(renewal(gamma(1 / 1.5, 1 / 3)), BURSTY, 2))
    assert dealt.metrics.waiting_time.percentiles == pytest.approx(alone.metrics.waiting_time.percentiles)
    assert dealt.metrics.number_in_system.variance is None


def test_past_its_phases_it_hands_over_without_a_jump():
    service = gamma(1, 1 / 3)
    solutions = [solve(queue(poisson(20), service, servers), percentiles=[]) for servers in range(22, 30)]
    assert [each.method for each in (solutions[0], solutions[-1])] == ["matrix_analytic", "phase_fit"]
    assert solutions[-1].accuracy == "approximate"
    steps = np.diff(np.log([each.metrics.waiting_time.mean for each in solutions]))
    assert (steps < 0).all()
    assert np.abs(np.diff(steps, 3)).max() < 0.03
