"""Every number of a formula's answer beside the simulator's, and how far apart they may be."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks.common import Fields
from sojourn.model.distributions import Pareto
from sojourn.model.metrics import Metrics
from sojourn.model.solution import Measured, Solution
from sojourn.model.system import System, find

ROUNDING = 1e-6
# The simulator reads its percentiles from buckets.
RESOLUTION = 0.005
# So many events may be expected where none is seen.
UNSEEN = 15
# A wait this much shorter than the response, or a share this small, is held to the error at that size.
SLIGHT = 0.05
# These say that the numbers which are not exact may be far off.
EXCUSES = {"rough_approximation"}


class Bound(NamedTuple):
    """The error allowed in what is labelled approximate. docs/benchmarks.md states these."""

    mean: float
    percentile: float
    variance: float
    share: float
    """Absolute."""


QUEUE = Bound(0.08, 0.08, 0.25, 0.03)
BOUNDS = {
    "open_product_form": Bound(0, 0.25, 0, 0.1),
    "convolution": Bound(0, 0.25, 0, 0.1),
    "linearizer": Bound(0.2, 0.35, 0.5, 0.15),
    "decomposition": Bound(0.2, 0.35, 0.5, 0.15),
}


class Pair(NamedTuple):
    pointer: str
    solved: float
    simulated: float
    noise: float
    allowed: float
    is_exact: bool

    @property
    def misses(self) -> bool:
        return abs(self.solved - self.simulated) > self.noise + self.allowed

    def __str__(self) -> str:
        label = "exact" if self.is_exact else "approximate"
        return f"{self.pointer} is {self.solved:.5g} ({label}), simulated {self.simulated:.5g} ± {self.noise:.2g}"


def numbers(value: Any, at: str = "") -> Iterator[tuple[str, float]]:
    """Those in some JSON, by pointer."""
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(child, f"{at}/{key}")
    elif isinstance(value, float) and abs(value) < float("inf"):
        yield at, value


def with_margins(report: Fields, method: str) -> Fields:
    """The report for the simulator. After the times come those that are earlier, and later, by a percentile's error."""
    error = BOUNDS.get(method, QUEUE).percentile
    return report | {"times": [time * factor for factor in (1, 1 - error, 1 + error) for time in report["times"]]}


def pairs(system: System, solved: Solution, simulated: Solution) -> Iterator[Pair]:
    """The numbers that both give. The simulator's half-widths are taken as its noise."""
    bound, tail = BOUNDS.get(solved.method, QUEUE), min((each.shape for _, each in find(system, Pareto)), default=99)
    assert simulated.simulation is not None
    unseen = UNSEEN / simulated.simulation.customers / simulated.simulation.replications
    for (at, ours), (_, theirs) in zip(_scopes(solved), _scopes(simulated), strict=True):
        values = dict(numbers(theirs.metrics.model_dump()))
        widths = dict(numbers(theirs.half_widths.model_dump())) if theirs.half_widths else _cycle_ends(values)
        for path, value in numbers(ours.metrics.model_dump()):
            if path in widths and path in values and _converges(path, tail):
                pointer = f"{at}/metrics{path}"
                is_exact = not any(f"{pointer}/".startswith(f"{each}/") for each in solved.approximated)
                noise = widths[path] + ROUNDING + values[path] * (RESOLUTION if "percentiles" in path else ROUNDING)
                noise += unseen * _size_of_event(path, values)
                if is_exact:
                    allowed = 0.0
                elif "level/" in path or "/cdf/" in path:
                    allowed = bound.share + _climb(path, values, len(solved.report.times), upward=value > values[path])
                else:
                    allowed = _allowed(path, values[path], theirs.metrics, bound, in_network=solved.method in BOUNDS)
                yield Pair(pointer, value, values[path], noise, allowed, is_exact)
    joint = zip(
        solved.joint_probabilities, simulated.joint_probabilities, simulated.joint_half_widths or (), strict=False
    )
    for index, (share, seen, width) in enumerate(joint):
        if share is not None and seen is not None and width is not None:
            is_exact = "/joint_probabilities" not in solved.approximated
            allowed = 0.0 if is_exact else bound.share
            yield Pair(f"/joint_probabilities/{index}", share, seen, width + ROUNDING, allowed, is_exact)


def _scopes(solution: Solution) -> Iterator[tuple[str, Solution | Measured]]:
    yield "", solution
    yield from ((f"/classes/{number}", each) for number, each in enumerate(solution.classes))
    for index, station in enumerate(solution.stations):
        yield f"/stations/{index}", station
        yield from ((f"/stations/{index}/classes/{number}", each) for number, each in enumerate(station.classes))


def _cycle_ends(values: dict[str, float]) -> dict[str, float]:
    """A run with nothing random has no interval. It is off only by the part of a cycle at each of its ends."""
    return {path: 1e-3 * max(value, 1) for path, value in values.items()}


def _converges(path: str, tail: float) -> bool:
    """Whether a sample has a standard error, when the r-th moment of a wait needs the (r + 1)-th of a Pareto law."""
    if "variance" in path:
        return tail > 5
    return tail > 3 or (tail > 2 and not (path.endswith("/mean") and "service" not in path))


def _size_of_event(path: str, values: dict[str, float]) -> float:
    """What one rare wait or idle spell adds to a total. A run that sees few of them gives too narrow an interval."""
    if path in ("/utilization", "/busy_servers"):
        return values[path]
    if path in ("/waiting_time/mean", "/waiting_time/variance"):
        return values["/response_time/mean"] ** (2 if "variance" in path else 1)
    return float(path in ("/number_in_queue/mean", "/number_in_queue/variance"))


def _climb(path: str, values: dict[str, float], times: int, *, upward: bool) -> float:
    """How far a share moves over the margin of its time. Beside a step, a small error in time is a large one in it."""
    curve, _, index = path.rpartition("/")
    return abs(values[f"{curve}/{int(index) + times * (1 + upward)}"] - values[path])


def _allowed(path: str, value: float, metrics: Metrics, bound: Bound, *, in_network: bool) -> float:
    """In a network, and in the percentiles of a rare wait, the error of a wait counts as a share of the response."""
    _, name, *rest = path.split("/")
    if name.startswith("probability") or rest[:1] == ["pmf"]:
        return bound.share
    is_rare_wait = rest[:1] == ["percentiles"] and (metrics.probability_wait or 0.0) < SLIGHT
    size, slight = value, 1.0 if in_network or is_rare_wait else SLIGHT
    if name in ("waiting_time", "number_in_queue"):
        whole = metrics.response_time if name == "waiting_time" else metrics.number_in_system
        size = max(size, slight * dict(numbers(whole.model_dump())).get(path.removeprefix(f"/{name}"), 0.0))
    if rest[:1] == ["percentiles"]:
        # Near the share that does not wait at all, a percentile is small, and steep in that share.
        delay = (metrics.waiting_time.mean or 0.0) / max(metrics.probability_wait or 0.0, SLIGHT)
        return bound.percentile * max(size, delay)
    return size * (bound.variance if rest == ["variance"] else bound.mean)
