import numpy as np
import pytest

from tests.traces.logs import analyse, table, trace_of, warnings_of

OUTCOMES = ["agent", "hang", "agent", "hang"]
ARRIVALS = ["13:00:00", "13:00:10", "13:00:20", "13:01:00"]
# The served wait 0 and 10 s, and take 30 and 50 s. The others give up after 5 and 15 s.
CALLS = {
    "end is when they left": {
        "start": ["13:00:00", "", "13:00:30", "-"],
        "end": ["13:00:30", "13:00:15", "13:01:20", "13:01:15"],
    },
    "start is when they left": {"start": ["13:00:00", "13:00:15", "13:00:30", "13:01:15"], "duration": [30, 0, 50, ""]},
    "end and duration": {"end": ["13:00:30", "13:00:15", "13:01:20", "13:01:15"], "duration": [30, 5, 50, "N/A"]},
    "a column of waits": {"wait": [0, 5, 10, 15], "duration": [30, 0, 50, 0]},
    "waits and ends": {"wait_ms": [0, 5000, 10000, 15000], "end": ["13:00:30", "", "13:01:20", ""]},
    "stand-ins": {
        "q_time": [0, 5, 10, 15],
        "start": ["13:00:00", "0:00:00", "13:00:30", "0:00:00"],
        "end": ["13:00:30", "0:00:00", "13:01:20", "0:00:00"],
    },
}


@pytest.mark.parametrize("columns", CALLS.values(), ids=CALLS)
def test_those_who_gave_up_are_demand_and_inform_patience_but_not_service(columns):
    trace, log = analyse(table(arrival=ARRIVALS, outcome=OUTCOMES, **columns), abandoned=["outcome:hang"])
    measured = trace.measured
    assert (trace.rows, trace.skipped.count, measured.arrival_rate, measured.probability_abandon) == (4, 0, 0.05, 0.5)
    assert (measured.service.mean, measured.waiting_time.mean, measured.response_time.mean) == (40, 5, 45)
    assert (measured.time_to_abandon.mean, trace.profile.mean_patience) == (10, (0 + 5 + 10 + 15) / 2)
    assert (measured.peak_concurrency, measured.little.time) == (1, (30 + 5 + 60 + 15) / 4)
    assert sum(interval.arrival_count for interval in trace.profile.intervals) == 4
    assert trace.profile.intervals[0].mean_service_time == 40
    assert (log.durations[[0, 2]].tolist(), sorted(log.durations[[1, 3]])) == ([30, 50], [30, 50])
    assert trace.replay.patience == trace.fitted.patience is not None
    assert "2 of 4" in warnings_of(trace)["abandonment_modelled"]


def test_a_stand_in_for_the_end_is_not_a_wait_until_midnight():
    columns = {name: CALLS["stand-ins"][name] for name in ("start", "end")}
    trace = trace_of(table(arrival=ARRIVALS, outcome=OUTCOMES, **columns), abandoned=["outcome:hang"])
    assert (trace.rows, trace.measured.time_to_abandon, trace.replay.patience) == (4, None, None)
    assert "patience_unknown" in warnings_of(trace)


def test_a_stand_in_for_the_only_timestamp_is_not_an_arrival_at_midnight():
    content = table(start=CALLS["stand-ins"]["start"], duration=[30, 0, 50, 0], outcome=OUTCOMES)
    trace = trace_of(content, abandoned=["outcome:hang"])
    assert (trace.span, trace.skipped.count) == (30, 2)


def test_the_mean_patience_allows_for_those_who_were_served_first():
    generator = np.random.default_rng(0)
    patience, offered = generator.exponential(60, 20_000), generator.exponential(20, 20_000)
    columns = {"wait": np.minimum(patience, offered).round(3), "left": patience < offered}
    trace = trace_of(table(arrival=range(20_000), **columns), abandoned=["left:True"])
    assert trace.profile.mean_patience == pytest.approx(60, rel=0.05)
    assert trace.measured.time_to_abandon.mean == pytest.approx(15, rel=0.05)


def test_one_who_gave_up_is_replayed_with_work_like_its_own_class():
    content = table(arrival=range(5), duration=[1, 9, "", "", ""], kind="ababc")
    assert analyse(content, abandoned=["duration:"], class_column="kind")[1].durations.tolist() == [1, 9, 1, 9, 9]


def test_a_value_that_matches_no_row_is_reported():
    trace = trace_of(table(arrival=range(4), duration=[1] * 4, outcome=OUTCOMES), abandoned=["outcome:gone"])
    assert (trace.measured.probability_abandon, "none_abandoned" in warnings_of(trace)) == (0, True)


def test_a_log_in_which_everyone_gave_up_has_no_service():
    trace = trace_of(table(arrival=[0, 1], wait=[2, 4], duration=[0, 0]), abandoned=["duration:0"])
    assert (trace.measured.service, trace.replay.service, trace.profile.mean_patience) == (None, None, 3)
