"""A network in which every request makes one visit to the only station is that queue."""

from sojourn import queues
from sojourn.model import limits
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue, QueueClass
from sojourn.model.solution import ClassSolution, Solution, StationSolution
from sojourn.model.station import StationFields
from sojourn.networks.bottleneck import bottleneck_of, bounds_of
from sojourn.networks.layout import Layout
from sojourn.networks.traffic import work_per_request

# Disciplines under which the whole of a wait comes before the service, as a network's levels and shares count it.
WAITING_FIRST = ("fcfs", "lcfs", "random", "sjf", "priority", "processor_sharing", "infinite_server")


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
    pmf = solved.metrics.number_in_system.pmf
    if length > len(pmf):
        pmf = queues.solve(queue, Report(percentiles=[], pmf_length=length)).metrics.number_in_system.pmf
    classes = solved.classes or [ClassSolution(name=str(layout.paths[0].name), metrics=solved.metrics)]
    pointers = solved.approximated + [f"/classes/0{each}" for each in solved.approximated if not solved.classes]
    pointers += [f"/stations/0{each}" for each in pointers]
    if counts and "/metrics/number_in_system/pmf" in pointers:
        pointers.append("/joint_probabilities")
    metrics = solved.metrics
    if queue.discipline not in WAITING_FIRST:
        metrics = metrics.model_copy(update={"probability_wait": None, "service_level": [None] * len(report.times)})
    demands = [work.tolist() for work in work_per_request(layout)]
    return solved.model_copy(
        update={
            "model": layout.kind,
            "approximated": pointers,
            "report": report,
            "metrics": metrics,
            "classes": classes,
            "stations": [StationSolution(name=layout.names[0], visits=1.0, metrics=solved.metrics, classes=classes)],
            "bottleneck": bottleneck_of(layout.names, [metrics.utilization]),
            "joint_probabilities": [pmf[count] if count < len(pmf) else None for count in counts],
            "bounds": bounds_of(layout, demands, [each.metrics.throughput or 0.0 for each in classes]),
        }
    )
