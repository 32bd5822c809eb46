import pytest

from sojourn.model.errors import InvalidRequest
from sojourn.model.traces import TraceOptions
from sojourn.model.validation import parse
from tests.traces.logs import numbers, refusal, table, trace_of, warnings_of

TIMETABLE = {"arrival": [0, 30, 90], "start": [0, 60, 90], "end": [60, 90, 150], "duration": [60, 30, 60]}


@pytest.mark.parametrize(
    ("given", "arrivals", "service", "wait", "response"),
    [
        ("arrival", [0, 30, 90], None, None, None),
        ("arrival duration", [0, 30, 90], 50, None, None),
        ("arrival start", [0, 30, 90], None, 10, None),
        ("arrival end", [0, 30, 90], None, None, 60),
        ("arrival start end", [0, 30, 90], 50, 10, 60),
        ("arrival start duration", [0, 30, 90], 50, 10, 60),
        ("arrival end duration", [0, 30, 90], 50, 10, 60),
        ("arrival start end duration", [0, 30, 90], 50, 10, 60),
        ("start end", [0, 60, 90], 50, None, None),
        ("end duration", [0, 60, 90], 50, None, None),
    ],
)
def test_what_is_measured_follows_from_the_columns(given, arrivals, service, wait, response):
    content = table(**{name: TIMETABLE[name] for name in given.split()})
    trace = trace_of(content)
    times = trace.measured.service, trace.measured.waiting_time, trace.measured.response_time
    assert [time and time.mean for time in times] == [service, wait, response]
    assert numbers(content)[0] == arrivals
    assert ("arrivals_inferred" in warnings_of(trace)) == ("arrival" not in given)


@pytest.mark.parametrize(
    "header",
    [
        "timestamp,duration_ms",
        "Arrival Time,Service time (ms)",
        "receivedAt,latencyMs",
        "TS,DURATIONMS",
        "time,took_ms",
    ],
)
def test_plain_headers_need_no_parameters(header):
    assert numbers(f"{header}\n1,9\n3,750\n") == ([0, 2], [0.009, 0.75])


def test_the_answer_names_the_columns_and_units_that_were_read():
    columns = trace_of("When,Took_ms,x\n1700000000000,1,\n1700000000001,1,\n", arrival="when").columns
    read = {"arrival": "When", "duration": "Took_ms", "duration_unit": "ms", "time_unit": "ms"}
    assert columns.model_dump(exclude_none=True) == read


def test_a_latency_yields_to_a_service_time_and_else_earns_a_warning():
    assert numbers("arrival,latency,service_time\n1,5,2\n2,5,3\n")[1] == [2, 3]
    assert "duration_may_include_waiting" in warnings_of(trace_of("arrival,latency\n1,5\n2,5\n"))


def test_a_column_of_service_names_is_not_a_time():
    assert numbers("arrival,service,duration\n1,s3,2\n2,api,3\n")[1] == [2, 3]


@pytest.mark.parametrize(
    ("content", "options", "parameter", "settled_by"),
    [
        ("a,b\n1,1\n2,1\n", {}, "arrival", {"arrival": "a"}),
        ("end\n1\n2\n", {}, "arrival", {"arrival": "end"}),
        ("time,timestamp\n1,1\n2,2\n", {}, "arrival", {"arrival": "time"}),
        ("timestamp,start,end\n0,1,2\n1,2,3\n", {}, "arrival", {"start": "start"}),
        ("ts,latency,elapsed\n1,1,1\n2,1,1\n", {}, "duration", {"duration": "elapsed"}),
        ("ts,latency\n1,1\n2,2\n", {"duration": "took"}, "duration", {"duration": "latency"}),
        ("ts,x\n1,1\n2,2\n", {"duration_unit": "ms"}, "duration", {"duration": "x"}),
        ("ts,x\n1,1\n2,2\n", {"arrival": "x", "duration": "x"}, "duration", {"arrival": "ts"}),
        ("start,end,duration\n0,2,2000\n1,3,2000\n", {}, "duration", {"duration_unit": "ms"}),
        ("start,end,duration\n0,2,9\n1,3,9\n", {}, "duration", {"start": "start", "end": "end"}),
    ],
)
def test_a_doubt_about_columns_names_the_parameter_that_settles_it(content, options, parameter, settled_by):
    problem = refusal(content, **options)
    assert (problem.parameter, problem.errors[0].pointer) == (parameter, f"/query/{parameter}")
    assert problem.columns == content.split()[0].split(",")
    assert all(name in problem.detail for name in problem.columns)
    assert trace_of(content, **options | settled_by).rows == 2


