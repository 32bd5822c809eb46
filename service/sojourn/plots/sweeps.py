"""A sweep: one row for each point, or its metrics against what was varied."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from sojourn.model.planning import Sweep, SweepPoint, SweepRequest
from sojourn.model.solution import Caveat
from sojourn.model.targets import Metric
from sojourn.plots import comparison
from sojourn.plots.choices import MetricChoice
from sojourn.plots.parts import (
    Part,
    accuracy_cells,
    approximations,
    heading,
    parts_of,
    require_names,
    require_times,
    theory_of,
    trust,
    warnings_of,
)
from sojourn.plots.shapes import Cell, Chart, Shown, Table, in_words, some_of, table_of

WHOLE = ("servers", "replicas", "capacity", "population")
LEAVERS: tuple[Metric, ...] = ("probability_loss", "probability_abandon")


def show(sweep: Sweep, request: SweepRequest, choice: MetricChoice) -> Shown:
    require_times(choice.metric, request.report)
    require_names(request.system, choice)
    return _table(sweep, request, choice) if choice.format == "csv" else _chart(sweep, request, choice)


def _part(point: SweepPoint, choice: MetricChoice) -> Part | None:
    return parts_of(point.solution, choice)[0] if point.solution else None


def _table(sweep: Sweep, request: SweepRequest, choice: MetricChoice) -> Table:
    rows, remarks = [], []
    for point in sweep.points:
        is_whole = request.vary in WHOLE and point.value.is_integer()
        row: dict[str, Cell] = {"value": int(point.value) if is_whole else point.value}
        remark: dict[str, Cell] = {"error": f"{point.error.code}: {point.error.detail}"} if point.error else {}
        if point.solution and (part := _part(point, choice)):
            row |= part.cells(request.report, choice.metric) | accuracy_cells(point.solution)
            remark |= {"method": point.solution.method, "warnings": in_words(warnings_of(point.solution))}
        rows.append(row)
        remarks.append(remark)
    return table_of(rows) | table_of(remarks, ("method", "error", "warnings"))


def _chart(sweep: Sweep, request: SweepRequest, choice: MetricChoice) -> Chart:
    points = sorted(sweep.points, key=lambda point: point.value)
    parts, solutions = [_part(point, choice) for point in points], [each.solution for each in points if each.solution]
    # Times count only those who complete, so alone they would flatter a system that turns customers away.
    leavers = [name for name in LEAVERS if any(part and getattr(part.metrics, name) for part in parts)]
    metrics: list[Metric] = [choice.metric] if choice.metric else ["response_time", *leavers, "utilization"]
    varied = heading(request.vary) + (f" at {request.station}" if request.station else "")
    whose = next((f" of {part.name}" for part in parts if part and (choice.station or choice.class_name)), "")
    chart = Chart(
        title=f"{heading(metrics[0])}{whose} against {varied[0].lower()}{varied[1:]}",
        subtitle=trust(solutions) if solutions else "No point has an answer",
        x_label=varied,
        panels=[],
        notes=[*approximations(solutions), *_notes(points, request.vary)],
        warnings=list(_warnings(points, request.vary)),
        x_scale="whole" if request.vary in WHOLE else "linear",
        failures=[point.value for point in points if point.error],
    )
    values, simulated = [point.value for point in points], any(each.simulation for each in solutions)
    for metric in metrics:
        panel = comparison.along(values, parts, metric, request.report, chart.notes, simulated=simulated)
        if not chart.panels or any(value is not None for each in panel.series for value in each.y):
            chart.panels.append(panel)
    return chart


def _where(points: Sequence[SweepPoint], vary: str) -> str:
    return f"{vary} = {some_of([f'{point.value:.10g}' for point in points])}"


def _notes(points: Sequence[SweepPoint], vary: str) -> Iterator[str]:
    by_formula = [(each, theory_of(each.solution) or each.solution) for each in points if each.solution]
    rough = [point for point, solution in by_formula if solution.accuracy == "approximate"]
    if rough and any(solution.accuracy == "exact" for _, solution in by_formula):
        yield f"That is at {_where(rough, vary)}. Elsewhere the formulas are exact."


def _warnings(points: Sequence[SweepPoint], vary: str) -> Iterator[Caveat]:
    """Each kind of error or warning once, in the words of the first point that has it."""
    found: dict[tuple[bool, str], list[tuple[SweepPoint, str]]] = defaultdict(list)
    for point in points:
        if point.error:
            found[False, point.error.code].append((point, point.error.detail))
        for warning in warnings_of(point.solution) if point.solution else ():
            found[True, warning.code].append((point, warning.detail))
    for (has_answer, code), cases in sorted(found.items()):
        places = list({id(point): point for point, _ in cases}.values())
        first = [detail for point, detail in cases if point is places[0]]
        differ = any(detail not in first for _, detail in cases)
        at = f"{'At' if has_answer else 'No answer at'} {_where(places, vary)}."
        yield Caveat(code=code, detail=f"{at}{' At the first:' * (differ and len(places) > 1)} {' '.join(first)}")
