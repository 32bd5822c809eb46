"""How the simulator's cost grows with the servers and the line, and how its speed grows with the workers."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import get_args

import httpx

from benchmarks.common import Fields, best_rates, exponential, mmc, print_table, simulate
from benchmarks.processes import Server
from sojourn import simulation
from sojourn.model.station import SINGLE_SERVER, SLICED, Discipline

FEW, MANY = 10, 100_000
CUSTOMERS = 1_000_000


def crowded(discipline: str, servers: int, present: int) -> Fields:
    """Users who do not think keep the number present fixed."""
    arrivals = {"type": "closed", "population": present // 2}
    return {
        "service": exponential(1),
        "discipline": discipline,
        "classes": [{"name": name, "arrivals": arrivals, "priority": rank} for rank, name in enumerate("ab")],
        **({} if discipline == "infinite_server" else {"servers": servers}),
        **({"quantum": 1.0} if discipline in SLICED else {}),
    }


def completions(queue: Fields, servers: int) -> float:
    """Each run has a fixed duration, since some disciplines never serve the last of such a line."""
    summary = simulate(queue, seed=1, replications=2, duration=CUSTOMERS / servers).simulation
    assert summary is not None
    return summary.customers * summary.replications


def growth(small: Fields, large: Fields, servers: tuple[int, int]) -> str:
    fast, slow = best_rates(
        [partial(completions, small, servers[0]), partial(completions, large, servers[1])], rounds=2
    )
    return f"{fast / slow:.1f}"


def cost_rows() -> Iterator[list[str]]:
    for discipline in get_args(Discipline):
        by_servers = by_line = ""
        if discipline not in SINGLE_SERVER:
            by_servers = growth(crowded(discipline, FEW, FEW), crowded(discipline, MANY, MANY), (FEW, MANY))
        if discipline != "infinite_server":
            by_line = growth(crowded(discipline, 1, FEW), crowded(discipline, 1, MANY), (1, 1))
        yield [f"`{discipline}`", by_servers, by_line]
    full = [mmc(1, 2.0, waiting_room=room) for room in (FEW, MANY)]
    yield ["the first-come engine", growth(mmc(FEW), mmc(MANY), (FEW, MANY)), growth(full[0], full[1], (1, 1))]
    spread = [mmc(1, 0.8 * count, replicas=count, dispatch="shortest_queue") for count in (FEW, MANY)]
    yield ["`shortest_queue`, by replicas", growth(spread[0], spread[1], (FEW, MANY)), ""]


@contextmanager
def started(workers: int) -> Iterator[httpx.Client]:
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder), workers)) as server:
        server.wait_until_ready(workers)
        yield server.client


def workers_row() -> list[str]:
    """The two services take turns, so they meet the same noise."""
    with started(1) as one, started(2) as two:
        small = _timed(two, 1_000)
        turns = [(_timed(one, 10_000_000), _timed(two, 10_000_000)) for _ in range(5)]
    alone, together = map(min, zip(*turns, strict=True))
    return [f"{alone / together:.2f}", f"{small:.2f} s"]


def _timed(client: httpx.Client, customers: int) -> float:
    start = time.perf_counter()
    body = {"queue": mmc(10), "simulation": {"customers": customers}}
    assert client.post("/v1/simulations?wait=600", json=body).json()["status"] == "succeeded"
    return time.perf_counter() - start


if __name__ == "__main__":
    simulation.warm_up()
    print_table(["cost per customer, 100,000 over 10", "servers", "in line"], cost_rows())
    print_table(["two workers over one", "the first small job after a start"], [workers_row()])
