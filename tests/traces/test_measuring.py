import pytest

from tests.traces.logs import table, trace_of


def test_a_hand_worked_timetable():
    measured = trace_of(table(arrival=[0, 1, 2, 6, 8], duration=[2, 4, 4, 0, 5])).measured
    assert measured.arrival_rate == 0.5
    # The gaps 1, 1, 4, 2 have a variance of 1.5, and the services one of 3.2.
    assert (measured.interarrival.mean, measured.interarrival.scv) == (2, 1.5 / 4)
    assert (measured.service.mean, measured.service.scv) == (3, pytest.approx(3.2 / 9))
    assert measured.service.percentiles == {"p50": 4, "p90": 5, "p95": 5, "p99": 5}
    assert measured.peak_concurrency == 2
    # Ten seconds of stay fall within the span of eight.
    assert measured.little.model_dump() == pytest.approx({"number": 1.25, "rate": 0.5, "time": 3, "relative_gap": 0.2})
    assert measured.autocorrelation[0].model_dump() == pytest.approx(
        {"lag": 1, "interarrival": -1 / 6, "service": -9 / 16}
    )


def test_a_percentile_is_the_least_value_that_covers_its_share():
    service = trace_of(table(arrival=range(100), duration=range(1, 101))).measured.service
    assert service.percentiles == {"p50": 50, "p90": 90, "p95": 95, "p99": 99}


def test_a_request_that_starts_as_another_ends_does_not_overlap_it():
    assert trace_of(table(arrival=[0, 0.1, 0.3], duration=[0.1, 0.2, 0.1])).measured.peak_concurrency == 1


def test_those_who_wait_are_not_in_service():
    assert trace_of(table(arrival=[0, 1, 2], start=[0, 5, 10], end=[5, 10, 15])).measured.peak_concurrency == 1


def test_constant_values_have_no_variance_and_no_correlation():
    measured = trace_of(table(arrival=[n / 10 for n in range(30)], duration=[0.1] * 30)).measured
    assert (measured.interarrival.scv, measured.service.scv) == (0, 0)
    assert {(each.interarrival, each.service) for each in measured.autocorrelation} == {(None, None)}


def test_the_index_of_dispersion_is_the_variance_of_the_counts_over_their_mean():
    # Four windows of 10 s hold 7, 1, 1 and 3 arrivals: a mean of 3, and a sample variance of 8.
    burstiness = trace_of(table(arrival=[0, 1, 2, 3, 4, 5, 6, 15, 25, 31, 35, 39])).measured.burstiness
    assert [(each.window, each.index_of_dispersion) for each in burstiness] == [(10, pytest.approx(8 / 3))]
