"""Draws the series of a panel, with no more marks than a picture can show."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sojourn.plots.shapes import MOST_DOTS, Series
from sojourn.probability.laws import Floats

# After Okabe and Ito, whose colours stay apart for the colour-blind.
PALETTE = ("#0072b2", "#e08a00", "#009e73", "#c8508f", "#6a4fb3", "#3fb0e0", "#8a6d3b", "#8c9a1b")
INK, GREY, ALARM = "#1f2933", "#5f6b7a", "#c62828"
MOST_VERTICES = 2_400
MOST_BARS = 200


def draw(axes: Axes, series: Series, *, is_path: bool) -> Artist:
    """Returns what stands for the series in a legend. A path may turn back, so it is never thinned by its x."""
    colour = GREY if series.colour is None else PALETTE[series.colour]
    x, y = np.array(series.x, float), np.array(series.y, float)
    if series.style in ("dots", "rings"):
        return _dots(axes, series, x, y, colour)
    if series.style == "bars" and len(y) <= MOST_BARS:
        half = series.width / 2
        boxes = [[(a - half, 0), (a - half, b), (a + half, b), (a + half, 0)] for a, b in zip(x, y, strict=True)]
        axes.add_collection(PolyCollection([box for box in boxes if not math.isnan(box[1][1])], color=colour, lw=0))
        _intervals(axes, x, y, np.array(series.y_errors, float), INK, upright=True)
        return Patch(color=colour, linewidth=0)
    if series.style == "bars" and len(series.y_errors):
        _dots(axes, series, x, y, colour)
    if series.style in ("steps", "area"):
        x, y = np.repeat(x, 2)[1:-1], np.repeat(y, 2)
    if not is_path:
        x, y = thinned(x, y)
    if series.style in ("area", "bars"):
        opacity = 0.25 if series.colour is None else 0.8
        axes.fill_between(x, y, color=colour, alpha=opacity, linewidth=0, zorder=1)
        return Patch(color=colour, alpha=opacity, linewidth=0)
    look: dict[str, Any] = {"color": colour, "linestyle": (0, (4, 2.5)) if series.style == "dashed" else "-"}
    axes.plot(x, y, linewidth=1.8 if len(x) < 1_000 else 1, **look)
    # A line has nothing to show for a point between two gaps.
    known = np.pad(~np.isnan(y), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        axes.plot(x[alone], y[alone], "_", color=colour, markersize=14, markeredgewidth=1.8)
    return Line2D([], [], linewidth=1.8, **look)


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Keeps the ends, the least and the largest of each stretch, so that no peak is lost."""
    if len(x) <= MOST_VERTICES:
        return x, y
    kept = set()
    for stretch in np.array_split(np.arange(len(x)), MOST_VERTICES // 4):
        kept |= {stretch[0], stretch[-1]}
        if not np.isnan(values := y[stretch]).all():
            kept |= {stretch[np.nanargmin(values)], stretch[np.nanargmax(values)]}
    return x[sorted(kept)], y[sorted(kept)]


def _dots(axes: Axes, series: Series, x: Floats, y: Floats, colour: str) -> Artist:
    is_ring, stride = series.style == "rings", max(math.ceil(len(x) / MOST_DOTS), 1)
    size = 5.5 if len(x) <= 60 else 3
    look: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": size + 2.5 * is_ring, "color": colour}
    if is_ring:
        look |= {"markerfacecolor": "none", "markeredgewidth": 1.3, "color": INK if series.colour is None else colour}
    else:
        look["markeredgewidth"] = 0
    x, y = x[::stride], y[::stride]
    axes.plot(x, y, zorder=4, **look)
    _intervals(axes, x, y, np.array(series.y_errors[::stride], float), colour, upright=True)
    _intervals(axes, x, y, np.array(series.x_errors[::stride], float), colour, upright=False)
    return Line2D([], [], **look)


def _intervals(axes: Axes, x: Floats, y: Floats, errors: Floats, colour: str, *, upright: bool) -> None:
    """No metric is negative, so an interval stops at 0."""
    if len(errors) and not np.isnan(errors).all():
        middle, place = (y, x) if upright else (x, y)
        ends = np.column_stack([np.maximum(middle - errors, 0), middle + errors, middle * np.nan]).ravel()
        line = (np.repeat(place, 3), ends) if upright else (ends, np.repeat(place, 3))
        caps = ("_" if upright else "|") if len(x) <= 60 else ""
        axes.plot(*line, color=colour, linewidth=1.1, marker=caps, markersize=7, zorder=3)
