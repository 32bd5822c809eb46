from sojourn import traces
from tests.traces.logs import analyse, table, trace_of, warnings_of


def test_the_replay_names_the_trace():
    trace = trace_of(table(arrival=[10, 11, 18], duration=[1, 2, 6]))
    stored = {"type": "trace", "trace_id": "t1"}
    assert trace.replay.model_dump() == {"arrivals": stored, "service": stored}


def test_without_service_times_the_queues_lack_service():
    trace = trace_of(table(arrival=[0, 1]))
    assert (trace.fitted.service, trace.replay.service) == (None, None)
    assert "no_service_times" in warnings_of(trace)


def test_service_times_that_are_all_zero_are_replayed_but_not_fitted():
    trace = trace_of(table(arrival=[0, 1], duration=[0, 0]))
    assert (trace.fitted.service, trace.replay.service.trace_id, trace.measured.service.scv) == (None, "t1", None)
    assert "Every service time is 0" in warnings_of(trace)["no_service_times"]


def test_each_class_replays_its_own_rows_on_the_whole_logs_clock():
    content = table(arrival=[13, 10, 11, 18], duration=[4, 1, 2, 6], tier=["gold", "free", "gold", ""])
    trace, log = analyse(content, class_column="tier")
    traces.attach(trace.replay, lambda _: traces.Log.from_bytes(log.to_bytes()))
    replayed = {each.name: (list(each.arrivals.series), list(each.service.series)) for each in trace.replay.classes}
    assert replayed == {"(blank)": ([8], [6]), "free": ([0], [1]), "gold": ([1, 3], [2, 4])}
    measured = [(each.name, each.rows, each.arrival_rate, each.service.mean) for each in trace.measured.classes]
    assert measured == [("(blank)", 1, 3 / 32, 6), ("free", 1, 3 / 32, 1), ("gold", 2, 6 / 32, 3)]
    assert [each.name for each in trace.fitted.classes] == ["(blank)", "free", "gold"]
