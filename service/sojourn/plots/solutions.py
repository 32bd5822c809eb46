"""The views of a Solution, on its own or as part of an SLA or a sizing."""

from collections.abc import Callable, Sequence
from typing import Any

from sojourn.model.metrics import Report
from sojourn.model.planning import Sizing, Sla
from sojourn.model.solution import Caveat, Solution
from sojourn.model.targets import TIMES, Metric
from sojourn.plots import comparison, curves, runs, verdicts
from sojourn.plots.choices import JobChoice, SolutionChoice, refuse
from sojourn.plots.parts import (
    Part,
    accuracy_cells,
    approximations,
    parts_of,
    require_names,
    require_times,
    trust,
    warnings_of,
)
from sojourn.plots.shapes import MOST_COLOURS, Cell, Chart, Shown, Table, in_words, table_of
from sojourn.plots.spreadsheet import require_room

Holder = Solution | Sla | Sizing
AnyChoice = SolutionChoice | JobChoice
OVERVIEW: tuple[Metric, ...] = ("response_time", "utilization", "number_in_system")


def solved(request: Any, ask: Callable[[Any], Holder], choice: SolutionChoice) -> Shown:
    """Asks once for the reach of the curve, and then again for its points."""
    asked: Report = request.report
    view = _view(choice, "occupancy" if asked.pmf_length and not asked.times else _time_for(request))

    def ask_for(**changes: object) -> Holder:
        return ask(request.model_copy(update={"report": asked.model_copy(update=changes)}))

    is_settled = asked.pmf_length if view == "occupancy" else asked.times and choice.format == "csv"
    if view == "metrics" or is_settled:
        return _show(ask(request), request, view, choice)
    first = ask_for(percentiles=[*asked.percentiles, *curves.LANDMARKS] if view in TIMES else [])
    if (solution := _solution(first)) is None:
        return _show(first, request, view, choice)
    parts, count = parts_of(solution, choice), len(parts_of(solution, SolutionChoice()))
    parts = parts if choice.format == "csv" else _drawn(parts, view)
    if view == "occupancy":
        return _show(ask_for(pmf_length=curves.length_for(parts, count)), request, view, choice)
    times = sorted(
        {*curves.times_for(parts, view, asked, curves.count_for(count, fine=choice.format == "svg")), *asked.times}
    )
    return _show(ask_for(times=times), request, view, choice)


def stored(holder: Holder, request: Any, choice: JobChoice) -> Shown:
    """A job shows only what it was asked to keep."""
    report, options, is_table = request.report, request.simulation, choice.format == "csv"
    time = _time_for(request)
    is_whole = not (choice.station or choice.class_name)
    kept = {
        "timeline": options.timeline and is_whole,
        "records": options.records and is_table,
        time: report.times,
        "occupancy": report.pmf_length,
    }
    view = _view(choice, next(filter(kept.get, kept), "metrics" if is_table else time))
    if view in ("timeline", "records") and not getattr(options, view):
        raise refuse("view", f"This job kept no {view}. Submit it again with 'simulation.{view}'.")
    if view == "occupancy" and not report.pmf_length:
        raise refuse("view", "This job kept no state probabilities. Submit it again with 'report.pmf_length'.")
    if view in TIMES and is_table and not report.times:
        detail = "This job kept no curve. Submit it again with 'report.times', or see percentiles in 'view=metrics'."
        raise refuse("view", detail)
    shown = _show(holder, request, view, choice)
    if isinstance(shown, Chart) and shown.panels and view in TIMES and len(report.times) < curves.SMOOTH:
        shown.notes.append(f"The job kept only these points. For a curve, give {curves.SMOOTH} or more report.times.")
    return shown


def _time_for(request: Any) -> str:
    """The time that the targets are about, so that they are seen on its curve."""
    metrics = {target.metric for target in getattr(request, "targets", ())}
    is_about_wait = metrics & {"waiting_time", "service_level"} and not metrics & {"response_time", "completion_level"}
    return "waiting_time" if is_about_wait else "response_time"


def _view(choice: AnyChoice, default: str) -> str:
    if choice.metric and choice.view not in (None, "metrics"):
        raise refuse("metric", f"'metric' belongs to the view 'metrics', not to {choice.view!r}. Leave one out.")
    return choice.view or ("metrics" if choice.metric else default)


