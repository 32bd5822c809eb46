"""What the benchmarks share: a stopwatch, a table, and short ways to write models."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from sojourn import planning
from sojourn.model.jobs import SimulationRequest
from sojourn.model.solution import Solution
from sojourn.model.validation import parse

Fields = dict[str, Any]


def best_rates(works: Sequence[Callable[[], float]], rounds: int = 5) -> list[float]:
    """What each piece of work returns, per CPU-second, at its best. They take turns, so they meet the same noise."""
    best = [0.0] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.process_time()
            amount = work()
            best[index] = max(best[index], amount / (time.process_time() - start))
    return best


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def exponential(mean: float) -> Fields:
    return {"type": "exponential", "mean": mean}


def poisson(rate: float) -> Fields:
    return {"type": "poisson", "rate": rate}


def mmc(servers: int, load: float = 0.8, **fields: Any) -> Fields:
    return {"arrivals": poisson(load * servers), "service": exponential(1), "servers": servers, **fields}


def simulate(system: Fields, report: Fields | None = None, **options: Any) -> Solution:
    """A whole job in this process: the pilots, the replications, their stored form, and the summary."""
    body = {"network" if "stations" in system else "queue": system, "report": report or {}, "simulation": options}
    solution = planning.simulate(parse(SimulationRequest, body))
    assert isinstance(solution, Solution)
    return solution
