import numpy as np
import pytest

from tests.traces.logs import analyse, numbers, table, warnings_of


@pytest.mark.parametrize("step", [1, 900])
def test_spread_ties_are_poisson_again_and_stay_within_their_step_in_the_files_order(step):
    stamps = np.cumsum(np.random.default_rng(0).exponential(0.05, 5_000)).astype(int) * step
    content = table(arrival=stamps, duration=np.arange(5_000) / 1e6)
    trace, log = analyse(content, spread_ties=True)
    assert trace.measured.interarrival.scv == pytest.approx(1, abs=0.1)
    assert np.all(np.abs(log.arrivals - (stamps - stamps[0])) < step)
    assert np.all(np.diff(log.durations) > 0)
    assert f"{step} s" in warnings_of(trace)["ties_spread"]
    assert "coarse_timestamps" not in warnings_of(trace)
    assert analyse(content, spread_ties=True)[1].arrivals.tolist() == log.arrivals.tolist()


def test_a_log_without_ties_is_left_as_it_is():
    assert numbers(table(arrival=[0, 2, 7]), spread_ties=True) == ([0, 2, 7], None)
