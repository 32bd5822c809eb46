import pytest

from sojourn.model.errors import TooComplex
from sojourn.model.planning import StaffingRequest
from tests.traces.logs import table, trace_of

CALLS = table(
    arrival=[f"2024-03-25T{clock}Z" for clock in ("09:00:10", "09:14:59", "09:30:00", "09:46:00")],
    duration=[100, 200, 0, 60],
)


def test_intervals_follow_the_clock_and_are_ready_for_staffing():
    profile = trace_of(CALLS, interval_length=900).profile.model_dump()
    assert profile["intervals"] == [
        {"label": "2024-03-25T09:00:00+00:00", "arrival_count": 2, "mean_service_time": 150},
        {"label": "2024-03-25T09:15:00+00:00", "arrival_count": 0},
        {"label": "2024-03-25T09:30:00+00:00", "arrival_count": 1, "mean_service_time": 90},
        {"label": "2024-03-25T09:45:00+00:00 (partial)", "arrival_count": 1, "mean_service_time": 60},
    ]
    assert StaffingRequest(**profile, targets=[{"metric": "utilization", "max": 0.8}]).interval_length == 900


def test_intervals_follow_the_clock_of_the_time_zone():
    intervals = trace_of(CALLS, interval_length=3600, timezone="Asia/Kolkata").profile.intervals
    assert [(each.label[11:25], each.arrival_count) for each in intervals] == [
        ("14:00:00+05:30", 2),
        ("15:00:00+05:30", 2),
    ]


def test_the_default_length_is_round_and_every_arrival_is_counted():
    profile = trace_of(table(arrival=range(0, 86_400, 20))).profile
    assert (profile.interval_length, {each.arrival_count for each in profile.intervals}) == (900, {45})
    assert [each.label for each in profile.intervals[:2]] == ["0", "900"]


def test_more_intervals_than_staffing_takes_are_refused():
    with pytest.raises(TooComplex, match="interval_length"):
        trace_of(CALLS, interval_length=0.001)
