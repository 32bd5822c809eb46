"""Interval by interval: a log's profile, and a staffing plan."""

from collections.abc import Sequence

from sojourn.model.metrics import Report
from sojourn.model.planning import DemandInterval, Staffing, StaffingRequest
from sojourn.model.traces import Trace
from sojourn.planning.checks import covering
from sojourn.plots import verdicts
from sojourn.plots.choices import Choice
from sojourn.plots.parts import Part, heading
from sojourn.plots.shapes import Chart, Panel, Rule, Series, Shown, in_words, short, table_of

MOST_TARGETS = 3


def profile(trace: Trace, choice: Choice) -> Shown:
    intervals, length = trace.profile.intervals, trace.profile.interval_length
    if choice.format == "csv":
        table = table_of([vars(each) for each in intervals], DemandInterval.model_fields)
        facts = {"interval_length": length, "mean_patience": trace.profile.mean_patience}
        return table | table_of([facts | {"warnings": in_words(trace.warnings)}])
    edges, services = _edges(len(intervals)), [each.mean_service_time for each in intervals]
    panels = [Panel(f"Arrivals per {length:,g} s", [Series(edges, [each.arrival_count for each in intervals], "area")])]
    if any(services):
        panels.append(Panel("Mean service time, in seconds", [Series(edges, services, "steps", colour=1)]))
    subtitle = f"Measured: {trace.rows:,} rows over {short(trace.span)} seconds"
    chart = Chart("Demand in the log", subtitle, "Start of the interval", panels, warnings=trace.warnings)
    labels = [each.label or "" for each in intervals]
    chart.x_names = _without_repeats([label.removesuffix(" (partial)") for label in labels], chart)
    if ends := [end for end, at in (("first", 0), ("last", -1)) if labels[at].endswith(" (partial)")]:
        chart.notes.append(f"The log covers only part of the {' and the '.join(ends)} interval.")
    return chart


def _without_repeats(labels: Sequence[str], chart: Chart) -> list[str]:
    """A date, an offset or zero seconds that all timestamps share would crowd the axis."""
    if not all(label[10:11] == "T" for label in labels):
        return list(labels)
    if labels[0][-6] in "+-" and len({label[-6:] for label in labels}) == 1:
        chart.x_label += f", UTC{labels[0][-6:]}"
        labels = [label[:-6] for label in labels]
    if all(label[16:] == ":00" for label in labels):
        labels = [label[:16] for label in labels]
    if labels[0][:10] == labels[-1][:10]:
        chart.x_label += f", on {labels[0][:10]}"
        return [label[11:] for label in labels]
    return [label.replace("T", " ") for label in labels]


def staffing(plan: Staffing, request: StaffingRequest, choice: Choice) -> Shown:
    intervals = plan.intervals
    if choice.format == "csv":
        report = covering(Report(), request.targets)
        rows = [
            {name: getattr(each, name) for name in ("label", "offered_load", "servers", "scheduled")}
            | (Part(None, None, each.metrics, None, None).cells(report) if each.metrics else {})
            for each in intervals
        ]
        return table_of(rows) | {"warnings": [in_words(plan.warnings)]}
    edges = _edges(len(intervals))
    series = [
        Series(edges, [each.offered_load for each in intervals], "area", "offered load", None),
        Series(edges, [each.servers for each in intervals], "steps", "servers"),
    ]
    if request.shrinkage:
        series.append(Series(edges, [each.scheduled for each in intervals], "steps", "scheduled", 1))
    panels = [Panel("Servers", series[::-1])]
    for index, target in enumerate(request.targets[:MOST_TARGETS]):
        values = [each.checks[index].value if each.checks else None for each in intervals]
        bounds = (("at least", target.min), ("at most", target.max))
        lines = [Rule("y", at, f"{words} {at:g}") for words, at in bounds if at is not None]
        panels.append(Panel(heading(target.subject), [Series(edges, values, "steps", colour=2)], lines, "free"))
    peak = max(intervals, key=lambda each: each.servers)
    scheduled = f", {peak.scheduled:,} scheduled" if request.shrinkage else ""
    return Chart(
        title=f"Staffing: {peak.servers:,} server{'s' * (peak.servers != 1)} at the peak{scheduled}",
        subtitle=f"Exact for each interval as its own steady state (Erlang {'A' if request.mean_patience else 'C'})",
        x_label=f"Intervals of {request.interval_length:,g}",
        panels=panels,
        notes=[f"At the peak. {verdicts.sentence(check)}" for check in peak.checks[: verdicts.MOST_CHECKS]],
        warnings=plan.warnings,
        x_names=[each.label or str(index) for index, each in enumerate(intervals)],
    )


def _edges(count: int) -> list[float]:
    return [index - 0.5 for index in range(count + 1)]
