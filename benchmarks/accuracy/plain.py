"""G/G/c with an unlimited line: errors beside Allen and Cunneen's formula, sizing, and the cost of a solve."""

import time
from itertools import islice

import numpy as np

from benchmarks.accuracy import draws, errors, reference
from benchmarks.accuracy.errors import Trial, mean_wait, p99_response, p99_wait
from benchmarks.common import Fields, mmc, print_table, simulate
from sojourn import planning, queues
from sojourn.model.errors import Unstable
from sojourn.model.metrics import Metrics, Report
from sojourn.model.planning import SizingRequest
from sojourn.model.queue import Queue
from sojourn.model.solution import Solution
from sojourn.model.validation import parse
from sojourn.probability.laws import Law
from sojourn.queues.one_replica import Replica, replica_of

SEED, DRAWS = 2026, 260
# A target lies this share above the p99 of the service itself, which no number of servers can beat.
MARGINS = (0.03, 1.0)
LONGEST_FOR_SIZING = 100_000_000


def main() -> None:
    trials = [trial for queue in islice(draws.queues(SEED), DRAWS) if (trial := errors.trial(queue))]
    noises = [reference.noise(each.simulated) for each in trials]
    print(
        f"{len(trials)} queues, {sum(each.queue['servers'] >= 100 for each in trials)} with 100 servers or more; "
        f"{np.mean([each.warns for each in trials]):.1%} warn. The references' half-widths have a median of "
        f"{np.median(noises):.1%}, and reach {max(noises):.1%}.\n"
    )
    _print_errors(trials)
    _print_cost(trials)
    _print_sizing(trials)


def _print_errors(trials: list[Trial]) -> None:
    waiting = [each for each in trials if each.enough_wait]
    usual = [errors.relative(_allen_cunneen(each.queue), mean_wait(each.simulated.metrics)) for each in waiting]
    plain = [
        errors.relative(p99_response(_as_mmc(each.queue)), p99_response(each.simulated.metrics)) for each in trials
    ]
    rows = [
        errors.row("mean wait", waiting, mean_wait),
        ["mean wait, by Allen–Cunneen", *errors.summary(usual)],
        errors.row("p99 response", trials, p99_response),
        ["p99 response, as if M/M/c", *errors.summary(plain)],
        errors.row("p99 wait", waiting, p99_wait),
        errors.row("share that wait", waiting, lambda metrics: metrics.probability_wait),
    ]
    print_table(["error of", *errors.HEADER], rows)


def _replica(queue: Fields) -> Replica:
    replica = replica_of(parse(Queue, queue))
    assert replica is not None
    return replica


def _as_mmc(queue: Fields) -> Metrics:
    servers = queue["servers"]
    return queues.solve(parse(Queue, mmc(servers, _replica(queue).load / servers)), Report()).metrics


def _allen_cunneen(queue: Fields) -> float:
    stream = _replica(queue).streams[0]
    gap_scv = stream.arrivals.variance * stream.rate**2 if isinstance(stream.arrivals, Law) else 1.0
    return (mean_wait(_as_mmc(queue)) or 0.0) * (gap_scv + stream.service.variance) / 2


def _print_cost(trials: list[Trial]) -> None:
    """A job of ten replications spreads its overhead thin. It also solves the queue, which is taken off."""
    solving, simulating = [], []
    for each in trials:
        start = time.process_time()
        queues.solve(parse(Queue, each.queue), Report())
        solved = time.process_time()
        simulate(each.queue, customers=200_000, replications=10, warmup=0, seed=1)
        solving.append(solved - start)
        simulating.append((time.process_time() - solved - solving[-1]) / 10)
    rows = [
        [name, f"{np.median(seconds) * 1e3:.1f}", f"{max(seconds) * 1e3:.0f}"]
        for name, seconds in (
            ("a solve, with the default report", solving),
            ("simulating 200,000 customers", simulating),
        )
    ]
    print_table(["CPU time of", "median, ms", "longest, ms"], rows)


def _print_sizing(trials: list[Trial]) -> None:
    random, counts = np.random.default_rng(SEED), []
    for each in trials:
        limit = float(_replica(each.queue).streams[0].service.quantile(0.99)) * (
            1 + draws.log_uniform(random, *MARGINS)
        )
        target = {"metric": "response_time", "percentile": 99, "max": limit}
        sizing = planning.size(parse(SizingRequest, {"queue": each.queue, "targets": [target]}), planning.Formulas())
        assert sizing.value is not None
        counts.append((int(sizing.value), _simulated_count(each.queue, limit, int(sizing.value))))
    ours, theirs = np.transpose(counts)
    print_table(
        ["sized", "as the simulator", "more", "fewer", "fewer by over one server and 2%"],
        [
            [
                len(counts),
                f"{np.mean(ours == theirs):.1%}",
                *map(np.sum, (ours > theirs, ours < theirs, theirs - ours > np.maximum(1, 0.02 * theirs))),
            ]
        ],
    )


def _simulated_count(queue: Fields, limit: float, servers: int) -> int:
    """The least count that meets the limit, searched from `servers`. A close call is run for longer."""

    def excess(solution: Solution) -> float:
        width = p99_response(solution.half_widths) if solution.half_widths else 0.0
        return 1.5 * (width or 0.0) / max(abs((p99_response(solution.metrics) or 0.0) - limit), 1e-9)

    def meets(count: int) -> bool:
        try:
            solution = reference.lengthened({**queue, "servers": count}, excess, LONGEST_FOR_SIZING)
        except Unstable:
            return False
        return (p99_response(solution.metrics) or 0.0) <= limit

    while not meets(servers):
        servers += 1
    while servers > 1 and meets(servers - 1):
        servers -= 1
    return servers
