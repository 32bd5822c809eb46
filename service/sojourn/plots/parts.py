"""The whole of a solution, its classes and its stations, each beside what theory says of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from sojourn.model import rules
from sojourn.model.metrics import Metrics, Moments, Report, TimeMetrics
from sojourn.model.network import Network
from sojourn.model.solution import Caveat, Measured, Solution
from sojourn.model.system import System
from sojourn.model.targets import LEVELS, Metric
from sojourn.plots.choices import MetricChoice, refuse
from sojourn.plots.shapes import Cell, Series, Style, some_of

METRICS: tuple[Metric, ...] = get_args(Metric)
HEADINGS = {
    "probability_loss": "Share lost",
    "probability_wait": "Share that waits",
    "probability_abandon": "Share that gives up",
    "probability_empty": "Share of time empty",
}


@dataclass
class Part:
    station: str | None
    class_name: str | None
    metrics: Metrics
    half_widths: Metrics | None
    analytic: Metrics | None

    @property
    def name(self) -> str:
        return " at ".join(filter(None, (self.class_name, self.station))) or "all"

    @property
    def names(self) -> dict[str, Cell]:
        return {"station": self.station, "class_name": self.class_name}

    @property
    def sources(self) -> dict[str, Metrics]:
        """By the ending that their columns get."""
        every = {"": self.metrics, "_half_width": self.half_widths, "_analytic": self.analytic}
        return {ending: metrics for ending, metrics in every.items() if metrics}

    def cells(self, report: Report, only: Metric | None = None) -> dict[str, Cell]:
        cells: dict[str, Cell] = {}
        for metric in [only] if only else METRICS:
            found = {ending: statistics(metrics, metric, report) for ending, metrics in self.sources.items()}
            for name in found[""]:
                column = f"{metric} {name}".strip().replace(" ", "_")
                cells |= {column + ending: values.get(name) for ending, values in found.items()}
        return cells


def statistics(metrics: Metrics | None, metric: Metric, report: Report) -> dict[str, float | None]:
    """The numbers of one metric by name, such as "mean" and "p99". A lone number's name is empty."""
    if metrics is None:
        return {}
    value = getattr(metrics, metric)
    if metric in LEVELS:
        return {f"within {time!r}".removesuffix(".0"): each for time, each in zip(report.times, value, strict=True)}
    if isinstance(value, Moments):
        return {"mean": value.mean} | (value.percentiles if isinstance(value, TimeMetrics) else {})
    return {"": value}


def heading(metric: str) -> str:
    return HEADINGS.get(metric) or metric.replace("_", " ").capitalize()


def theory_of(solution: Solution) -> Solution | None:
    return solution.simulation.analytic if solution.simulation else None


def parts_of(solution: Solution, choice: MetricChoice) -> list[Part]:
    """All of them, with the whole first. Or else the one that the choice names."""
    measured = dict(_measured(solution))
    theory = {key: each.metrics for key, each in _measured(analytic)} if (analytic := theory_of(solution)) else {}
    if choice.station or choice.class_name:
        if choice.station:
            rules.require_known(choice.station, [each.name for each in solution.stations], "station", "/query/station")
        if choice.class_name:
            there = [name for station, name in measured if name and station == choice.station]
            rules.require_known(choice.class_name, there, "class", "/query/class_name")
        measured = {(key := (choice.station, choice.class_name)): measured[key]}
    return [Part(*key, each.metrics, each.half_widths, theory.get(key)) for key, each in measured.items()]


def _measured(solution: Solution) -> Iterator[tuple[tuple[str | None, str | None], Measured | Solution]]:
    yield (None, None), solution
    yield from (((None, each.name), each) for each in solution.classes)
    for station in solution.stations:
        yield (station.name, None), station
        yield from (((station.name, each.name), each) for each in station.classes)


def require_names(system: System, choice: MetricChoice) -> None:
    """For where there may be no solution to look them up in."""
    if choice.station:
        stations = [each.name for each in system.stations] if isinstance(system, Network) else []
        rules.require_known(choice.station, stations, "station", "/query/station")
    if choice.class_name:
        classes = [each.name for each in system.classes or ()]
        rules.require_known(choice.class_name, classes, "class", "/query/class_name")


def require_times(metric: Metric | None, report: Report) -> None:
    if metric in LEVELS and not report.times:
        raise refuse("metric", f"{metric!r} is taken at each of 'report.times', and the request has none. Set them.")


def warnings_of(solution: Solution) -> list[Caveat]:
    """Those of the theory that is shown beside a simulation too."""
    theory = theory_of(solution)
    others = [each for each in theory.warnings if each not in solution.warnings] if theory else []
    return [*solution.warnings, *(Caveat(code=each.code, detail=f"By formula: {each.detail}") for each in others)]


def accuracy_cells(solution: Solution) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"accuracy": solution.accuracy}
    if solution.simulation:
        cells["confidence"] = solution.simulation.confidence if solution.half_widths else None
    if theory := theory_of(solution):
        cells["accuracy_analytic"] = theory.accuracy
    return cells


def trust(solutions: Sequence[Solution]) -> str:
    """Whether these are exact, approximate or simulated."""
    if not (runs := [each.simulation for each in solutions if each.simulation]):
        return _by_formula(solutions).capitalize()
    fewest, most = min(run.replications for run in runs), max(run.replications for run in runs)
    count = f"{fewest:,}" + (f" to {most:,}" if most > fewest else "")
    intervals = f"{count} replications, {runs[0].confidence * 100:.6g}% intervals"
    theories = [run.analytic for run in runs if run.analytic]
    words = f"Simulated: {intervals if most > 1 else 'one replication, so no intervals'}, seed {runs[0].seed}"
    return words + (f". Theory is {_by_formula(theories)}" if theories else "")


def approximations(solutions: Sequence[Solution]) -> list[str]:
    """A note on which numbers of the formulas are the approximate ones, if any are."""
    pointers = (pointer for each in solutions for pointer in (theory_of(each) or each).approximated)
    names = list(dict.fromkeys(each.rpartition("/metrics/")[2].strip("/").replace("/", " ") for each in pointers))
    return [f"The formulas approximate {some_of(names, 8)}."] if names else []


def _by_formula(solutions: Sequence[Solution]) -> str:
    accuracies = {each.accuracy for each in solutions}
    methods = some_of(list(dict.fromkeys(each.method for each in solutions)), 3)
    return f"{'partly approximate' if len(accuracies) > 1 else accuracies.pop()} ({methods})"


def key(simulated: Style, theory: Style) -> list[Series]:
    """The legend's entries that tell simulation from theory, whatever their colour."""
    return [Series([], [], simulated, "simulated", None), Series([], [], theory, "theory", None)]
