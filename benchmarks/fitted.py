"""How near `fitted` sizes to the replay on seeded bursty logs, how often a plain log is misread, and how long it takes.

Run it with `python -m benchmarks.fitted [sizing] [kinds] [speed]`.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.random import Generator

from benchmarks.common import print_table
from sojourn import queues
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.traces import Skipped, TraceColumns
from sojourn.simulation.kernel.first_come import find_waits
from sojourn.traces.fitting import fit
from sojourn.traces.log import Floats
from sojourn.traces.visits import SECOND, Visits

LOGS_OF_A_KIND = 6
# A percentile of the wait (None for the mean), and its limit in mean service times.
TARGETS = ((99.0, 1.0), (99.0, 0.1), (99.0, 10.0), (95.0, 0.5), (90.0, 2.0), (None, 0.2))


def visits_of(arrivals: Floats, durations: Floats | None, tick: int = 1) -> Visits:
    instants = np.sort(arrivals * SECOND).astype(np.int64) // tick * tick
    return Visits(instants, durations, None, None, "elapsed", tick, TraceColumns(), Skipped(count=0, examples=[]), [])


def modulated(random: Generator, count: int, rates: Floats, lengths: Floats) -> Floats:
    """Poisson arrivals at each rate for its length, on a clock that makes their mean rate 1."""
    expected = np.r_[0, np.cumsum(rates * lengths)]
    times = np.interp(np.sort(random.uniform(0, expected[-1], count)), expected, np.r_[0, np.cumsum(lengths)])
    return np.asarray(times * count / lengths.sum())


def on_off(random: Generator, count: int) -> Floats:
    spells = int(random.choice([20, 60, 200]))
    lengths = random.exponential(np.tile([1, random.uniform(3, 30)], spells))
    return modulated(random, count, np.tile([1, random.choice([0, 0.02, 0.1])], spells), lengths)


def several_states(random: Generator, count: int) -> Floats:
    states = random.choice(4, 400, p=[0.4, 0.3, 0.2, 0.1])
    rates, lengths = random.uniform(2, 4) ** np.arange(4), random.uniform(0.3, 0.8) ** np.arange(4)
    return modulated(random, count, rates[states].astype(float), random.exponential(lengths[states]))


def batches(random: Generator, count: int) -> Floats:
    size = int(random.choice([5, 20, 50]))
    return np.repeat(np.sort(random.uniform(0, count, count // size + 1)), size)[:count]


def clusters(random: Generator, count: int) -> Floats:
    parents = random.uniform(0, count, count // int(random.choice([10, 40, 150])))
    sizes = random.exponential(1, len(parents))
    delays = random.exponential(random.choice([0.3, 3, 10]), count)
    return np.sort(random.choice(parents, count, p=sizes / sizes.sum()) + delays)


def heavy_tailed(random: Generator, count: int) -> Floats:
    lengths = (1 + random.pareto(random.uniform(1.2, 1.8), 600)) * np.tile([1, 8], 300)
    return modulated(random, count, np.tile([1, 0.02], 300) * random.lognormal(0, 0.5, 600), lengths)


def daily(random: Generator, count: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi * random.integers(1, 8), 1_000)
    return modulated(random, count, np.exp(random.uniform(0.5, 1.5) * np.sin(angles)), np.ones(1_000))


def one_spike(random: Generator, count: int) -> Floats:
    share, height = random.uniform(0.02, 0.15), random.uniform(4, 20)
    return modulated(random, count, np.array([1, height, 1]), np.array([0.5, share / height, 0.5]))


KINDS = (on_off, several_states, batches, clusters, heavy_tailed, daily, one_spike)
SERVICES: tuple[Callable[[Generator, int], Floats], ...] = (
    lambda random, count: random.exponential(1, count),
    lambda random, count: random.lognormal(-0.5, 1, count),
    lambda random, count: random.gamma(4, 0.25, count),
    lambda random, count: np.ones(count),
    lambda random, count: random.choice([0.5, 5.5], count, p=[0.9, 0.1]) * random.uniform(0.5, 1.5, count),
)


def least(meets: Callable[[int], bool], load: float) -> int:
    low, high = int(load), int(load) + 1
    while not meets(high):
        low, high = high, max(int(1.5 * high), high + 1)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if meets(middle) else (middle, high)
    return high


def sized(visits: Visits, queue: Queue) -> Iterator[tuple[int, int]]:
    """For each target, the servers by the formulas and by the replay."""
    durations, mean = visits.durations, visits.mean_duration
    assert durations is not None
    assert mean is not None

    @cache
    def solved(servers: int) -> dict[float | None, float]:
        report = Report(percentiles=[90.0, 95.0, 99.0])
        wait = queues.solve(queue.model_copy(update={"servers": servers}), report).metrics.waiting_time
        found = zip([None, *report.percentiles], [wait.mean, *wait.percentiles.values()], strict=True)
        return {level: np.inf if value is None else value for level, value in found}

    @cache
    def replayed(servers: int) -> dict[float | None, float]:
        waits = np.empty(visits.count)
        find_waits(visits.arrivals, durations, np.zeros(servers), np.empty(visits.count), 0, 2**62, 0.0, waits)
        return {None: float(waits.mean())} | {level: float(np.percentile(waits, level)) for level in (90, 95, 99)}

    def needed(waits: Callable[[int], dict[float | None, float]], level: float | None, limit: float) -> int:
        return least(lambda servers: waits(servers)[level] <= limit * mean, visits.arrival_rate * mean * 1.000001)

    for target in TARGETS:
        yield needed(solved, *target), needed(replayed, *target)


def bursty_log(kind: int, number: int) -> Visits:
    random = np.random.default_rng([kind, number])
    load = (0.3, 1.0, 3.0, 8.0, 25.0, 80.0)[number % 6]
    count = int(random.choice([3_000, 10_000, 40_000])) + int(300 * load)
    return visits_of(KINDS[kind](random, count), load * SERVICES[(kind + number) % len(SERVICES)](random, count))


def sizing() -> None:
    def row(name: str, pairs: Floats, seconds: list[float]) -> list[object]:
        errors = pairs[..., 0] / pairs[..., 1] - 1
        worst = pairs.reshape(-1, 2)[np.abs(errors).argmax()]
        shares = [f"{np.mean(np.abs(part) <= 0.3 + 1e-9):.0%}" for part in (errors[:, 0], errors)]
        servers = f"{pairs[..., 1].min()} to {pairs[..., 1].max()}"
        median = f"{np.median(np.abs(errors)):.0%}"
        return [name, servers, *shares, median, f"{worst[0]} for {worst[1]}", f"{max(seconds):.1f}"]

    def rows() -> Iterator[list[object]]:
        pairs, seconds = [], []
        for kind, draw in enumerate(KINDS):
            for number in range(LOGS_OF_A_KIND):
                visits, start = bursty_log(kind, number), time.process_time()
                queue = fit(visits).queue
                seconds.append(time.process_time() - start)
                pairs.append(list(sized(visits, queue)))
            yield row(draw.__name__.replace("_", " "), np.array(pairs[-LOGS_OF_A_KIND:]), seconds[-LOGS_OF_A_KIND:])
        yield row("all", np.array(pairs), seconds)

    within = ["within 30%: p99 of one service time", "all targets"]
    print_table(["log", "servers", *within, "median miss", "worst miss", "slowest fit, s"], rows())


def kinds() -> None:
    def share(count: int, logs: int, shape: float, tick: int, wanted: str) -> str:
        random = np.random.default_rng(count)
        drawn = (np.cumsum(random.gamma(shape, 0.2 / shape, count)) for _ in range(logs))
        return f"{sum(fit(visits_of(each, None, tick)).quality.arrivals.model == wanted for each in drawn)} of {logs}"

    cases = ((1, 1, "poisson"), (1, SECOND, "poisson"), (4, 1, "renewal"), (0.25, 1, "renewal"))
    sizes = ((50, 500), (500, 200), (20_000, 30), (1_000_000, 2))
    print_table(
        ["rows", "Poisson", "Poisson in whole seconds", "renewal, scv 0.25", "renewal, scv 4"],
        ([f"{count:,}", *(share(count, logs, *case) for case in cases)] for count, logs in sizes),
    )


def speed() -> None:
    def seconds(count: int, draw: Callable[[Generator, int], Floats]) -> str:
        random = np.random.default_rng(0)
        visits = visits_of(draw(random, count) / 100, random.lognormal(-3, 1, count).round(4), tick=1_000)
        start = time.process_time()
        fit(visits)
        return f"{time.process_time() - start:.2f}"

    draws: list[Callable[[Generator, int], Floats]] = [
        lambda random, count: np.cumsum(random.exponential(1, count)),
        lambda random, count: np.cumsum(random.gamma(4, 0.25, count)),
        several_states,
    ]
    print_table(
        ["rows", "Poisson, s", "renewal, s", "bursty, s"],
        ([f"{count:,}", *(seconds(count, draw) for draw in draws)] for count in (10**4, 10**6, 10**7)),
    )


if __name__ == "__main__":
    for part in (sizing, kinds, speed):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
