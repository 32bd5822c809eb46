"""From what a method finds about one replica to the metrics that a report asks for."""

import math
from collections.abc import Iterator
from contextlib import suppress
from operator import attrgetter

from sojourn.model.metrics import Metrics, Moments, NumberMetrics, Report, TimeMetrics, percentile_key
from sojourn.model.queue import Queue
from sojourn.model.solution import Caveat
from sojourn.queues.durations import Duration, OutOfReach
from sojourn.queues.replicas import pmf_of_sum
from sojourn.queues.steady_state import Number, SteadyState

SUMMARIES = ("response_time", "waiting_time", "service_time", "number_in_system", "number_in_queue")


def metrics_of(state: SteadyState, report: Report, queue: Queue) -> Metrics:
    """The metrics of the whole queue. A method gives more than a mean number only where replicas are independent."""
    replicas = queue.replicas
    shares = {percentile_key(each): (each / 100, (100 - each) / 100) for each in report.percentiles}
    waiting_cdf = [cdf_at(state.waiting_time, time) for time in report.times]
    response_cdf = [cdf_at(state.response_time, time) for time in report.times]
    start_cdf = [cdf_at(state.time_to_start, time) for time in report.times] if state.time_to_start else waiting_cdf
    log_empty = state.in_system.log_zero
    # One call checks the whole tree in half the time that building each model takes.
    return Metrics.model_validate(
        {
            "arrival_rate": state.arrival_rate * replicas,
            "throughput": state.throughput * replicas,
            "busy_servers": state.busy_servers * replicas,
            "utilization": (
                None if queue.discipline == "infinite_server" else min(state.busy_servers / queue.servers, 1.0)
            ),
            "probability_empty": None if log_empty is None else math.exp(log_empty * replicas),
            "probability_loss": state.lost,
            "probability_wait": state.delayed,
            "probability_abandon": state.abandoned,
            "service_level": [share and share * state.completed for share in start_cdf],
            "completion_level": [share and share * state.completed for share in response_cdf],
            "response_time": time_metrics(state.response_time, shares, response_cdf),
            "waiting_time": time_metrics(state.waiting_time, shares, waiting_cdf),
            "service_time": {"mean": state.service_mean, "variance": state.service_variance},
            "number_in_system": _number(state.in_system, report.pmf_length, replicas),
            "number_in_queue": _number(state.in_queue, report.pmf_length, replicas),
        }
    )


def approximated(state: SteadyState, metrics: Metrics, at: str) -> Iterator[str]:
    """Pointers, below `at`, to the metrics that hold a number which is not exact."""
    paths = list(state.approximated)
    for name, duration in (("response_time", state.response_time), ("waiting_time", state.waiting_time)):
        if not duration.is_exact and name not in paths:
            paths += [f"{name}/percentiles", f"{name}/cdf"]
    if not state.response_time.is_exact:
        paths.append("completion_level")
    if not (state.time_to_start or state.waiting_time).is_exact:
        paths.append("service_level")
    for path in dict.fromkeys(paths):
        value = attrgetter(path.replace("/", "."))(metrics)
        items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
        if any(item is not None for item in items):
            yield f"{at}/metrics/{path}"


def gaps(scopes: list[Metrics]) -> Iterator[Caveat]:
    """Warnings that say why numbers are null, for the whole queue or for a class."""
    infinite: dict[str, None] = {}
    unknown: dict[str, None] = {}
    for metrics in scopes:
        for name in SUMMARIES:
            summary = getattr(metrics, name)
            if summary.variance == math.inf or summary.mean == math.inf:
                infinite[f"{'mean and variance' if summary.mean == math.inf else 'variance'} of {name!r}"] = None
            if summary.variance is None or _has_nulls(summary):
                unknown[repr(name)] = None
    if infinite:
        detail = f"These are infinite, because of a heavy tail, and so are null: the {', the '.join(infinite)}."
        yield Caveat(code="infinite", detail=detail)
    if unknown:
        detail = (
            f"Some numbers of {', '.join(unknown)} are null, because the method has no formula for them, or finding "
            "them is over the limits on work or precision. /v1/simulations can estimate them."
        )
        yield Caveat(code="out_of_reach", detail=detail)


def _has_nulls(summary: Moments) -> bool:
    if isinstance(summary, TimeMetrics):
        return None in summary.cdf or None in summary.percentiles.values()
    return isinstance(summary, NumberMetrics) and None in summary.pmf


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
    pmf: list[float | None] = [None] * length
    if length and number.log_zero is not None:
        with suppress(OutOfReach):
            pmf = pmf_of_sum(number.pmf(length), number.log_zero, replicas).tolist()
    return {"mean": number.mean * replicas, "variance": number.variance and number.variance * replicas, "pmf": pmf}