def _solution(holder: Holder) -> Solution | None:
    return holder if isinstance(holder, Solution) else holder.solution


def _show(holder: Holder, request: Any, view: str, choice: AnyChoice) -> Shown:
    solution, plan = _solution(holder), None if isinstance(holder, Solution) else holder
    warnings: list[Caveat] = warnings_of(solution) if solution else []
    warnings += [each for each in plan.warnings if each not in warnings] if plan else []
    if solution is None:
        require_names(request.system, choice)
    elif view == "metrics":
        require_times(choice.metric, solution.report)
    if choice.format == "csv":
        table = _table(solution, view, choice) if solution else {}
        return table | (verdicts.cells(plan, request) if plan else {}) | {"warnings": [in_words(warnings)]}
    chart = _chart(solution, request.report, view, choice) if solution else Chart("No steady state", "", "", [])
    chart.warnings = warnings
    if plan:
        verdicts.annotate(chart, plan, request, view, choice)
    return chart


def _table(solution: Solution, view: str, choice: AnyChoice) -> Table:
    accuracy, report = accuracy_cells(solution), solution.report
    parts = parts_of(solution, choice)
    if view in ("timeline", "records"):
        return runs.table(solution, view, choice)
    require_room(len(parts) * 5 * (report.pmf_length if view == "occupancy" else len(report.times)))

    def rows(part: Part) -> list[dict[str, Cell]]:
        if view == "metrics":
            return [part.cells(report, choice.metric)]
        return curves.occupancy_rows(part, report) if view == "occupancy" else curves.time_rows(part, view, report)

    is_divided = bool(solution.classes or solution.stations)
    return table_of([(part.names if is_divided else {}) | row | accuracy for part in parts for row in rows(part)])


def _chart(solution: Solution, asked: Report, view: str, choice: AnyChoice) -> Chart:
    parts = parts_of(solution, choice)
    drawn = _drawn(parts, view)
    if view in ("timeline", "records"):
        chart = runs.chart(solution, view, choice)
    elif view == "metrics":
        chart = comparison.side_by_side(drawn, [choice.metric] if choice.metric else OVERVIEW, solution.report)
    elif view == "occupancy":
        chart = curves.occupancy_chart(drawn[:MOST_COLOURS], trim=not asked.pmf_length)
    else:
        chart = curves.time_chart(drawn[:MOST_COLOURS], view, solution.report, asked)
    if view in (*TIMES, "occupancy") and len(drawn) > MOST_COLOURS:
        chart.notes.append(f"{MOST_COLOURS} of {len(drawn):,} are drawn. Choose another with station or class_name.")
    if view != "metrics" and _is_blank(chart):
        reason = f"This solution ({solution.method}) holds no distribution of the {view.replace('_', ' ')}"
        if choice.view:
            raise refuse("view", f"{reason}. Use 'view=metrics', or simulate it with a 'report' that asks for one.")
        chart = _chart(solution, asked, "metrics", choice)
        chart.notes.append(f"{reason}, so its metrics are drawn.")
        return chart
    whose = f" of {parts[0].name}" if choice.station or choice.class_name else ""
    chart.title = f"{chart.title}{whose}: {solution.model}"
    chart.notes += approximations([solution]) if view != "timeline" else []
    chart.subtitle = chart.subtitle or trust([solution])
    return chart


def _drawn(parts: Sequence[Part], view: str) -> list[Part]:
    """The whole, with the classes or the stations that differ from it."""
    classes = [part for part in parts[1:] if not part.station]
    stations = [part for part in parts[1:] if not part.class_name]
    classes, stations = (each if len(each) > 1 else [] for each in (classes, stations))
    if len(stations) > MOST_COLOURS:  # so that the bottleneck is never among those left out
        stations.sort(key=lambda part: -(part.metrics.utilization or 0))
    if view == "occupancy":
        return stations or [parts[0], *classes]
    return [parts[0], *classes, *(stations if view == "metrics" else ())]


def _is_blank(chart: Chart) -> bool:
    points = (point for panel in chart.panels for each in panel.series for point in zip(each.x, each.y, strict=False))
    return all(None in point for point in points)
