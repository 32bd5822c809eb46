from scripts.make_example_log import DESTINATION, example_log
from tests.traces.fitting.samples import servers_by_replay, sizes_within
from tests.traces.logs import analyse, warnings_of


def test_the_file_is_what_the_script_writes():
    assert DESTINATION.read_text(encoding="utf-8") == example_log()


def test_the_fitted_model_needs_about_the_servers_that_the_log_does_and_its_bursts_are_reported():
    trace, log = analyse(DESTINATION.read_bytes())
    assert sizes_within(trace.fitted, servers_by_replay(log, 99, 1), 99, 1, share=0.1)
    assert (trace.fitted.arrivals.type, trace.fitted.service.type, trace.fit.verdict) == ("mmpp", "lognormal", "close")
    assert (trace.rows, trace.skipped.count, trace.warnings[0].code) == (3_000, 0, "bursty")
    assert "short_log" not in warnings_of(trace)
