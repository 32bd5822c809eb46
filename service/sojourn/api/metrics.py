"""What the service tells Prometheus. Every label has a small, fixed set of values."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.exposition import generate_latest
from prometheus_client.registry import Collector

from sojourn import __version__
from sojourn.api.service import Service
from sojourn.jobs.failures import StoreFailure
from sojourn.model.errors import Unavailable
from sojourn.model.jobs import Status

STATUSES: tuple[str, ...] = get_args(Status)
METHODS = frozenset(("GET", "HEAD", "POST", "DELETE", "OPTIONS"))
BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        labels = ("method", "route")
        self._requests = Counter(
            "sojourn_http_requests", "Requests that have ended.", (*labels, "status"), registry=registry
        )
        self._durations = Histogram(
            "sojourn_http_request_duration_seconds",
            "From a request's head to the end of its answer.",
            labels,
            registry=registry,
            buckets=BUCKETS,
        )
        # Looking up labels takes longer than counting.
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}
        self.in_progress = 0

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        labels = (method if method in METHODS else "other", route, status)
        if (series := self._series.get(labels)) is None:
            series = self._series[labels] = self._requests.labels(*labels), self._durations.labels(*labels[:2])
        series[0].inc()
        series[1].observe(seconds)

    async def exposition(self, service: Service) -> bytes:
        running, waiting = service.solver.pool.running, service.solver.pool.waiting
        gauges = [
            _gauge("build_info", "The release.", {__version__: 1}, "version"),
            _gauge("http_requests_in_progress", "Requests that have begun and not ended.", self.in_progress),
            _gauge("solves", "Heavy analytic requests and uploads.", {"running": running, "waiting": waiting}, "state"),
        ]
        # The rest is most wanted just when the store is down.
        store_up = 0
        with suppress(StoreFailure, Unavailable):
            jobs, (up, busy) = await service.job_counts(), await service.worker_counts()
            gauges.append(
                _gauge("jobs", "Jobs in the store, of every key.", dict.fromkeys(STATUSES, 0) | jobs, "status")
            )
            gauges.append(
                _gauge("workers", "Simulation workers that are up.", {"busy": busy, "idle": max(up - busy, 0)}, "state")
            )
            store_up = 1
        gauges.append(_gauge("store_up", "1 if the store answered this scrape.", store_up))
        return generate_latest(self._registry) + generate_latest(_Snapshot(gauges))


@dataclass
class _Snapshot(Collector):
    metrics: list[Metric]

    def collect(self) -> Iterator[Metric]:
        return iter(self.metrics)


def _gauge(name: str, description: str, values: int | dict[str, int], label: str = "") -> Metric:
    if isinstance(values, int):
        return GaugeMetricFamily(f"sojourn_{name}", description, values)
    gauge = GaugeMetricFamily(f"sojourn_{name}", description, labels=[label])
    for each, value in values.items():
        gauge.add_metric([each], value)
    return gauge
