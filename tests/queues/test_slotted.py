import numpy as np
import pytest
from scipy import stats

from sojourn.model.short_forms import SlottedRequest
from tests.queues.models import solved


def slotted(arrival, service):
    return SlottedRequest(arrival_probability=arrival, service_probability=service).as_queue()


@pytest.mark.parametrize(("arrival", "service"), [(0.3, 0.5), (0.05, 0.9), (0.7, 0.95)])
def test_it_agrees_with_a_chain_that_is_stepped_slot_by_slot(arrival, service):
    counts, slots = np.arange(80), np.arange(300)
    departing = np.diag([1] + [1 - service] * 79) + np.diag([service] * 79, -1)
    arriving = np.diag([1 - arrival] * 79 + [1]) + np.diag([arrival] * 79, 1)
    present = np.linalg.matrix_power(departing @ arriving, 4096)[0]
    finds = present @ departing
    metrics = solved(slotted(arrival, service), pmf_length=80, times=[0, 1, 2.5, 9], percentiles=[50, 99])

    waiting = np.append([present[:2].sum(), *present[2:]], 0)
    for number, pmf in ((metrics.number_in_system, present), (metrics.number_in_queue, waiting)):
        assert number.pmf == pytest.approx(pmf, abs=1e-12)
        assert (number.mean, number.variance) == pytest.approx((pmf @ counts, pmf @ counts**2 - (pmf @ counts) ** 2))
    assert metrics.probability_wait == pytest.approx(1 - finds[0])
    for time, services in ((metrics.waiting_time, counts), (metrics.response_time, counts + 1)):
        cdf = stats.binom.sf(services - 1, slots[:, None], service) @ finds
        pmf = np.diff(cdf, prepend=0)
        assert time.cdf == pytest.approx(cdf[[0, 1, 2, 9]])
        assert (time.mean, time.variance) == pytest.approx((pmf @ slots, pmf @ slots**2 - (pmf @ slots) ** 2))
        assert list(time.percentiles.values()) == list(np.searchsorted(cdf, [0.5, 0.99]))


def test_a_service_of_one_slot_never_makes_anyone_wait():
    metrics = solved(slotted(0.9, 1), times=[0.5, 1], pmf_length=3)
    assert (metrics.probability_wait, metrics.response_time.variance, metrics.response_time.cdf) == (0, 0, [0, 1])
    assert set(metrics.response_time.percentiles.values()) == {1}
    assert metrics.number_in_system.pmf == pytest.approx([0.1, 0.9, 0])


def test_a_percentile_that_falls_on_a_step_belongs_to_it():
    """Each slot ends the response with chance 0.9."""
    assert solved(slotted(0.5, 0.95), percentiles=[90, 99.9]).response_time.percentiles == {"p90": 1, "p99.9": 3}
