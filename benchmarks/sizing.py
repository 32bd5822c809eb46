"""Sizing and staffing beside pyworkforce, whose counts must be the same."""

import gc
import json
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from pyworkforce.queuing import ErlangC

from benchmarks.common import Fields, best_rates, exponential, poisson, print_table
from sojourn import planning
from sojourn.api.bodies import model_of
from sojourn.model.planning import SizingRequest, StaffingRequest

INTERVAL, SERVICE, WITHIN, LEVEL = 900, 180, 20, 0.8
TARGETS = [{"metric": "service_level", "within": WITHIN, "min": LEVEL}]
QUARTERS_A_DAY = 96


def year(mean_load: float, *, own_service_times: bool) -> list[Fields]:
    """Calls in each quarter of an hour: busy by day, quieter at weekends, and with a Poisson count's noise."""
    random, days = np.random.default_rng(1), np.arange(365 * QUARTERS_A_DAY) / QUARTERS_A_DAY
    shape = (1 - 0.8 * np.cos(2 * np.pi * days)) * np.where(days % 7 < 5, 1.0, 0.5)
    counts = random.poisson(shape / shape.mean() * mean_load * INTERVAL / SERVICE) + 1
    times = random.normal(SERVICE, 15 * own_service_times, len(days)).round(1)
    return [{"arrival_count": n, "mean_service_time": t} for n, t in zip(counts.tolist(), times.tolist(), strict=True)]


def size(body: bytes) -> str:
    return planning.size(model_of(body, SizingRequest), planning.Formulas()).model_dump_json()


def staff(body: bytes) -> bytes:
    return planning.staff(model_of(body, StaffingRequest), planning.Formulas())


def peer(intervals: list[Fields]) -> list[int]:
    queues = (ErlangC(each["arrival_count"], each["mean_service_time"], WITHIN, INTERVAL) for each in intervals)
    return [queue.required_positions(LEVEL)["raw_positions"] for queue in queues]


def row(name: str, ours: Callable[[], object], theirs: Callable[[], object], repeats: int = 1) -> list[str]:
    def repeated(work: Callable[[], object], count: int) -> int:
        return sum(work() is not None for _ in range(count))

    our_rate, their_rate = best_rates([partial(repeated, ours, repeats), partial(repeated, theirs, 1)], rounds=3)
    return [name, f"{1000 / our_rate:,.2f}", f"{1000 / their_rate:,.0f}", f"{our_rate / their_rate:,.1f}"]


def rows() -> Iterator[list[str]]:
    queue = {"arrivals": poisson(100_000 / SERVICE), "service": exponential(SERVICE)}
    body = json.dumps({"queue": queue, "targets": TARGETS}).encode()
    intervals = [{"arrival_count": 100_000 * INTERVAL / SERVICE, "mean_service_time": SERVICE}]
    assert [json.loads(size(body))["value"]] == peer(intervals)
    yield row("100,000 erlangs", partial(size, body), partial(peer, intervals), repeats=100)
    for load, own in ((100, False), (300, False), (300, True)):
        intervals = year(load, own_service_times=own)
        body = json.dumps({"interval_length": INTERVAL, "intervals": intervals, "targets": TARGETS}).encode()
        assert [each["servers"] for each in json.loads(staff(body))["intervals"][::10]] == peer(intervals[::10])
        name = f"a year at {load} erlangs, {'each interval with its own' if own else 'one'} service time"
        yield row(name, partial(staff, body), partial(peer, intervals))


def main() -> None:
    gc.freeze()  # As the service's processes do after their imports. The peer gains from it too.
    print_table(["80% within 20 s", "Sojourn, ms", "pyworkforce, ms", "ratio"], rows())


if __name__ == "__main__":
    main()
