import numpy as np
import pytest

from benchmarks.fitted import visits_of
from sojourn.model.traces import TraceOptions
from sojourn.traces.caveats import caveats
from sojourn.traces.description import describe
from sojourn.traces.fitting.pattern import pattern_of
from sojourn.traces.visits import SECOND
from tests.traces.logs import table, trace_of, warnings_of


def warnings_for(arrivals, durations, tick=1):
    """Skips the reading of text, so that many logs can be tried."""
    return warnings_of(describe(visits_of(arrivals, durations, tick), TraceOptions(), "t1"))


def poisson(generator, count, rate=10):
    return np.cumsum(generator.exponential(1 / rate, count))


@pytest.mark.parametrize(("count", "logs"), [(5, 200), (30, 400), (120, 400), (1_000, 200), (20_000, 20), (500_000, 1)])
def test_poisson_arrivals_with_exponential_service_raise_no_alarm(count, logs):
    generator = np.random.default_rng(count)
    for number in range(logs):
        visits = visits_of(poisson(generator, count), generator.exponential(1, count))
        # Fitting takes a hundred times as long as the rest.
        found = caveats(visits) if number % 20 else describe(visits, TraceOptions(), "t1").warnings
        assert {warning.code for warning in found} <= {"short_log"}
        assert pattern_of(visits.arrivals, 10.0).is_poisson


def test_rounding_makes_neither_bursts_nor_another_shape():
    generator = np.random.default_rng(0)
    durations = generator.exponential(4, 50_000).round()
    assert warnings_for(poisson(generator, 50_000, rate=200), durations, tick=SECOND) == {}


@pytest.mark.parametrize("count", [200, 20_000])
def test_bursts_are_reported_with_the_answer_to_trust(count):
    generator = np.random.default_rng(count)
    arrivals = np.repeat(poisson(generator, count // 10, rate=1), 10) + generator.uniform(0, 0.1, count)
    detail = warnings_for(arrivals, generator.exponential(1, count))["bursty"]
    assert all(words in detail for words in ("too bursty", "too few servers", "'replay' to /v1/simulations/sizing"))


@pytest.mark.parametrize(("rise", "is_reported"), [(1.02, False), (1.5, True)])
def test_a_change_of_rate_is_reported_only_when_it_matters(rise, is_reported):
    generator = np.random.default_rng(1)
    before = poisson(generator, 300_000)
    arrivals = np.append(before, before[-1] + poisson(generator, 300_000, rate=10 * rise))
    assert ("bursty" in warnings_for(arrivals, generator.exponential(1, 600_000))) == is_reported


def test_evenly_spaced_arrivals_are_not_bursty():
    durations = np.random.default_rng(0).exponential(1, 1_000)
    assert warnings_for(np.arange(1_000) * 0.7, durations).keys() == {"regular_arrivals"}


def test_timestamps_coarser_than_the_service_are_reported():
    coarse = trace_of(table(end=[1700000000, 1700000000, 1700000003], duration=[0.004, 0.021, 0.005]))
    assert "steps of 1 s" in warnings_of(coarse)["coarse_timestamps"]
    assert "coarse_timestamps" not in warnings_of(trace_of(table(arrival=[0, 0, 3], duration=[40, 21, 50])))


def test_a_stray_timestamp_that_stretches_the_span_is_reported():
    assert "long_gap" in warnings_of(trace_of(table(arrival=[*range(50), 10_000])))


@pytest.mark.parametrize(("count", "mean_service"), [(50, 0.1), (1_000, 60)])
def test_a_log_with_few_rows_or_few_service_times_in_its_span_is_too_short(count, mean_service):
    generator = np.random.default_rng(0)
    assert "short_log" in warnings_for(poisson(generator, count), generator.exponential(mean_service, count))


def test_timestamps_in_steps_of_several_seconds_are_coarse_too():
    stamps = poisson(np.random.default_rng(0), 300, rate=1) // 15 * 15
    assert "steps of 15 s" in warnings_of(trace_of(table(arrival=stamps, duration=[3] * 300)))["coarse_timestamps"]
    paced = trace_of(table(arrival=range(0, 450, 15), duration=[3] * 30))
    assert "coarse_timestamps" not in warnings_of(paced)


def test_work_that_outlasts_the_log_is_reported():
    durations = np.r_[np.ones(999), 999.0]
    assert "50% of the work" in warnings_for(np.arange(1_000.0), durations)["short_log"]
    assert "short_log" not in warnings_for(np.arange(1_000.0), durations[::-1])
