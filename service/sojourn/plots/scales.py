"""The axes of a panel: their ranges, ticks and labels."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from sojourn.plots import lettering
from sojourn.plots.shapes import Chart, Panel

# In letters.
AXIS_ROOM, NAME_ROOM = 100, 22
MOST_Y_NAMES = 14
TAIL_FLOOR = 5e-4


def set_x(every: Sequence[Axes], chart: Chart) -> None:
    """The axes are shared, so setting one sets all."""
    axes = every[-1]
    if chart.x_scale == "log":
        axes.set_xscale("log")
    axes.autoscale_view()
    if chart.x_names:
        count = len(chart.x_names)
        axes.set_xlim(-0.5 - (count == 1) / 2, count - 0.5 + (count == 1) / 2)
        _name_x(axes, chart.x_names)
        return
    least = min(each.dataLim.x0 for each in every)
    if chart.x_scale == "from_zero" or (chart.x_scale == "linear" and least == 0 and chart.panels[0].scale != "map"):
        end = axes.get_xlim()[1]
        axes.set_xlim(-end / 100, end)
    low, high = axes.get_xlim()
    room = max(map(len, lettering.numbers([float(f"{each:.3g}") for each in (low, high)])))
    room = max(room, 6 + round(math.log10(max(abs(low), abs(high)) / (high - low))))
    _number(axes.xaxis, chart.x_scale, min(10, AXIS_ROOM // (room + 4)))


def _name_x(axes: Axes, names: Sequence[str]) -> None:
    """Up to two dozen names are all shown, at a slant if need be. Of more, every so many are."""
    widest = min(max(lettering.width(each) for each in names[:: max(len(names) // 500, 1)]), NAME_ROOM) + 3
    stride = 1 if len(names) <= 24 else math.ceil(len(names) * widest / AXIS_ROOM)
    places = range(0, len(names), next((each for each in (1, 2, 4, 6, 12, 24, 48) if each >= stride), stride))
    axes.set_xticks(places, [lettering.fitted(names[place], NAME_ROOM) for place in places])
    if len(places) * widest > AXIS_ROOM * 1.15:
        for label in axes.get_xticklabels():
            label.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def set_y(axes: Axes, panel: Panel, shape: float, ticks: int) -> None:
    """`shape` is about the panel's width over its height."""
    values = [value for each in panel.series for value in each.y if value is not None]
    if panel.scale in ("log", "tail"):
        axes.set_yscale("log")
        least, most = min(filter(None, values)), max(values)
        if panel.scale == "tail":
            dots = [value for each in panel.series if each.tags for value in each.y if value]
            axes.set_ylim(max(least / 2, min(TAIL_FLOOR, min(dots, default=1) / 2, most / 100)), min(most * 2, 1.5))
        else:
            axes.set_ylim(least / 1.5, max(most * 1.5, axes.dataLim.y1 * 1.1))
    elif panel.scale == "share":
        axes.set_ylim(-0.02, 1.04)
    elif panel.scale == "from_zero":
        axes.set_ylim(0, 1.08 * axes.dataLim.y1 if axes.dataLim.y1 > 1e-280 else 1)
    elif panel.scale == "map":
        _square(axes, shape)
    else:
        axes.margins(y=0.2)
        axes.autoscale_view()
    if panel.y_names:
        places = range(0, len(panel.y_names), math.ceil(len(panel.y_names) / MOST_Y_NAMES))
        axes.set_yticks(places, [lettering.fitted(panel.y_names[place], NAME_ROOM) for place in places])
    else:
        is_whole = panel.scale == "from_zero" and max(values, default=0) > 2 and all(each % 1 == 0 for each in values)
        _number(axes.yaxis, "log" if panel.scale in ("log", "tail") else "whole" if is_whole else "linear", ticks)


def _square(axes: Axes, shape: float) -> None:
    """One unit is as long on both axes. matplotlib then makes up for what `shape` is off by."""
    box = axes.dataLim if math.isfinite(axes.dataLim.x0) else Bbox.unit()
    x, y = (box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2
    half = max(0.54 * box.height, 0.54 * box.width / shape, 1e-9 * max(abs(x), abs(y))) or 1.0
    axes.set(xlim=(x - half * shape, x + half * shape), ylim=(y - half, y + half), aspect="equal", anchor="W")


def _number(axis: Axis, scale: str, count: int) -> None:
    """matplotlib's own labels use mathematical markup, which is off so that no name is read as such."""
    low, high = axis.get_view_interval()
    if scale == "log":
        locator = LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,), numticks=count + 3)
        ticks = locator.tick_values(low, high)
    else:
        ticks = MaxNLocator(count, steps=[1, 2, 5, 10], integer=scale == "whole", min_n_ticks=1).tick_values(low, high)
    inside = [float(each) for each in ticks if low <= each <= high]
    axis.set_ticks(inside, lettering.numbers(inside))
    axis.set_minor_locator(NullLocator())
