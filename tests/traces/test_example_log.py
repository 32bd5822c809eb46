import heapq
import math
from itertools import count

from scripts.make_example_log import DESTINATION, example_log
from tests.traces.logs import analyse, warnings_of


def replayed_share_waiting(log, servers, longer_than):
    free_at, late = [0.0] * servers, 0
    for arrival, duration in zip(log.arrivals, log.durations, strict=True):
        start = max(arrival, free_at[0])
        heapq.heapreplace(free_at, start + duration)
        late += start - arrival > longer_than
    return late / len(log.arrivals)


def erlang_c_share_waiting(rate, mean_service, servers, longer_than):
    load = rate * mean_service
    if servers <= load:
        return 1
    all_busy = load**servers / math.factorial(servers) * servers / (servers - load)
    some_free = sum(load**busy / math.factorial(busy) for busy in range(servers))
    return all_busy / (all_busy + some_free) * math.exp(-(servers - load) * longer_than / mean_service)


def test_the_file_is_what_the_script_writes():
    assert DESTINATION.read_text(encoding="utf-8") == example_log()


def test_the_formula_gives_far_fewer_servers_than_the_log_needs_and_a_warning_says_so():
    trace, log = analyse(DESTINATION.read_bytes())
    rate, mean = trace.fitted.arrivals.rate, trace.fitted.service.mean
    by_formula = next(servers for servers in count(1) if erlang_c_share_waiting(rate, mean, servers, 1) <= 0.01)
    by_replay = next(servers for servers in count(1) if replayed_share_waiting(log, servers, 1) <= 0.01)
    assert by_replay >= 3 * by_formula
    assert (trace.rows, trace.skipped.count, trace.warnings[0].code) == (3_000, 0, "bursty")
    assert "short_log" not in warnings_of(trace)
