import numpy as np
import pytest

from benchmarks.fitted import batches, daily, heavy_tailed, on_off, visits_of
from sojourn.model.distributions import Exponential
from sojourn.traces.fitting import fit
from sojourn.traces.visits import SECOND
from tests.traces.fitting.samples import codes, plain_waits, poisson_times, servers_by_replay, sizes_within, solved


@pytest.mark.parametrize("tick", [1, SECOND])
@pytest.mark.parametrize(("count", "logs"), [(50, 150), (2_000, 60), (300_000, 1)])
def test_a_poisson_log_is_fitted_as_poisson_at_its_rate(count, logs, tick):
    random = np.random.default_rng(count)
    for _ in range(logs):
        visits = visits_of(0.6 + poisson_times(random, count, rate=random.choice([0.3, 3, count / 20])), None, tick)
        fitted = fit(visits)
        assert fitted.queue.model_dump() == {"arrivals": {"type": "poisson", "rate": visits.arrival_rate}}
        assert (fitted.warnings, fitted.quality.verdict) == ([], "unchecked")


@pytest.mark.parametrize(("scv", "warnings"), [(0.1, {"regular_arrivals"}), (0.65, set()), (4, {"bursty"})])
def test_independent_gaps_are_fitted_as_renewal(scv, warnings):
    random = np.random.default_rng(0)
    fitted = fit(visits_of(np.cumsum(random.gamma(1 / scv, scv, 20_000)), random.exponential(4, 20_000)))
    gaps = fitted.queue.arrivals.interarrival
    assert (gaps.type, gaps.scv, gaps.mean) == ("gamma", pytest.approx(scv, rel=0.05), pytest.approx(1, rel=0.05))
    assert (codes(fitted).keys(), fitted.quality.verdict) == (warnings, "close")


def test_a_steady_beat_is_not_taken_for_rounding():
    gaps = fit(visits_of(np.arange(500.0), None, SECOND)).queue.arrivals.interarrival
    assert gaps.model_dump() == {"type": "deterministic", "value": 1}


def test_a_paced_log_in_whole_seconds_is_regular_and_the_assumption_is_named():
    fitted = fit(visits_of(np.arange(5_000) / 10, np.full(5_000, 1.5), SECOND))
    # Spreading adds a variance of 10/6 at each end of a window, which holds 20 to 40 arrivals here.
    assert 1 / 12 < fitted.queue.arrivals.interarrival.scv < 1 / 6
    assert fitted.quality.ties_spread
    assert "one burst" in codes(fitted)["fit_spreads_ties"]


@pytest.mark.parametrize(("draw", "load"), [(batches, 3), (heavy_tailed, 1), (daily, 10)])
def test_a_bursty_log_is_sized_as_its_replay_is(draw, load):
    random = np.random.default_rng(7)
    visits = visits_of(draw(random, 6_000), load * random.lognormal(-0.32, 0.8, 6_000))
    fitted = fit(visits)
    for percentile, limit in ((99, load), (95, load / 2)):
        assert sizes_within(fitted.queue, servers_by_replay(visits, percentile, limit), percentile, limit)
    metrics = solved(fitted.queue, 3 * load).metrics
    assert metrics.arrival_rate == pytest.approx(visits.arrival_rate, rel=1e-9)
    assert metrics.service_time.mean == pytest.approx(visits.durations.mean(), rel=1e-7)
    assert "burst" in codes(fitted)["bursty"]


def test_the_report_holds_the_replays_waits_and_the_formulas_and_is_repeatable():
    random = np.random.default_rng(1)
    visits = visits_of(on_off(random, 3_000), random.exponential(2, 3_000))
    fitted = fit(visits)
    assert (len(fitted.quality.comparisons), fitted.quality.rows_replayed, fitted.quality.verdict) == (
        3,
        3_000,
        "close",
    )
    for check in fitted.quality.comparisons:
        waits = np.sort(plain_waits(visits.arrivals, visits.durations, check.servers))
        model = solved(fitted.queue, check.servers).metrics.waiting_time
        assert (check.replay.mean, check.replay.p99) == pytest.approx((waits.mean(), waits[2_969]), rel=2e-2)
        assert (check.fitted.mean, check.fitted.p99) == pytest.approx((model.mean, model.percentiles["p99"]))
    assert fit(visits) == fitted


def test_without_service_times_the_bursts_serve_for_one_added_later():
    random = np.random.default_rng(2)
    arrivals = on_off(random, 6_000)
    queue = fit(visits_of(arrivals, None)).queue
    assert queue.service is None
    for mean in (1.0, 6.0):
        servers = servers_by_replay(visits_of(arrivals, random.exponential(mean, 6_000)), 99, mean)
        service = Exponential(type="exponential", mean=mean)
        assert sizes_within(queue.model_copy(update={"service": service}), servers, 99, mean)


def test_slow_service_that_comes_in_runs_is_beyond_the_model_and_a_warning_says_so():
    random = np.random.default_rng(0)
    durations = random.exponential(np.tile(np.repeat([1.0, 20.0], [900, 100]), 10))
    fitted = fit(visits_of(poisson_times(random, 10_000), durations))
    assert (fitted.quality.arrivals.model, fitted.quality.verdict) == ("poisson", "apart")
    assert fitted.quality.sizing_error < -0.3
    assert all(words in codes(fitted)["fit_differs"] for words in ("fewer servers", "'replay'"))


def test_a_pattern_drawn_from_a_short_log_is_in_doubt():
    random = np.random.default_rng(0)
    fitted = fit(visits_of(np.repeat(poisson_times(random, 10, rate=0.1), 15), random.exponential(1, 150)))
    assert fitted.quality.verdict == "too_short"
    assert "'replay'" in codes(fitted)["fit_uncertain"]
