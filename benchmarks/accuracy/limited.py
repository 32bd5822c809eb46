"""The same draws with a capacity, with patience, and with bursty or batched arrivals."""

from collections.abc import Callable
from itertools import islice

import numpy as np
from numpy.random import Generator

from benchmarks.accuracy import draws, errors
from benchmarks.accuracy.errors import mean_wait, p99_response
from benchmarks.common import Fields, print_table
from sojourn.model.metrics import Metrics

SEED, DRAWS, LONGEST = 7, 40, 20_000_000
LEAST_LEAVING = 0.005


def _with_capacity(queue: Fields, random: Generator) -> Fields:
    return {**queue, "waiting_room": round(draws.log_uniform(random, 1, 50)), "speed": random.uniform(0.8, 1)}


def _with_patience(queue: Fields, random: Generator) -> Fields:
    patience = draws.distribution(random, draws.log_uniform(random, 0.2, 5))
    return {**queue, "patience": patience, "speed": random.uniform(0.8, 1)}


def _with_bursts(queue: Fields, random: Generator) -> Fields:
    rate = queue["servers"] * random.uniform(0.5, 0.9)
    if random.random() < 0.3:
        size = draws.log_uniform(random, 1.5, 10)
        batches = {"type": "poisson", "rate": rate / size, "batch_size": {"type": "geometric", "p": 1 / size}}
        return {**queue, "arrivals": batches}
    ending, share, peak = draws.log_uniform(random, 0.1, 2), random.uniform(0.05, 0.3), random.uniform(1.3, 3)
    starting = ending * share / (1 - share)
    rates = [rate * (1 - share * peak) / (1 - share), rate * peak]
    return {
        **queue,
        "arrivals": {"type": "mmpp", "rates": rates, "generator": [[-starting, starting], [ending, -ending]]},
    }


KINDS: dict[str, Callable[[Fields, Generator], Fields]] = {
    "capacity": _with_capacity,
    "patience": _with_patience,
    "MMPP or batches": _with_bursts,
}


def main() -> None:
    rows = []
    for name, change in KINDS.items():
        random = np.random.default_rng(SEED)
        changed = (change(queue, random) for queue in islice(draws.queues(SEED), DRAWS))
        trials = [trial for queue in changed if (trial := errors.trial(queue, LONGEST))]
        rows.append(errors.row(f"{name}: mean wait", [each for each in trials if each.enough_wait], mean_wait))
        rows.append(errors.row(f"{name}: p99 response", trials, p99_response))
        if leaving := [each for each in trials if _leaving(each.simulated.metrics) >= LEAST_LEAVING]:
            rows.append(errors.row(f"{name}: share that leave", leaving, _leaving))
    print_table(["error of", *errors.HEADER], rows)


def _leaving(metrics: Metrics) -> float:
    return (metrics.probability_loss or 0.0) + (metrics.probability_abandon or 0.0)
