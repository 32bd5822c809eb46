from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fitted import visits_of
from sojourn.model.queue import Queue
from sojourn.probability.rates import batch_rate
from sojourn.traces.fitting import fit
from sojourn.traces.visits import SECOND


def odd_log(seed):
    random = np.random.default_rng(seed)
    count, tick = int(random.choice([2, 3, 7, 25, 120, 900])), int(random.choice([1, SECOND, 60 * SECOND]))
    gaps = [
        np.zeros(count),
        random.exponential(1, count),
        random.lognormal(0, 4, count).clip(max=1e6),
        1.0 * (random.random(count) < 0.05),
        np.r_[np.ones(count - 1), 1e7],
    ][random.integers(5)]
    gaps[-1] += tick / SECOND * 1.01
    durations = [
        None,
        np.zeros(count),
        np.r_[np.zeros(count - 1), 1.0],
        random.lognormal(0, 4, count),
        np.full(count, 10.0 ** random.integers(-9, 9)),
        random.exponential(10.0 ** random.integers(-6, 6), count).round(3),
    ][random.integers(6)]
    visits = visits_of(np.cumsum(gaps), durations, tick)
    if random.random() < 0.4:
        names, classes = np.unique(random.integers(random.choice([1, 2, 9]), size=count), return_inverse=True)
        visits = replace(visits, classes=classes.astype(np.uint8), class_names=tuple(map(str, names)))
    if random.random() < 0.3:
        left = random.random(count) < random.choice([0.1, 0.6, 1.0])
        waits = random.exponential(1, count).round(random.integers(-1, 2))
        work = None if durations is None else np.where(left, np.nan, durations)
        visits = replace(visits, abandoned=left, waits=waits, durations=work)
    return visits


@pytest.mark.parametrize("seed", range(25))
def test_any_log_gets_a_valid_queue_at_its_rate(seed):
    visits = odd_log(seed)
    queue = Queue.model_validate_json(fit(visits).queue.model_dump_json())
    rate = sum(batch_rate(each.arrivals) for each in queue.classes or [queue])
    assert rate == pytest.approx(visits.arrival_rate, rel=1e-6)
