from tests.traces.logs import table, trace_of, warnings_of


def test_fitted_has_the_measured_means_and_replay_names_the_trace():
    trace = trace_of(table(arrival=[10, 11, 18], duration=[1, 2, 6]))
    assert trace.fitted.model_dump() == {
        "arrivals": {"type": "poisson", "rate": 0.25},
        "service": {"type": "exponential", "mean": 3},
    }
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
