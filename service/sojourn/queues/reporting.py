"""From what a method finds about one replica to the metrics that a report asks for."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sojourn.model.metrics import Metrics, Report, percentile_key
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat
from sojourn.probability.laws import Floats
from sojourn.queues.durations import Duration, OutOfReach
from sojourn.queues.replicas import pmf_of_sum


class Number(NamedTuple):
    """The time average of a number of customers."""

    mean: float
    variance: float
    log_zero: float
    """The logarithm of P(0), which keeps its digits when it is raised to the number of replicas."""
    pmf: Callable[[int], Floats]
    """The first so many probabilities."""


class SteadyState(NamedTuple):
    """One replica in the long run."""

    arrival_rate: float
    throughput: float
    busy_servers: float
    completed: float
    """This and the next three are shares of all arrivals."""
    lost: float
    delayed: float
    abandoned: float
    waiting_time: Duration
    response_time: Duration
    service_mean: float
    service_variance: float | None
    in_system: Number
    in_queue: Number


def metrics_of(state: SteadyState, report: Report, queue: Queue) -> Metrics:
    """The metrics of the whole queue, whose replicas are independent of each other."""
    replicas = queue.replicas
    shares = {percentile_key(each): (each / 100, (100 - each) / 100) for each in report.percentiles}
    waiting_cdf = [cdf_at(state.waiting_time, time) for time in report.times]
    response_cdf = [cdf_at(state.response_time, time) for time in report.times]
    # One call checks the whole tree in half the time that building each model takes.
    return Metrics.model_validate(
        {
            "arrival_rate": state.arrival_rate * replicas,
            "throughput": state.throughput * replicas,
            "busy_servers": state.busy_servers * replicas,
            "utilization": (
                None if queue.discipline == "infinite_server" else min(state.busy_servers / queue.servers, 1.0)
            ),
            "probability_empty": math.exp(state.in_system.log_zero * replicas),
            "probability_loss": state.lost,
            "probability_wait": state.delayed,
            "probability_abandon": state.abandoned,
            "service_level": [share and share * state.completed for share in waiting_cdf],
            "completion_level": [share and share * state.completed for share in response_cdf],
            "response_time": time_metrics(state.response_time, shares, response_cdf),
            "waiting_time": time_metrics(state.waiting_time, shares, waiting_cdf),
            "service_time": {"mean": state.service_mean, "variance": state.service_variance},
            "number_in_system": _number(state.in_system, report.pmf_length, replicas),
            "number_in_queue": _number(state.in_queue, report.pmf_length, replicas),
        }
    )


def out_of_reach(metrics: Metrics) -> Iterator[Caveat]:
    """A warning for each time that has a number missing."""
    for name, time in (("waiting_time", metrics.waiting_time), ("response_time", metrics.response_time)):
        if time.variance is None or None in time.cdf or None in time.percentiles.values():
            detail = (
                f"Some numbers of {name!r} are null, because finding them exactly is over the limits on work or "
                "precision. Every other number is exact. /v1/simulations can estimate them."
            )
            yield Caveat(code="out_of_reach", detail=detail)


def cdf_at(duration: Duration, time: float) -> float | None:
    try:
        before, after, _ = duration.tails(time)
    except OutOfReach:
        return None
    return max(before, 0.0) if before < after else 1 - after


def time_metrics(
    duration: Duration, shares: dict[str, tuple[float, float]], cdf: list[float | None]
) -> dict[str, object]:
    percentiles: dict[str, float | None] = {}
    for key, (below, above) in shares.items():
        try:
            percentiles[key] = duration.quantile(below, above)
        except OutOfReach:
            percentiles[key] = None
    return {"mean": duration.mean, "variance": duration.variance, "percentiles": percentiles, "cdf": cdf}


def _number(number: Number, length: int, replicas: int) -> dict[str, object]:
    pmf = pmf_of_sum(number.pmf(length), number.log_zero, replicas).tolist() if length else []
    return {"mean": number.mean * replicas, "variance": number.variance * replicas, "pmf": pmf}
