"""A queue or a Markov chain on its way from a given start, and a chain's long run."""

from collections.abc import Callable, Sequence

from sojourn.model.markov import BirthDeathRequest, ChainSolution, CtmcRequest, DtmcRequest
from sojourn.model.transient import TransientRequest, TransientSolution
from sojourn.plots import grids
from sojourn.plots.choices import ChainChoice, Choice, refuse
from sojourn.plots.curves import SMOOTH
from sojourn.plots.shapes import MOST_COLOURS, Chart, Numbers, Panel, Rule, Series, Shown, Table, in_words, short
from sojourn.plots.spreadsheet import require_room

ChainRequest = DtmcRequest | CtmcRequest | BirthDeathRequest
# Each moment of a larger chain may take a squaring of its matrix, so it gets only those that were asked for.
MOST_STATES_FILLED_IN = 100


def _filled_in(asked: Sequence[float], *, whole: bool = False) -> list[float]:
    """The moments of a smooth curve from 0 to the last that was asked for."""
    last = max(asked)
    return sorted({*(each for each in grids.even(0, last, whole=whole) if each < last), *asked})


def _curve(moments: Sequence[float], values: Numbers, asked: Sequence[float], label: str, colour: int) -> list[Series]:
    """A line, with a dot at each moment that was asked for, if those are few."""
    points = sorted(zip(moments, values, strict=True), key=lambda point: point[0])
    dots = [point for point in points if point[0] in asked] if len(asked) < SMOOTH else []
    is_known = len(points) > len(dots)
    series = [Series([x for x, _ in points], [y for _, y in points], "line", label, colour)] * is_known
    return [*series, Series([x for x, _ in dots], [y for _, y in dots], "dots", "" if is_known else label, colour)]


def queue(request: TransientRequest, ask: Callable[[TransientRequest], TransientSolution], choice: Choice) -> Shown:
    if choice.format == "csv":
        found = ask(request)
        return {
            "time": found.times,
            "mean_number": found.mean_number or (),
            "probability_empty": found.probability_empty or (),
            "fluid_number": found.fluid_number,
            "drain_time": [found.drain_time],
            "warnings": [in_words(found.warnings)],
        }
    found = ask(request.model_copy(update={"times": _filled_in(request.times)}))
    panels = [Panel("Number in system", [Series(found.times, found.fluid_number, "dashed", "fluid model", 1)])]
    subtitle = "Approximate (fluid model)"
    if found.mean_number and found.probability_empty:
        subtitle = "The mean is exact (forward equations), and the fluid model approximate"
        panels[0].series[:0] = _curve(found.times, found.mean_number, request.times, "mean", 0)
        empty = _curve(found.times, found.probability_empty, request.times, "", 0)
        panels.append(Panel("Probability that nobody is present", empty))
    chart = Chart(f"From {request.initial_number:,} present", subtitle, "Time", panels, warnings=found.warnings)
    if found.drain_time:
        chart.title += f": the backlog drains at about {short(found.drain_time)}"
        panels[0].rules += [Rule("x", found.drain_time, "drain time")] * (found.drain_time <= found.times[-1])
    return chart


def chain(request: ChainRequest, ask: Callable[[ChainRequest], ChainSolution], choice: ChainChoice) -> Shown:
    if choice.view == "transient" and not request.moments:
        raise refuse("view", "The view 'transient' needs 'steps' or 'times' in the body, and a start.")
    if choice.view == "long_run" or not request.moments:
        return _long_run(ask(request), choice)
    asked, unit = request.moments, "step" if getattr(request, "steps", None) else "time"
    if choice.format == "csv":
        return _transient_table(ask(request), asked, unit)
    moments: Sequence[float] = asked
    if _states_of(request) <= MOST_STATES_FILLED_IN:
        moments = _filled_in(asked, whole=unit == "step")
        moments = list(map(int, moments)) if unit == "step" else moments
    found = ask(request.model_copy(update={f"{unit}s": moments}))
    shares = list(zip(*found.transient or (), strict=True))
    likeliest = sorted(sorted(range(len(shares)), key=lambda state: -max(shares[state]))[:MOST_COLOURS])
    series = [
        each
        for colour, state in enumerate(likeliest)
        for each in _curve(moments, shares[state], asked, found.states[state], colour)
    ]
    chart = Chart(
        "Markov chain from its start", "Exact", unit.capitalize(), [Panel("Probability of each state", series)]
    )
    chart.warnings, chart.x_scale = found.warnings, "whole" if unit == "step" else "linear"
    if len(shares) > MOST_COLOURS:
        chart.notes.append(f"Of {len(shares):,} states, the {MOST_COLOURS} that get likeliest are drawn. CSV has all.")
    return chart


def _states_of(request: ChainRequest) -> int:
    if transitions := getattr(request, "transitions", None):
        return len(request.states or {name for each in transitions for name in (each.source, each.target)})
    return request.most_states


def _transient_table(found: ChainSolution, moments: Sequence[float], unit: str) -> Table:
    require_room(3 * len(moments) * len(found.states))
    return {
        unit: [moment for moment in moments for _ in found.states],
        "state": found.states * len(moments),
        "probability": [share for shares in found.transient or () for share in shares],
        "warnings": [in_words(found.warnings)],
    }


def _long_run(found: ChainSolution, choice: Choice) -> Shown:
    if choice.format == "csv":
        table: Table = {"state": found.states, "limiting": found.limiting or (), "stationary": found.stationary or ()}
        table["mean_recurrence_time"] = found.mean_recurrence_times or ()
        if found.absorption:
            table["mean_absorption_time"] = found.absorption.mean_times
        if found.hitting:
            table |= {"hitting_probability": found.hitting.probabilities, "mean_hitting_time": found.hitting.mean_times}
        if found.expected_reward is not None:
            table["expected_reward"] = [found.expected_reward]
        return table | {"warnings": [in_words(found.warnings)]}
    if not (shares := found.limiting or found.stationary):
        raise refuse("format", "This chain's long run depends on its start. Give 'initial' or 'initial_state'.")
    panels = [Panel("Share of time in each state", [Series(range(len(shares)), shares, "bars")])]
    subtitle = f"Exact ({found.method})"
    return Chart("Markov chain in the long run", subtitle, "State", panels, [], found.warnings, found.states)
