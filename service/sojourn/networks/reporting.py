"""From what a method finds to a Solution, with the same scopes and meanings as a simulated one."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sojourn.model.metrics import Metrics, Report, percentile_key
from sojourn.model.solution import Caveat, Solution
from sojourn.networks.bottleneck import bottleneck_of, bounds_of, shares_of
from sojourn.networks.findings import Census, Count, Findings
from sojourn.networks.timing import Stay, Time, Timing, mixed_stay
from sojourn.networks.workload import Workload
from sojourn.queues.durations import Duration
from sojourn.queues.reporting import cdf_at, time_metrics

# What an approximate method gets only roughly. The rates and the busy servers join these where users are closed.
CONGESTION = (
    "probability_empty",
    "probability_wait",
    "response_time/mean",
    "waiting_time/mean",
    "number_in_system/mean",
    "number_in_system/variance",
    "number_in_system/pmf",
    "number_in_queue/mean",
    "number_in_queue/variance",
    "number_in_queue/pmf",
)
FLOWS = ("arrival_rate", "throughput", "busy_servers", "utilization")


class Scope(NamedTuple):
    """The metrics of a group of customers, and the paths of those that are not exact."""

    metrics: Metrics
    approximated: list[str]


class Reporter:
    def __init__(self, workload: Workload, findings: Findings, report: Report, *, is_exact: bool) -> None:
        self._workload, self._findings, self._report, self._is_exact = workload, findings, report, is_exact
        self._timing = Timing(workload, findings, is_exact=is_exact, in_full=bool(report.percentiles or report.times))
        self._shares = {percentile_key(each): (each / 100, (100 - each) / 100) for each in report.percentiles}
        self._approximated: list[str] = []
        self._busy = [
            {
                number: findings.throughputs[number] * call.visits * station.visits[number].server_time
                for number, call in centre.calls.items()
            }
            for centre, station in zip(workload.centres, findings.stations, strict=True)
        ]

    def solution(self, method: str, warnings: list[Caveat]) -> Solution:
        layout, findings, requests = self._workload.layout, self._findings, self._timing.requests
        everyone, everywhere = range(len(layout.paths)), range(len(layout.stations))
        mix = shares_of(findings.throughputs)
        stay = mixed_stay(list(zip(mix, requests, strict=True)))
        whole = self._scope(everywhere, everyone, math.fsum(findings.throughputs), stay, findings.census)
        classes = {
            number: self._scope(everywhere, [number], findings.throughputs[number], requests[number], census)
            if len(everyone) > 1
            else whole
            for number, census in enumerate(findings.classes)
        }
        fields = self._group("", whole, classes)
        stations = [self._station(index, mix) for index in everywhere]
        if self._mix_is_rough(everyone):
            self._approximated += ["/bounds", *(f"/stations/{index}/visits" for index in everywhere)]
        return Solution.model_validate(
            fields
            | {
                "model": layout.kind,
                "method": method,
                "accuracy": "approximate" if self._approximated else "exact",
                "approximated": self._approximated,
                "report": self._report,
                "stations": stations,
                "bottleneck": bottleneck_of(layout.names, [each["metrics"].utilization for each in stations]),
                "joint_probabilities": findings.joint_probabilities,
                "bounds": bounds_of(layout, self._workload.demands, findings.throughputs),
                "warnings": warnings,
            }
        )

    def _station(self, index: int, mix: list[float]) -> dict[str, Any]:
        calls, found = self._workload.centres[index].calls, self._findings.stations[index]
        stays = self._timing.visits[index]
        rates = {number: self._findings.throughputs[number] * call.visits for number, call in calls.items()}
        classes = {
            number: self._scope([index], [number], rates[number], stays[number], found.classes[number], index)
            for number in (calls if len(calls) > 1 else ())
        }
        shares = shares_of(list(rates.values()), [call.visits for call in calls.values()])
        stay = mixed_stay(list(zip(shares, stays.values(), strict=True))) if calls else None
        whole = self._scope([index], list(calls), math.fsum(rates.values()), stay, found.census, index)
        return self._group(f"/stations/{index}", whole, classes or dict.fromkeys(calls, whole)) | {
            "name": self._workload.layout.names[index],
            "visits": math.fsum(mix[number] * call.visits for number, call in calls.items()),
        }

    def _group(self, at: str, whole: Scope, classes: dict[int, Scope]) -> dict[str, Any]:
        self._approximated += [f"{at}/metrics/{path}" for path in whole.approximated]
        for place, scope in enumerate(classes.values()):
            self._approximated += [f"{at}/classes/{place}/metrics/{path}" for path in scope.approximated]
        paths = self._workload.layout.paths
        return {
            "metrics": whole.metrics,
            "classes": [{"name": paths[number].name, "metrics": scope.metrics} for number, scope in classes.items()],
        }

    def _scope(
        self,
        stations: Sequence[int],
        classes: Sequence[int],
        rate: float,
        stay: Stay | None,
        census: Census,
        station: int | None = None,
    ) -> Scope:
        """`stay` is None at a station that nobody visits."""
        busy, utilizations = 0.0, []
        for index in stations:
            given, here = self._workload.layout.stations[index], self._busy[index]
            at_work = sum(here.get(number, 0.0) for number in classes)
            busy += at_work
            if given.discipline != "infinite_server":
                utilizations.append(min(at_work / (given.servers * given.replicas), 1.0))
        waiting, response = self._time(stay and stay.waiting), self._time(stay and stay.response)
        # A preempting customer starts at once, and does its waiting later.
        preempts = station is not None and self._workload.centres[station].discipline == "lcfs_preemptive"
        fields = {
            "arrival_rate": rate,
            "throughput": rate,
            "busy_servers": busy,
            "utilization": max(utilizations, default=None),
            "probability_empty": census.present.zero and min(census.present.zero, 1.0),
            "probability_loss": stay and 0.0,
            "probability_wait": stay and stay.delayed,
            "probability_abandon": stay and 0.0,
            "service_level": [1.0] * len(self._report.times) if preempts and stay else waiting["cdf"],
            "completion_level": response["cdf"],
            "response_time": response,
            "waiting_time": waiting,
            "service_time": {"mean": stay and stay.service.mean, "variance": stay and stay.service.variance},
            "number_in_system": self._number(census.present),
            "number_in_queue": self._number(census.waiting),
        }
        rough = list(self._rough_distributions(stay, self._mix_is_rough(classes), preempts=preempts)) if stay else []
        if stay and not self._is_exact:
            rough += [path for path in self._rough_means(stations, classes) if _read(fields, path) is not None]
        return Scope(Metrics.model_validate(fields), rough)

    def _mix_is_rough(self, classes: Sequence[int]) -> bool:
        """Whether these classes are weighted by throughputs that are themselves approximate."""
        return not self._is_exact and len(classes) > 1 and any(self._workload.populations[each] for each in classes)

    def _rough_distributions(self, stay: Stay, mix_is_rough: bool, *, preempts: bool) -> Iterator[str]:
        for name, level, time in (
            ("response_time", "completion_level", stay.response),
            ("waiting_time", None if preempts else "service_level", stay.waiting),
        ):
            if time.distribution and (not time.is_exact or (mix_is_rough and time.mean)):
                yield from [f"{name}/percentiles"] if self._report.percentiles else ()
                yield from filter(None, [f"{name}/cdf", level]) if self._report.times else ()

    def _rough_means(self, stations: Sequence[int], classes: Sequence[int]) -> Iterator[str]:
        centres = [self._workload.centres[index] for index in stations]
        has_line = any(centre.has_line for centre in centres)
        yield from (path for path in CONGESTION if has_line or not ("wait" in path or "queue" in path))
        if not all(centre.keeps_pace for centre in centres):
            yield "service_time/mean"
        if any(self._workload.populations[number] for number in classes):
            yield from FLOWS
        if self._mix_is_rough(classes):
            yield from ("service_time/variance", "response_time/variance")
            yield from ["service_time/mean"] if all(centre.keeps_pace for centre in centres) else ()

    def _time(self, time: Time | None) -> dict[str, Any]:
        distribution: Duration | None = time.distribution if time else None
        fields: dict[str, Any] = {"percentiles": dict.fromkeys(self._shares), "cdf": [None] * len(self._report.times)}
        if distribution:
            cdf = [cdf_at(distribution, each) for each in self._report.times]
            fields = time_metrics(distribution, self._shares, cdf)
        return fields | {"mean": time and time.mean, "variance": time and time.variance}

    def _number(self, count: Count) -> dict[str, Any]:
        pmf = [None] * self._report.pmf_length if count.pmf is None else count.pmf.clip(max=1.0).tolist()
        return {"mean": count.mean, "variance": count.variance, "pmf": pmf}


def _read(fields: Any, path: str) -> Any:
    for step in path.split("/"):
        fields = fields[step]
    return next(iter(fields), None) if isinstance(fields, list) else fields
