from datetime import datetime, timedelta

import pytest

from tests.traces.logs import numbers, refusal, table, trace_of, warnings_of

# Across noon, midnight and a leap day.
SECONDS = [0, 60, 43_260, 172_800]
MOMENTS = [datetime(2024, 2, 28, 11, 59, 30) + timedelta(seconds=seconds) for seconds in SECONDS]


def arrivals(cells, **options):
    return numbers(table(arrival=cells), **options)[0]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S,%f",
        "%Y-%m-%d %H:%M:%S +0530",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y-%m-%d %H:%M:%S CET",
        "%Y/%m/%d %H:%M:%S",
        "%Y%m%dT%H%M%SZ",
        "%Y年%m月%d日 %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%Y %H.%M.%S",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%Y, %I:%M:%S%p",
        "%d-%b-%y %H:%M:%S",
        "%d/%b/%Y:%H:%M:%S -0700",
        "%B %d, %Y at %I:%M:%S %p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
    ],
)
def test_dates_are_read_in_any_usual_spelling(spelling):
    assert arrivals([moment.strftime(spelling) for moment in MOMENTS]) == SECONDS


@pytest.mark.parametrize(
    ("cells", "options", "seconds"),
    [
        (["1700000000.000000001", "1700000000.000000004"], {}, 3e-9),
        (["1700000000000000001", "1700000000000000004"], {}, 3e-9),
        (["2024-03-25T09:00:00.000000001Z", "2024-03-25T09:00:00.000000004Z"], {}, 3e-9),
        (["1700000000000", "1700000000250"], {}, 0.25),
        (["1700000000000000", "1700000000250000"], {}, 0.25),
        (["1.7e9", "1700000000,25"], {}, 0.25),
        (["-1", "1.5"], {"time_unit": "min"}, 150),
        (["45376.375", "45376.3753472222"], {"time_unit": "d"}, 30),
        (["2024-03-31T01:59:30+01:00", "2024-03-31T03:00:30+02:00"], {}, 60),
        (["2024-03-31 01:59:30", "2024-03-31 03:00:30"], {"timezone": "Europe/Berlin"}, 60),
        (["2024-03-31 00:59:30Z", "2024-03-31 03:00:30"], {"timezone": "Europe/Berlin"}, 60),
        (["01/02/2024 09:00", "02/02/2024 09:00"], {"day_first": True}, 86_400),
        (["01/02/2024 09:00", "02/02/2024 09:00"], {"day_first": False}, 31 * 86_400),
        (["31. März 2024 09:00", "1. Mai 2024 09:00"], {}, 31 * 86_400),
        (["25.03.2024", "26.03.2024"], {}, 86_400),
    ],
)
def test_the_time_between_two_stamps_is_exact(cells, options, seconds):
    assert arrivals(cells, **options) == [0, seconds]


@pytest.mark.parametrize(
    ("cells", "options", "parameter"),
    [
        (["01/02/2024 09:00", "02/03/2024 09:00"], {}, "day_first"),
        (["13/02/2024 09:00", "02/14/2024 09:00"], {}, "day_first"),
        (["24-03-25 09:00", "24-03-26 09:00"], {}, "day_first"),
        (["45376.375", "45376.376"], {}, "time_unit"),
        (["20249925090000", "20249925090100"], {}, "time_unit"),
        (["5", "400000000", "900000000", "1300000000", "1900000000"], {}, "time_unit"),
        (["2024-03-31 00:59:30Z", "2024-03-31 03:00:30"], {}, "timezone"),
        (["2024-03-31 01:59:30 CET", "2024-03-31 03:00:30 CEST"], {}, "timezone"),
        (["00:00:30", "23:59:00", "23:59:30"], {}, "date"),
        (["01:00", "13:00", "07:00", "19:00", "10:00"], {}, "date"),
        ([f"{hour}:00" for hour in range(9, 18)] * 3, {}, "date"),
        (["2024-03-25 09:00", "2024-03-25 09:01"], {"time_unit": "ms"}, "time_unit"),
        (["1", "2"], {"timezone": "UTC"}, "timezone"),
    ],
)
def test_a_doubtful_time_is_not_guessed(cells, options, parameter):
    problem = refusal(table(arrival=cells), **options)
    assert (problem.parameter, parameter in problem.detail, problem.line > 1) == (parameter, True, True)


def test_a_header_that_contradicts_an_epoch_is_refused():
    assert refusal("timestamp_ms\n1700000000\n1700000001\n").parameter == "time_unit"


