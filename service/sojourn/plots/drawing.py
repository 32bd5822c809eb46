"""A chart as SVG. Its text stays text, and the same chart gives the same bytes."""

import io
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from sojourn.plots import lettering, marks, scales
from sojourn.plots.marks import ALARM, GREY, INK
from sojourn.plots.shapes import MOST_DOTS, Chart, Panel, Rule, some_of

# In points.
WIDTH, MARGIN, LEGEND, HEADING, GAP, LINE, LETTER = 720, 22, 128, 22, 14, 13, 5.4
PANEL_HEIGHTS = {1: [290], 2: [190, 150], 3: [170, 105, 105]}
MAP_HEIGHT, LEAST_HEIGHT = 400, 100
# In letters.
TITLE_ROOM, NOTE_ROOM, LABEL_ROOM = 74, 134, 19
MOST_WARNINGS, MOST_FAILURES = 12, 200
AMBER = "#8a5300"
FONTS = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sojourn",
    "text.parse_math": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",
    "font.size": 9.5,
    "axes.edgecolor": "#aab2bd",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.xmargin": 0.025,
    "grid.color": "#e6e9ed",
    "xtick.color": "#aab2bd",
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "ytick.left": False,
    "legend.frameon": False,
}
_OWN_FONT = re.compile(rb"(<text style=\"[^\"]*)'DejaVu Sans'")


def write(chart: Chart) -> bytes:
    defaults = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
    with matplotlib.rc_context(defaults | STYLE), warnings.catch_warnings():
        # The reader's fonts draw the letters, so one that is missing here does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        title, description = lettering.plain(chart.title), lettering.plain(chart.subtitle)
        metadata = {"Title": title, "Description": description, "Date": None, "Creator": None}
        _figure(chart).savefig(file := io.BytesIO(), format="svg", metadata=metadata)
    # Text was measured in a wide font, so it fits in any of these.
    return _OWN_FONT.sub(rb"\1" + FONTS.encode(), file.getvalue())


def _figure(chart: Chart) -> Figure:
    """Laid out from the top, in points. The height is known only once the foot has been written."""
    figure = Figure(dpi=72)
    every = [figure.add_axes((0, 0, 1, 1)) for _ in chart.panels]
    heights = PANEL_HEIGHTS.get(len(every), [LEAST_HEIGHT] * len(every))
    heights = [MAP_HEIGHT] if every and chart.panels[0].scale == "map" else heights
    legends = [_fill(axes, panel, chart, every[0]) for axes, panel in zip(every, chart.panels, strict=True)]
    right: float = WIDTH - MARGIN - (LEGEND if any(legends) else 10)

    words = [(26.0, lettering.fitted(chart.title, TITLE_ROOM), 15.0, INK, "bold")]
    depth = 44.0
    for line in lettering.lines(chart.subtitle, NOTE_ROOM * 0.88):
        words.append((depth, line, 10.5, GREY, "normal"))
        depth += LINE + 1
    tops = []
    for panel, height in zip(chart.panels, heights, strict=True):
        words.append((depth + HEADING - 6, lettering.fitted(panel.heading, TITLE_ROOM), 10.5, INK, "bold"))
        tops.append(depth := depth + HEADING + 4)
        depth += height + GAP - 4
    left = 0.0
    if every:
        _scale(every, chart, heights, right)
        before, after, below = _overhang(every)
        left, right = before, min(right, WIDTH - after)
        depth += below + 18 * bool(chart.x_label)
    for text, colour in _foot(chart):
        for line in lettering.lines(text, NOTE_ROOM):
            words.append((depth := depth + LINE, line, 9, colour, "normal"))
        depth += 2

    total = depth + 14
    figure.set_size_inches(WIDTH / 72, total / 72)
    for axes, top, height in zip(every, tops, heights, strict=True):
        axes.set_position((left / WIDTH, 1 - (top + height) / total, (right - left) / WIDTH, height / total))
    for down, text, size, colour, weight in words:
        figure.text(MARGIN / WIDTH, 1 - down / total, text, size=size, color=colour, weight=weight)
    return figure


