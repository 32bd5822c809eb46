"""Long runs of the simulator. They take over an hour, so each is kept on disk under its request."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from benchmarks.common import Fields, simulate
from sojourn.model.solution import Solution

CACHE = Path(".cache/accuracy")
REPLICATIONS = 10
SHORTEST, LONGEST = 2_000_000, 400_000_000
# The half-width at 95% that a run aims for, as a share of the value. It is a standard error of about 0.6%.
PRECISION = 0.014
LEAST_WAITING = 0.05


def run(queue: Fields, customers: int) -> Solution:
    path = CACHE / f"{hashlib.sha256(json.dumps([queue, customers]).encode()).hexdigest()[:24]}.json"
    if not path.exists():
        solution = simulate(queue, customers=customers // REPLICATIONS, replications=REPLICATIONS, seed=customers)
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(solution.model_dump_json(exclude={"simulation"}))
    return Solution.model_validate_json(path.read_text())


def lengthened(queue: Fields, excess: Callable[[Solution], float], longest: int = LONGEST) -> Solution:
    """Runs for longer until `excess`, the half-width over the one that is wanted, is at most 1."""
    customers = SHORTEST
    while (factor := excess(solution := run(queue, customers))) > 1 and customers < longest:
        customers = int(min(customers * max(1.3 * factor * factor, 3), longest))
    return solution


def precise(queue: Fields, longest: int = LONGEST) -> Solution:
    return lengthened(queue, lambda solution: noise(solution) / PRECISION, longest)


def noise(solution: Solution) -> float:
    """The larger relative half-width of the p99 response and, where enough wait, of the mean wait."""
    values, widths = solution.metrics, solution.half_widths
    if widths is None:
        return 0.0
    pairs = [(widths.response_time.percentiles["p99"], values.response_time.percentiles["p99"])]
    if (values.probability_wait or 0) >= LEAST_WAITING:
        pairs.append((widths.waiting_time.mean, values.waiting_time.mean))
    return max((width or 0) / (value or 1) for width, value in pairs)
