"""How often the 95% intervals of a default job hold the exact value."""

import math
import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import linalg, optimize

from benchmarks.common import Fields, mmc, poisson, print_table, simulate

SHARES, RATES, SERVERS, ARRIVAL_RATE = np.array([0.9, 0.1]), np.array([1.8, 0.2]), 4, 3.2
HYPEREXPONENTIAL = {"type": "hyperexponential", "probabilities": SHARES.tolist(), "rates": RATES.tolist()}


def exact_mh2c(longest: int = 500) -> tuple[float, float]:
    """The mean and the p99 of the response time in M/H2/4, from its Markov chain with a line that is cut off far out.

    A state is the number present and how many of those in service are slow.
    """
    states = [(n, slow) for n, slow in product(range(longest), range(SERVERS + 1)) if slow <= n]
    index = {state: place for place, state in enumerate(states)}
    serving, arriving = np.zeros((2, len(states), len(states)))
    for (n, slow), place in index.items():
        for new, share in enumerate(SHARES):
            if n + 1 < longest:
                arriving[place, index[n + 1, slow + new * (n < SERVERS)]] += ARRIVAL_RATE * share
            for done, count in enumerate([min(n, SERVERS) - slow, slow]):
                if count:
                    serving[place, index[n - 1, slow - done + new * (n > SERVERS)]] += count * RATES[done] * share
    generator = serving + arriving - np.diag((serving + arriving).sum(axis=1))
    generator[:, 0] = 1.0
    found = np.linalg.solve(generator.T, np.eye(len(states))[0])
    # An arrival waits while those ahead of it fill the servers, and then has its own service.
    full = np.array([n >= SERVERS for n, _ in states])
    waiting = (serving - np.diag(serving.sum(axis=1)))[np.ix_(full, full)]
    chain = np.block([[waiting, np.outer(-waiting.sum(axis=1), SHARES)], [np.zeros((2, full.sum())), -np.diag(RATES)]])
    start = np.concatenate([found[full], found[~full].sum() * SHARES])
    mean = float(start @ np.linalg.solve(-chain, np.ones(len(start))))
    return mean, optimize.brentq(lambda time: (start @ linalg.expm(chain * time)).sum() - 0.01, 1, 100, rtol=1e-7)


def rows(seeds: int) -> Iterator[list[str]]:
    models: dict[str, tuple[Fields, tuple[float, float]]] = {
        "M/M/1 at 90% load": (mmc(1, 0.9), (10.0, 10 * math.log(100))),
        "M/H2/4 at 80% load": (
            {"arrivals": poisson(ARRIVAL_RATE), "service": HYPEREXPONENTIAL, "servers": SERVERS},
            exact_mh2c(),
        ),
    }
    for name, (queue, truth) in models.items():
        covered, warned = np.zeros(2), 0
        for seed in range(seeds):
            solution = simulate(queue, seed=seed)
            assert solution.half_widths is not None
            times = solution.metrics.response_time, solution.half_widths.response_time
            values, widths = np.array([[each.mean, each.percentiles["p99"]] for each in times])
            covered += np.abs(values - truth) <= widths
            warned += bool(solution.warnings)
        yield [name, *(f"{share:.1%}" for share in (*covered / seeds, warned / seeds))]


if __name__ == "__main__":
    print_table(["model", "mean", "p99", "runs with a warning"], rows(int(sys.argv[1]) if sys.argv[1:] else 400))
