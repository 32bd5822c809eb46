"""What only a simulation shows: its timeline, and its records."""

from sojourn.model.solution import SimulationSummary, Solution, TimelineInterval, VisitRecord
from sojourn.plots.choices import MetricChoice, refuse
from sojourn.plots.shapes import Chart, Numbers, Panel, Series, Table, table_of


def table(solution: Solution, view: str, choice: MetricChoice) -> Table:
    run = _run(solution, view, choice)
    if view == "timeline":
        rows = table_of([vars(each) for each in run.timeline], TimelineInterval.model_fields)
    else:
        records = [
            vars(each)
            for each in run.records
            if choice.station in (None, each.station) and choice.class_name in (None, each.class_name)
        ]
        rows = table_of(records, VisitRecord.model_fields)
    return rows | {"accuracy": [solution.accuracy], "seed": [run.seed]}


def chart(solution: Solution, view: str, choice: MetricChoice) -> Chart:
    if view == "records":
        raise refuse("view", "Records are a table. Ask for them with 'format=csv', or draw 'view=timeline'.")
    run = _run(solution, view, choice)
    starts = [each.start for each in run.timeline]
    # The answer has no end for its last interval, but all have one length. A lone one is drawn as a point.
    edges = [*starts, 2 * starts[-1] - starts[-2]] if len(starts) > 1 else starts

    def values(name: str) -> Numbers:
        return [getattr(each, name) for each in run.timeline]

    def held(name: str, label: str = "", colour: int = 0) -> Series:
        return Series(edges, values(name), "steps" if len(starts) > 1 else "dots", label, colour)

    panels = [
        Panel("Customers per interval", [held("arrival_count", "arrivals"), held("departure_count", "completions", 1)]),
        Panel("Mean number in system", [held("mean_number")]),
        Panel("Mean waiting time, by time of arrival", [held("mean_waiting_time")]),
        Panel("Unfinished work, as each interval ends", [Series(edges[-len(starts) :], values("unfinished_work"))]),
    ]
    replications = f"the mean of {run.replications:,} replications" if run.replications > 1 else "one replication"
    return Chart("Timeline", f"Simulated: {replications}, seed {run.seed}", "Time", panels)


def _run(solution: Solution, view: str, choice: MetricChoice) -> SimulationSummary:
    if view == "timeline" and (name := "station" if choice.station else choice.class_name and "class_name"):
        raise refuse(name, f"A timeline is of the whole system. Leave out {name!r}.")
    assert solution.simulation is not None
    return solution.simulation
