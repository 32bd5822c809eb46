"""A network in which every request makes one visit to the only station is that queue."""

from collections.abc import Iterator

from sojourn import queues
from sojourn.model import limits
from sojourn.model.metrics import Metrics, Report
from sojourn.model.queue import Queue, QueueClass
from sojourn.model.solution import Caveat, ClassSolution, Solution, StationSolution
from sojourn.model.station import StationFields
from sojourn.networks.bottleneck import bottleneck_of, bounds_of
from sojourn.networks.layout import Layout
from sojourn.networks.traffic import work_per_request
from sojourn.queues.assumptions import idle_fields, stand_ins

# Disciplines under which the whole of a wait comes before the service, as a network's levels and shares count it.
WAITING_FIRST = ("fcfs", "lcfs", "random", "sjf", "priority", "processor_sharing", "infinite_server")
STAND_INS = {"shape_assumed", "normal_conditioned"}


def queue_of(layout: Layout) -> Queue | None:
    if len(layout.stations) > 1 or any(path.routing.visits()[0] != 1 for path in layout.paths):
        return None
    station = layout.stations[0]
    fields = {name: getattr(station, name) for name in station.model_fields_set & StationFields.model_fields.keys()}
    if len(layout.paths) == 1:
        fields |= {"arrivals": layout.paths[0].arrivals, "service": layout.paths[0].services[0]}
        return Queue.model_construct(**fields)
    classes = [
        QueueClass(
            name=str(path.name),
            arrivals=path.arrivals,
            service=path.services[0],
            priority=path.priority,
            weight=path.weight,
        )
        for path in layout.paths
    ]
    return Queue.model_construct(**fields, classes=classes)


def solve(layout: Layout, queue: Queue, report: Report) -> Solution:
    """Raises `NeedsSimulation` where no method for one queue covers it."""
    counts = [count for (count,) in report.joint_states]
    length = max([report.pmf_length, *(count + 1 for count in counts if count < limits.PMF_LENGTH)])
    solved = queues.solve(queue, report.model_copy(update={"joint_states": []}))
    counted = solved
    if length > report.pmf_length:
        counted = queues.solve(queue, Report(percentiles=[], pmf_length=length))
    pmf = counted.metrics.number_in_system.pmf
    classes = solved.classes or [ClassSolution(name=str(layout.paths[0].name), metrics=solved.metrics)]
    pointers = solved.approximated + [f"/classes/0{each}" for each in solved.approximated if not solved.classes]
    at_station = [f"/stations/0{each}" for each in pointers]
    metrics, requests = solved.metrics, classes
    if queue.discipline not in WAITING_FIRST:
        metrics = _without_starts(metrics)
        requests = [each.model_copy(update={"metrics": _without_starts(each.metrics)}) for each in classes]
        pointers = [each for each in pointers if not each.endswith(("/probability_wait", "/service_level"))]
    if counts and {"/metrics/number_in_system", "/metrics/number_in_system/pmf"} & set(counted.approximated):
        pointers.append("/joint_probabilities")
    if len(classes) > 1 and "/metrics/throughput" in pointers:
        pointers.append("/bounds")
    demands = [work.tolist() for work in work_per_request(layout)]
    return solved.model_copy(
        update={
            "model": layout.kind,
            "accuracy": "approximate" if pointers or at_station else "exact",
            "approximated": pointers + at_station,
            "warnings": list(_warnings(layout, solved)),
            "report": report,
            "metrics": metrics,
            "classes": requests,
            "stations": [StationSolution(name=layout.names[0], visits=1.0, metrics=solved.metrics, classes=classes)],
            "bottleneck": bottleneck_of(layout.names, [metrics.utilization]),
            "joint_probabilities": [pmf[count] if count < len(pmf) else None for count in counts],
            "bounds": bounds_of(layout, demands, [each.metrics.throughput or 0.0 for each in classes]),
        }
    )


def _without_starts(metrics: Metrics) -> Metrics:
    return metrics.model_copy(update={"probability_wait": None, "service_level": [None] * len(metrics.service_level)})


def _warnings(layout: Layout, solved: Solution) -> Iterator[Caveat]:
    """Those that name a field of the queue are found again, so that they name the network's."""
    codes = {each.code for each in solved.warnings}
    yield from idle_fields(layout.system)
    if codes & STAND_INS:
        yield from stand_ins(layout.system)
    yield from (each for each in solved.warnings if each.code not in {"no_effect", *STAND_INS})
