"""Customers per CPU-second, beside Ciw, SimPy and Cimba."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks import peers
from benchmarks.common import Fields, best_rates, exponential, mmc, poisson, print_table, simulate
from sojourn import simulation

SLOW = 100_000  # customers for the peers written in Python: one of Sojourn's default replications
FAST = 1_000_000  # in each of Sojourn's ten replications
PREEMPTIVE = {
    "discipline": "priority_preemptive",
    "service": exponential(1),
    "classes": [
        {"name": name, "priority": rank, "arrivals": poisson(0.4)} for rank, name in enumerate(("high", "low"))
    ],
}
ROUTES = [
    {"target": "a"},
    {"source": "a", "target": "b"},
    {"source": "b", "target": "c"},
    {"source": "c", "target": "a", "probability": 0.2},
]
NETWORK = {
    "stations": [
        {"name": "a", "service": exponential(1), "servers": 2},
        {"name": "b", "service": exponential(1 / 1.6)},
        {"name": "c", "service": exponential(1 / 1.6)},
    ],
    "classes": [{"name": "all", "arrivals": poisson(1), "routes": ROUTES}],
}
MODELS: list[tuple[str, Fields, dict[str, Callable[[], int]]]] = [
    (
        "M/M/1",
        mmc(1),
        {
            "Cimba": partial(peers.cimba_mm1, 10 * FAST),
            "SimPy": partial(peers.simpy_mmc, 1, SLOW),
            "Ciw": partial(peers.ciw_mmc, 1, SLOW),
        },
    ),
    ("M/M/10", mmc(10), {"SimPy": partial(peers.simpy_mmc, 10, SLOW), "Ciw": partial(peers.ciw_mmc, 10, SLOW)}),
    ("three stations with feedback", NETWORK, {"Ciw": partial(peers.ciw_network, SLOW)}),
    ("preemptive priority", PREEMPTIVE, {"Ciw": partial(peers.ciw_preemptive, SLOW)}),
    ("processor sharing", mmc(1, discipline="processor_sharing"), {"Ciw": partial(peers.ciw_processor_sharing, SLOW)}),
]


def job(system: Fields) -> int:
    """Only the measured customers count, although the pilots and the warm-up are timed too."""
    summary = simulate(system, seed=1, customers=FAST).simulation
    assert summary is not None
    return summary.customers * summary.replications


def draw_only() -> int:
    random, blocks, size = np.random.Generator(np.random.SFC64(1)), 128, 8192
    for _ in range(2 * blocks):
        random.standard_exponential(size)
    return blocks * size


def rows() -> Iterator[list[str]]:
    for name, system, others in MODELS:
        ours, *theirs = best_rates([partial(job, system), *others.values()], rounds=3)
        for peer, rate in zip(others, theirs, strict=True):
            yield [name, f"{ours:,.0f}", peer, f"{rate:,.0f}", f"{ours / rate:,.1f}"]
    yield ["the floor: two exponential draws", f"{best_rates([draw_only])[0]:,.0f}", "", "", ""]


if __name__ == "__main__":
    simulation.warm_up()
    print_table(["model", "Sojourn", "peer", "peer's rate", "ratio"], rows())