def test_events_out_of_order_are_skipped():
    trace = trace_of("arrival,start,end\n0,1,2\n5,4,6\n6,8,7\n9,9,9\n")
    assert ([row.line for row in trace.skipped.examples], trace.measured.service.mean) == ([3, 4], 0.5)


def test_ties_keep_the_order_of_the_file():
    assert numbers(table(arrival=[5, 1] * 50, duration=range(100)))[1] == [*range(1, 100, 2), *range(0, 100, 2)]


REQUESTS = "arrival,url,status\n1,http://a,200\n2,http://b,200\n4,http://a,500\nbad,http://c,404\n8,http://a,200\n"


@pytest.mark.parametrize(
    ("where", "arrivals"),
    [
        (["url:http://a"], [0, 3, 7]),
        (["URL:http://a", "status:200"], [0, 7]),
        (["status:200", "status:500"], [0, 1, 3, 7]),
    ],
)
def test_where_keeps_the_rows_that_match_every_column(where, arrivals):
    assert numbers(REQUESTS, where=where)[0] == arrivals


def test_where_that_matches_nothing_shows_what_is_there():
    problem = refusal(REQUESTS, where=["status:201"])
    assert (problem.parameter, "'200', '500', '404'" in problem.detail) == ("where", True)


def test_options_take_a_query_as_text():
    options = parse(TraceOptions, {"duration_scale": "0.03", "day_first": "true", "timezone": "europe/berlin"})
    assert (options.duration_scale, options.day_first, options.timezone) == (0.03, True, "Europe/Berlin")


@pytest.mark.parametrize(
    "query",
    [
        {"duration_scale": "nan"},
        {"interval_length": "inf"},
        {"interval_length": "0"},
        {"timezone": "Mars/Olympus"},
        {"where": ["status"]},
        {"duration_unit": "ms", "duration_scale": "2"},
        {"colour": "red"},
    ],
)
def test_bad_options_are_refused(query):
    with pytest.raises(InvalidRequest) as caught:
        parse(TraceOptions, query)
    assert caught.value.faults[0][0].startswith(f"/{[*query][-1]}")


@pytest.mark.parametrize(
    ("name", "options", "mean"),
    [("wait", {}, 3), ("wait_ms", {"duration_unit": "min"}, 0.003), ("wait", {"waiting_time_unit": "min"}, 180)],
)
def test_a_column_of_waits_has_its_own_unit(name, options, mean):
    trace = trace_of(table(arrival=[0, 1], duration=[1, 1], **{name: [2, 4]}), **options)
    assert trace.measured.waiting_time.mean == pytest.approx(mean)


def test_a_column_that_says_who_waited_is_not_a_time():
    assert trace_of(table(arrival=[0, 1], waited=["yes", "no"])).columns.waiting_time is None


@pytest.mark.parametrize(("ends", "is_reported"), [([2, 4], True), ([2, 6], False)])
def test_a_duration_that_is_always_the_whole_stay_may_include_waiting(ends, is_reported):
    trace = trace_of(table(arrival=[0, 1], end=ends, duration=[2, 3]))
    assert ("duration_may_include_waiting" in warnings_of(trace)) == is_reported
