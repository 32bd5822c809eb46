import math

import numpy as np
import pytest
from scipy import stats

from tests.queues.models import markovian, solved


@pytest.mark.parametrize(("load", "replicas", "length"), [(0.8, 4, 60), (1e-9, 10**9, 20), (0.999, 7, 30_000)])
def test_single_servers_hold_a_negative_binomial_number(load, replicas, length):
    metrics = solved(markovian(load * replicas, replicas=replicas), pmf_length=length)
    counts = np.arange(1, length)
    ratios = np.concatenate(([math.exp(replicas * math.log1p(-load))], load * (replicas + counts - 1) / counts))
    assert metrics.number_in_system.pmf == pytest.approx(ratios.cumprod(), rel=1e-9, abs=1e-16)
    assert metrics.probability_empty == pytest.approx(ratios[0], rel=1e-12, abs=0)
    assert metrics.number_in_system.variance == pytest.approx(replicas * load / (1 - load) ** 2)
    assert (metrics.utilization, metrics.response_time.mean) == pytest.approx((load, 1 / (1 - load)))


def test_replicas_without_a_line_hold_a_binomial_number():
    metrics = solved(markovian(10, replicas=5, capacity=1), pmf_length=7)
    assert metrics.number_in_system.pmf == pytest.approx(stats.binom.pmf(range(7), 5, 2 / 3))
    assert metrics.number_in_queue.pmf == [1, 0, 0, 0, 0, 0, 0]
    assert (metrics.arrival_rate, metrics.throughput, metrics.probability_loss) == pytest.approx((10, 10 / 3, 2 / 3))
