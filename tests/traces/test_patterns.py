import numpy as np
import pytest

from sojourn.model.traces import Skipped, TraceColumns
from sojourn.traces.caveats import caveats
from sojourn.traces.visits import SECOND, Visits
from tests.traces.logs import table, trace_of, warnings_of

DAY = 86_400


def warnings_for(arrivals, durations=None):
    instants = np.sort(arrivals * SECOND).astype(np.int64)
    durations = np.ones(len(arrivals)) if durations is None else durations
    nothing, columns = Skipped(count=0, examples=[]), TraceColumns(arrival="arrival")
    visits = Visits(instants, durations, None, None, "elapsed", 1, columns, nothing, [])
    return {warning.code: warning.detail for warning in caveats(visits)}


@pytest.mark.parametrize(("count", "logs"), [(30, 200), (500, 200), (20_000, 20)])
def test_steady_traffic_with_a_heavy_tail_raises_no_alarm(count, logs):
    generator = np.random.default_rng(count)
    for _ in range(logs):
        arrivals, durations = generator.uniform(0, 3 * DAY, count), generator.lognormal(0, 2, count)
        assert warnings_for(arrivals, durations).keys() <= {"short_log"}


@pytest.mark.parametrize("days", [1, 48])
def test_a_rate_that_changes_through_the_day_is_reported(days):
    generator = np.random.default_rng(days)
    times = generator.uniform(0, days * DAY, 30_000)
    kept = generator.random(30_000) < 0.7 + 0.3 * np.sin(2 * np.pi * times / DAY)
    assert "/v1/staffing" in warnings_for(times[kept])["changing_rate"]


def test_short_bursts_are_no_change_of_rate():
    generator = np.random.default_rng(0)
    assert warnings_for(np.repeat(generator.uniform(0, DAY, 500), 30) + generator.random(15_000)) == {}


def test_the_nights_between_recording_periods_are_reported():
    generator = np.random.default_rng(0)
    arrivals = generator.integers(10, size=5_000) * DAY + generator.uniform(0, DAY / 3, 5_000)
    assert "9 long gaps" in warnings_for(arrivals)["long_gap"]


def test_runs_of_slow_service_are_reported():
    generator = np.random.default_rng(0)
    durations = generator.exponential(np.repeat(generator.choice([1, 4], 100), 50))
    arrivals = generator.uniform(0, DAY, 5_000)
    assert warnings_for(arrivals, durations).keys() == {"correlated_service"}
    assert warnings_for(arrivals, generator.permutation(durations)) == {}


def test_rounded_ends_make_no_correlation_and_spreading_them_is_offered():
    generator = np.random.default_rng(0)
    content = table(end=np.sort(generator.integers(50, size=2_000)), duration=generator.exponential(0.01, 2_000))
    warnings = warnings_of(trace_of(content))
    assert ("correlated_service" in warnings, "spread_ties=true" in warnings["coarse_timestamps"]) == (False, True)
