"""A distribution's curves, and whatever is sampled: values, paths and motion."""

import math
from collections.abc import Callable

import numpy as np

from sojourn.model.generators import LcgSequence
from sojourn.model.markov import SamplePath
from sojourn.model.metrics import percentile_key
from sojourn.model.probability import DistributionRequest, DistributionSummary, Samples, SumRequest, SumSummary
from sojourn.model.processes import GaussMarkovPath
from sojourn.plots import grids
from sojourn.plots.choices import Choice
from sojourn.plots.shapes import MOST_DOTS, Chart, Panel, Series, Shown, Table, in_words, short

Question = DistributionRequest | SumRequest
MOST_MOVES = 5_000
MOST_VISITS = 1_000
MOST_BUCKETS = 60


def distribution(request: Question, ask: Callable[[Question], DistributionSummary], choice: Choice) -> Shown:
    points = request.points
    if choice.format == "svg" or not points:
        points = sorted(
            {*_points_for(request, ask, grids.FINE_POINTS if choice.format == "svg" else grids.POINTS), *points}
        )
    found = ask(request.model_copy(update={"points": points}))
    normal = found.normal_cdf if isinstance(found, SumSummary) else None
    accuracy = found.accuracy if isinstance(found, SumSummary) else "exact"
    if choice.format == "csv":
        table: Table = {"point": points, "density": found.density, "cdf": found.cdf}
        table |= {"normal_cdf": normal} if normal else {}
        return table | {"accuracy": [accuracy] * len(points), "warnings": [in_words(found.warnings)]}
    values = [found.percentiles.get(percentile_key(each)) for each in request.percentiles]
    dots = Series(values, [each / 100 for each in request.percentiles], "dots")
    asked = {point: share for point, share in zip(points, found.cdf, strict=True) if point in request.points[:20]}
    curve = Series([*points, points[-1]], found.cdf, "steps") if found.discrete else Series(points, found.cdf)
    series = [curve, dots, Series(list(asked), list(asked.values()), "rings")]
    if normal:
        curve.label = "the sum" if any(found.cdf) else ""
        series.append(Series(points, normal, "dashed", "central limit", 1))
    panels = [Panel("Probability of at most that value", series, scale="share")]
    # Points that miss a discrete law's values would show it as having next to no mass.
    if found.discrete and sum(filter(None, found.density)) > 0.99:
        panels.insert(0, Panel("Probability", [Series(points, found.density, "bars", width=_least_gap(points) * 0.8)]))
    elif not found.discrete and any(found.density):
        panels.insert(0, Panel("Density", [Series(points, found.density)]))
    title = (
        "Distribution of the sum" if isinstance(request, SumRequest) else f"Distribution: {request.distribution.type}"
    )
    facts = {"Mean": found.mean, "variance": found.variance} | dict(list(found.percentiles.items())[:12])
    notes = [", ".join(f"{name} = {short(value)}" for name, value in facts.items()) + "."]
    return Chart(title, accuracy.capitalize(), "Value", panels, notes, found.warnings)


def _least_gap(points: list[float]) -> float:
    return max(float(np.diff(points).min()), (points[-1] - points[0]) / 500) if len(points) > 1 else 1.0


def _points_for(request: Question, ask: Callable[[Question], DistributionSummary], count: int) -> list[float]:
    has_shape = not getattr(request, "covariances", None)
    percentiles = [0.1, 99.5, *request.percentiles] if has_shape else []
    found = ask(request.model_copy(update={"points": [], "percentiles": percentiles}))
    mean, spread = found.mean or 0.0, 4 * math.sqrt(found.variance or 0)
    known = [each for each in found.percentiles.values() if each is not None] or [mean - spread, mean + spread]
    low, high = max(min(known), -1e100), min(max(known), 1e100)
    if found.discrete and all(each.is_integer() for each in known):
        return grids.even(low - 1, high + 1, 2_000 if high - low < 2_000 else count, whole=True)
    margin = (high - low) / 50 or abs(high) / 2 or 1.0
    return grids.even(low - margin if low < 0 else max(low - margin, 0), high + margin, count)


