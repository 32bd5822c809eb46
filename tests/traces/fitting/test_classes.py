import numpy as np
import pytest

from benchmarks.fitted import on_off
from sojourn.traces.fitting import fit
from tests.traces.fitting.samples import codes, poisson_times, servers_by_replay, sizes_within, solved, with_classes


def test_poisson_classes_keep_their_own_rates_and_service():
    random = np.random.default_rng(0)
    classes = random.choice(3, 9_000, p=[0.5, 0.3, 0.2])
    fitted = fit(with_classes(poisson_times(random, 9_000), random.exponential(np.array([1, 5, 0])[classes]), classes))
    found = [(each.metrics.arrival_rate, each.metrics.service_time.mean) for each in solved(fitted.queue, 4).classes]
    assert np.array(found) == pytest.approx(np.array([(0.5, 1), (0.3, 5), (0.2, 0)]), rel=0.06)
    assert (fitted.warnings, fitted.quality.verdict) == ([], "close")


def test_a_few_heavy_requests_that_burst_are_not_lost_among_the_rest():
    random = np.random.default_rng(0)
    arrivals = np.r_[random.uniform(0, 12_000, 12_000), np.repeat(random.uniform(0, 12_000, 40), 5)]
    classes = (np.argsort(arrivals) >= 12_000).astype(int)
    fitted = fit(with_classes(arrivals, random.exponential(np.array([1, 60])[classes]), classes))
    assert [each.arrivals.type for each in fitted.queue.classes] == ["poisson", "mmpp"]
    assert "'c1' carries" in codes(fitted)["bursts_in_one_class"]


@pytest.mark.parametrize("count", [3, 30])
def test_classes_that_burst_together_are_sized_as_their_replay_is(count):
    random = np.random.default_rng(count)
    classes = random.integers(count, size=6_000)
    visits = with_classes(on_off(random, 6_000), random.exponential(random.uniform(1, 3, count)[classes]), classes)
    fitted = fit(visits)
    for percentile in (99, 90):
        assert sizes_within(fitted.queue, servers_by_replay(visits, percentile, 2), percentile, 2)
    assert solved(fitted.queue, 5).metrics.busy_servers == pytest.approx(visits.arrival_rate * visits.durations.mean())
    names = [each.name for each in fitted.queue.classes]
    assert names == ["c0", "c1", "c2"] if count == 3 else names[-1] in codes(fitted)["classes_merged"]


def test_unlike_classes_with_bursty_independent_gaps_get_a_model_that_the_formulas_take():
    random = np.random.default_rng(0)
    classes = random.choice(2, 2_000, p=[0.8, 0.2])
    arrivals, durations = np.cumsum(random.gamma(0.25, 4, 2_000)), random.exponential(np.array([2, 30])[classes])
    visits = with_classes(arrivals, durations, classes)
    assert sizes_within(fit(visits).queue, servers_by_replay(visits, 95, 4), 95, 4)
