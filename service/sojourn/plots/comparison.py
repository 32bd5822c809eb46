"""One metric from place to place: over the points of a sweep, or over the classes and stations of a solution."""

from collections.abc import Sequence

from sojourn.model.metrics import Report
from sojourn.model.targets import LEVELS, Metric
from sojourn.plots.parts import Part, heading, key, statistics
from sojourn.plots.shapes import MOST_COLOURS, Chart, Numbers, Panel, Series

MOST_PARTS = 24
FEW_POINTS = 40
# Past this ratio of the largest value to the least, the axis is logarithmic.
WIDE = 50

Columns = dict[str, tuple[Numbers, Numbers, Numbers]]


def _columns(parts: Sequence[Part | None], metric: Metric, report: Report, notes: list[str]) -> Columns:
    """For each statistic that there is a colour for: its values, their half-widths, and theory's values."""
    own, errors, theory = (
        [statistics(getattr(part, source, None), metric, report) for part in parts]
        for source in ("metrics", "half_widths", "analytic")
    )
    names = list(dict.fromkeys(name for each in own for name in each))
    if len(names) > MOST_COLOURS:
        notes.append(f"The first {MOST_COLOURS} of the {len(names):,} numbers of {metric} are drawn. CSV has all.")
    return {
        name: ([each.get(name) for each in own], [each.get(name) for each in errors], [t.get(name) for t in theory])
        for name in names[:MOST_COLOURS]
    }


def _has(values: Numbers) -> bool:
    return any(each is not None for each in values)


def _named(metric: Metric, series: Sequence[Series], columns: Columns) -> str:
    """A lone statistic is named in the heading, and so leaves the legend."""
    if len(columns) != 1 or "" in columns:
        return heading(metric)
    [name], series[0].label = columns, ""
    return f"{heading(metric)}, {name}"


def along(
    x: Numbers, parts: Sequence[Part | None], metric: Metric, report: Report, notes: list[str], *, simulated: bool
) -> Panel:
    """Formulas are lines. A simulation is dots with their intervals, beside theory's line."""
    series, columns = [], _columns(parts, metric, report, notes)
    for colour, (name, (own, errors, theory)) in enumerate(columns.items()):
        if simulated:
            series += [Series(x, own, "dots", name, colour, y_errors=errors), Series(x, theory, colour=colour)]
        else:
            series.append(Series(x, own, "line", name, colour))
            series += [Series(x, own, "dots", colour=colour)] * (len(x) <= FEW_POINTS)
    if any(_has(theory) for _, _, theory in columns.values()):
        series += key("dots", "line")
    panel = Panel(_named(metric, series, columns), series)
    values = [value for each in series for value in each.y if value is not None]
    is_share = metric in (*LEVELS, "utilization") or metric.startswith("probability")
    if values and min(values) > 0 and max(values) > WIDE * min(values) and metric not in (*LEVELS, "utilization"):
        panel.scale, panel.heading = "log", f"{panel.heading} (logarithmic scale)"
    elif is_share and max(values, default=0) > 0.5:
        panel.scale = "share"
    return panel


def side_by_side(parts: Sequence[Part], metrics: Sequence[Metric], report: Report) -> Chart:
    chart = Chart("Metrics" if len(metrics) > 1 else heading(metrics[0]), "", "", [])
    if len(parts) > MOST_PARTS:
        chart.notes.append(f"{MOST_PARTS} of {len(parts):,} groups are drawn, the busiest stations first. CSV has all.")
    parts = parts[:MOST_PARTS]
    chart.x_names = [part.name for part in parts]
    for metric in metrics:
        series, columns = [], _columns(parts, metric, report, chart.notes)
        columns = {name: each for name, each in columns.items() if _has(each[0]) or _has(each[2])}
        for colour, (name, (own, errors, theory)) in enumerate(columns.items()):
            width = min(0.8 / len(columns), 0.4)
            x = [place + (colour - (len(columns) - 1) / 2) * width for place in range(len(parts))]
            series.append(Series(x, own, "bars", name, colour, y_errors=errors, width=width * 0.9))
            series.append(Series(x, theory, "rings", colour=None))
        if any(_has(theory) for _, _, theory in columns.values()):
            series += key("bars", "rings")
        if series:
            chart.panels.append(Panel(_named(metric, series, columns), series))
    if any(part.station for part in parts):
        chart.notes.append("A station's times are per visit.")
    return chart