def draws(found: Samples, choice: Choice) -> Shown:
    if choice.format == "csv":
        return {"value": found.values, "seed": [found.seed], "warnings": [in_words(found.warnings)]}
    values = np.array([each for each in found.values if each is not None])
    chart = Chart(f"{len(found.values):,} values", _sampled(found.seed), "Value", [], warnings=found.warnings)
    if len(values):
        low, high, is_whole = float(values.min()), float(values.max()), bool((values == values.round()).all())
        count = min(MOST_BUCKETS, 4 * math.isqrt(len(values)))
        # A bucket holds its lower edge, so the last edge lies beyond the largest value.
        edges = grids.even(low, high, count, whole=is_whole)
        edges.append(2 * edges[-1] - edges[-2] if len(edges) > 1 else high + max(abs(high) / 100, 1))
        counts = np.histogram(values, edges)[0].tolist()
        is_counted = is_whole and edges[1] - edges[0] == 1
        bars = Series(edges[:-1], counts, "bars") if is_counted else Series(edges, counts, "area")
        chart.panels, chart.x_scale = [Panel("Count", [bars])], "whole" if is_counted else "linear"
    return chart


def path(found: SamplePath, choice: Choice) -> Shown:
    moments = found.times or range(len(found.states))
    unit = "time" if found.times else "step"
    if choice.format == "csv":
        return {unit: moments, "state": found.states, "seed": [found.seed], "warnings": [in_words(found.warnings)]}
    states, starts = found.states[:MOST_VISITS], list(moments[:MOST_VISITS])
    names = sorted(set(states), key=lambda name: (len(name), name) if name.isdecimal() else (math.inf, name))
    places = {name: place for place, name in enumerate(names)}
    visits = Series([*starts, starts[-1]], [places[each] for each in states], "steps")
    panel = Panel("State", [visits, Series(starts[-1:], visits.y[-1:], "dots")], scale="free", y_names=names)
    notes = [f"The first {MOST_VISITS:,} of {len(moments):,} visits are drawn."] * (len(moments) > MOST_VISITS)
    chart = Chart("A path of the chain", _sampled(found.seed), unit.capitalize(), [panel], notes, found.warnings)
    chart.x_scale = "linear" if found.times else "whole"
    return chart


def motion(found: GaussMarkovPath, choice: Choice) -> Shown:
    steps = len(found.x) - 1
    if choice.format == "csv":
        columns = {name: getattr(found, name) for name in ("x", "y", "speed", "direction")}
        return {"step": range(steps + 1), **columns, "seed": [found.seed]}
    stride = math.ceil(len(found.x) / MOST_MOVES)
    series = [
        Series(found.x[:-1:stride] + found.x[-1:], found.y[:-1:stride] + found.y[-1:], label="path"),
        Series(found.x[:1], found.y[:1], "rings", "start", 2),
        Series(found.x[-1:], found.y[-1:], "dots", "end", 1),
    ]
    notes = [f"One step in {stride:,} is drawn."] * (stride > 1)
    title = f"Gauss–Markov mobility: {steps:,} steps"
    return Chart(title, _sampled(found.seed), "x", [Panel("y", series, scale="map")], notes)


def generated(found: LcgSequence, choice: Choice) -> Shown:
    if choice.format == "csv":
        facts: Table = {"period": [found.period], "full_period": [found.full_period]}
        return {"value": found.values, "uniform": found.uniforms, **facts}
    uniforms = found.uniforms[: MOST_DOTS + 1]
    notes = [f"The first {MOST_DOTS:,} pairs are drawn."] * (len(found.uniforms) > len(uniforms))
    panel = Panel("The next uniform", [Series(uniforms[:-1], uniforms[1:], "dots")], scale="map")
    period = "too long to find" if found.period is None else f"{found.period:,}"
    return Chart("Successive pairs of the generator", f"Exact. The period is {period}", "A uniform", [panel], notes)


def _sampled(seed: int | None) -> str:
    return "From the uniforms given" if seed is None else f"Sampled, with seed {seed}"
