import pytest

from sojourn.model.arrivals import TraceArrivals, poisson
from sojourn.probability.rates import total_rate


def test_classes_that_are_active_at_different_times_share_one_span():
    morning, evening = (TraceArrivals(type="trace", times=times) for times in ([0.0, 1.0, 2.0], [98.0, 99.0, 100.0]))
    assert total_rate([morning]) == 1
    assert total_rate([morning, evening, poisson(2.0)]) == pytest.approx(5 / 100 + 2)