def _scale(every: Sequence[Axes], chart: Chart, heights: Sequence[int], right: float) -> None:
    scales.set_x(every, chart)
    for axes, panel, height in zip(every, chart.panels, heights, strict=True):
        scales.set_y(axes, panel, (right - 60) / height, min(height // 26, 6))
        axes.tick_params(labelbottom=axes is every[-1])
        axes.xaxis.grid(not chart.x_names)
        _tag(axes, panel)
    if chart.panels[0].scale == "map":
        scales.set_x(every, chart)
    every[-1].set_xlabel(lettering.fitted(chart.x_label, TITLE_ROOM), color=GREY, size=10, labelpad=6)


def _overhang(every: Sequence[Axes]) -> tuple[float, float, float]:
    """The room that the ticks' labels need before, after and below the panels."""

    def widest(labels: Iterable[Text]) -> float:
        return LETTER * max((lettering.width(each.get_text()) for each in labels), default=0)

    beside = MARGIN + 8 + 1.1 * widest(label for axes in every for label in axes.get_yticklabels())
    labels = every[-1].get_xticklabels()
    if any(each.get_rotation() for each in labels):
        return max(beside, 0.85 * widest(labels[:2])), MARGIN, 14 + 0.6 * widest(labels)
    return max(beside, 6 + widest(labels) / 2), 6 + widest(labels) / 2, 14


def _fill(axes: Axes, panel: Panel, chart: Chart, first: Axes) -> bool:
    """Returns whether the panel has a legend."""
    if axes is not first:
        axes.sharex(first)
    entries: list[tuple[Artist, str]] = []
    for series in panel.series:
        entries.append((marks.draw(axes, series, is_path=panel.scale == "map"), series.label))
    for rule in panel.rules:
        _rule(axes, rule)
    if failures := chart.failures[:: len(chart.failures) // MOST_FAILURES + 1]:
        look: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": ALARM}
        [crosses] = axes.plot(failures, [0.96] * len(failures), "x", markeredgewidth=1.6, **look)
        axes.vlines(failures, 0, 0.92, linewidth=0.8, alpha=0.2 if len(failures) < 20 else 0.05, **look)
        axes.update_datalim([(chart.failures[0], 0), (chart.failures[-1], 0)], updatey=False)
        entries += [(crosses, "no answer")] * (axes is first)
    if named := [(handle, label) for handle, label in entries if label]:
        # The words go in afterwards, since a legend may skip a label that begins with an underscore.
        handles = [handle for handle, _ in named]
        legend = axes.legend(handles, ["x"] * len(named), loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=1.5)
        for text, (_, label) in zip(legend.get_texts(), named, strict=True):
            text.set_text(lettering.fitted(label, LABEL_ROOM))
    return bool(named)


def _rule(axes: Axes, rule: Rule) -> None:
    look: dict[str, Any] = {"color": ALARM, "linewidth": 1.1, "linestyle": (0, (4, 3))}
    words: dict[str, Any] = {"textcoords": "offset points", "color": ALARM, "size": 9, "ha": "right"}
    if rule.axis == "x":
        axes.axvline(rule.at, **look)
        axes.update_datalim([(rule.at, 0)], updatey=False)
        axes.annotate(rule.label, (rule.at, 0.5), (-4, 0), ("data", "axes fraction"), rotation=90, va="center", **words)
    else:
        axes.axhline(rule.at, **look)
        axes.update_datalim([(0, rule.at)], updatex=False)
        axes.annotate(rule.label, (1, rule.at), (0, -11), ("axes fraction", "data"), **words)


def _tag(axes: Axes, panel: Panel) -> None:
    low, high = axes.get_xlim()
    for series in panel.series:
        for tag, x, y in zip(series.tags, series.x, series.y, strict=False):
            if x is not None and y is not None:
                is_far = x > (high / 3 if axes.get_xscale() == "log" else low + 0.85 * (high - low))
                offset, side = ((-8, -14), "right") if is_far else ((7, 5), "left")
                axes.annotate(tag, (x, y), offset, textcoords="offset points", size=9, ha=side)


def _foot(chart: Chart) -> list[tuple[str, str]]:
    foot = [(note, GREY) for note in chart.notes]
    dots = [each for panel in chart.panels for each in panel.series if each.style in ("dots", "rings")]
    if any(len(each.x) > MOST_DOTS for each in dots):
        foot.append(("There are too many points to give each a dot. CSV has all.", GREY))
    foot += [(f"Warning ({each.code}): {each.detail[:1_500]}", AMBER) for each in chart.warnings[:MOST_WARNINGS]]
    if others := list(dict.fromkeys(each.code for each in chart.warnings[MOST_WARNINGS:])):
        foot.append((f"More warnings, which CSV and JSON have in full: {some_of(others, 40)}.", AMBER))
    return foot