def test_a_date_in_one_column_settles_the_order_for_all():
    content = table(start=["12/03/2024 23:59", "11/03/2024 23:59"], end=["13/03/2024 00:01", "12/03/2024 00:00"])
    assert numbers(content) == ([0, 86_400], [60, 120])


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["23:59:00", "23:59:30", "0:00:30"], [0, 30, 90]),
        (["0:00:30", "23:59:00", "11:59:30 PM"][::-1], [0, 30, 90]),
        (["9:30", "9:00", "9:10"], [0, 600, 1800]),
        (["06:00", "14:00", "22:00", "06:00", "14:00"], [hours * 3600 for hours in (0, 8, 16, 24, 32)]),
        (["14:00", "06:00", "22:00", "14:00", "06:00"], [hours * 3600 for hours in (0, 8, 16, 24, 32)]),
    ],
)
def test_clock_times_cross_midnight(cells, seconds):
    assert arrivals(cells) == seconds
    assert "no_dates" in warnings_of(trace_of(table(arrival=cells)))


def test_service_that_passes_midnight_keeps_the_date_of_its_arrival():
    content = table(
        Date=["25/03/2024", "25/03/2024", "26/03/2024"],
        Arrival=["23:59:00", "23:59:30", "0:00:30"],
        Start=["23:59:00", "0:00:00", "0:00:30"],
        End=["0:00:00", "0:00:30", "0:01:30"],
    )
    assert numbers(content) == ([0, 30, 90], [60, 30, 60])


def test_a_column_of_dates_may_have_lost_its_format():
    trace = trace_of("Call date,Time\n45376,9:00\n45377,9:00\n")
    assert (trace.span, trace.profile.intervals[0].label[:10]) == (86_400, "2024-03-25")


def test_dates_beside_numbers_are_not_ignored():
    assert refusal("date,time\n2024-03-25,0930\n2024-03-26,0945\n").parameter == "time_unit"


@pytest.mark.parametrize(
    "cell", ["2024-02-30 09:00:00", "2024-03-25 25:00:00", "0001-01-01T00:00:00", "9999-12-31T23:59:59", "09:00", "-"]
)
def test_an_impossible_time_is_skipped(cell):
    trace = trace_of(table(arrival=["2024-03-25 09:00:00", cell, "2024-03-25 09:00:05"]))
    assert (trace.span, [row.line for row in trace.skipped.examples]) == (5, [3])


def test_a_placeholder_among_epoch_times_is_skipped():
    trace = trace_of(table(arrival=[1700000000, 0, 1700000005]))
    assert (trace.span, trace.skipped.count) == (5, 1)


def test_the_hour_that_happens_twice_is_skipped_rather_than_guessed():
    cells = ["2024-10-27 01:30:00", "2024-10-27 02:30:00", "2024-10-27 03:30:00"]
    trace = trace_of(table(arrival=cells), timezone="Europe/Berlin")
    assert (trace.span, "twice" in trace.skipped.examples[0].reason) == (3 * 3600, True)


@pytest.mark.parametrize(
    "spelling",
    [
        "%b %d, %Y @ %H:%M:%S.000",
        "%d-%b-%y %I.%M.%S.000000 %p",
        "%Y-%m-%d-%H.%M.%S.000000",
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%d %H:%M:%S:000",
        "%Y%m%d%H%M%S",
        "%Y%m%d %H%M%S",
        "%H:%M:%S %d/%m/%Y",
        "%d.%m.%Y, %H:%M:%S Uhr",
    ],
)
def test_the_spellings_of_databases_and_dashboards(spelling):
    stamps = [(datetime(2024, 3, 25, 23, 50, 7) + timedelta(seconds=gap)).strftime(spelling) for gap in (0, 61, 50_000)]
    assert numbers(table(timestamp=stamps))[0] == [0, 61, 50_000]


def test_clock_times_without_colons_do_not_pass_for_seconds():
    moments = [datetime(2024, 3, 25, 9) + timedelta(seconds=37 * step) for step in range(40)]
    content = table(time=[f"{moment:%H%M%S}" for moment in moments])
    assert refusal(content).parameter == "time_unit"
    assert numbers(content, time_unit="s")[0][2] == 114
    assert numbers(table(time=range(90_000, 91_480, 37)))[0][2] == 74


@pytest.mark.parametrize(
    ("cells", "gap"),
    [
        (["1700000000.00001", "1700000000.00003"], 2e-5),
        (["1700000000000001", "1700000000000004"], 3e-6),
        (["1700000000.000000001", "1700000000.000000008"], 7e-9),
        (["0.000000001", "0.000000004", "9999999"], 3e-9),
    ],
)
def test_no_digit_of_a_numeric_time_is_lost(cells, gap):
    assert numbers(table(arrival=cells))[0][1] == gap
