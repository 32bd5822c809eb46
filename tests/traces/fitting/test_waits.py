import numpy as np
import pytest

from benchmarks.fitted import on_off
from sojourn.model.queue import Queue
from sojourn.traces.fitting.surrogate import waits_of
from sojourn.traces.fitting.waits import P99, replayed
from tests.traces.fitting.samples import plain_waits, solved

FACTORS = np.array([0.5, 2.0, 12.0])
GENERATOR = np.array([[-0.012, 0.01, 0.002], [0.05, -0.05, 0], [0.4, 0, -0.4]])


@pytest.mark.parametrize(("load", "servers", "tolerance"), [(1, [1, 2, 5], 1e-6), (40, [50, 70, 150], 0.05)])
def test_the_surrogate_follows_the_exact_method(load, servers, tolerance):
    rates = load * FACTORS
    quick = waits_of(rates[None], GENERATOR[None], rates[None], np.array(servers, float))
    arrivals = {"type": "mmpp", "rates": rates.tolist(), "generator": GENERATOR.tolist()}
    queue = Queue(arrivals=arrivals, service={"type": "exponential", "mean": 1.0})
    for row, count in enumerate(servers):
        exact = solved(queue, count).metrics
        expected = (exact.probability_wait, exact.waiting_time.mean, exact.waiting_time.percentiles["p99"])
        found = (quick.chance[0, row], quick.mean[0, row], quick.percentiles[0, row, P99])
        assert found == pytest.approx(expected, rel=tolerance)


def test_a_long_replay_carries_its_backlog_from_block_to_block():
    random = np.random.default_rng(0)
    arrivals, durations = on_off(random, 550_000), random.exponential(20, 550_000)
    found = replayed(arrivals, durations, 20, np.array([22.0, 30, 40]))
    for row in (0, 2):
        waits = plain_waits(arrivals, durations, int(found.servers[row])) / 20
        assert (found.mean[row], found.percentiles[row, P99]) == pytest.approx(
            (waits.mean(), np.percentile(waits, 99)), rel=1e-3
        )
