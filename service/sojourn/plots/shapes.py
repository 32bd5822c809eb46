"""What a view makes of an answer: a table, or the description of a chart."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from sojourn.model.solution import Caveat

Cell = str | float | bool | None
Table = dict[str, Sequence[Cell]]
"""Columns by name. What holds for the whole answer, such as its seed, is a column of one cell."""
Numbers = Sequence[float | None]
Style = Literal["line", "dashed", "steps", "area", "bars", "dots", "rings"]

MOST_COLOURS = 8
MOST_DOTS = 1_000


@dataclass
class Series:
    """A null leaves a gap. `steps` and `area` hold each y from its x to the next, so they have one x more."""

    x: Numbers
    y: Numbers
    style: Style = "line"
    label: str = ""
    colour: int | None = 0
    """Counted in the palette. None is grey."""
    x_errors: Numbers = ()
    y_errors: Numbers = ()
    tags: Sequence[str] = ()
    """Words beside each point."""
    width: float = 0.8
    """Of a bar."""


@dataclass
class Rule:
    """A labelled line across a panel, such as a target."""

    axis: Literal["x", "y"]
    at: float
    label: str


@dataclass
class Panel:
    heading: str
    series: list[Series]
    rules: list[Rule] = field(default_factory=list)
    scale: Literal["from_zero", "share", "tail", "log", "free", "map"] = "from_zero"
    """A `share` runs from 0 to 1, and a `tail` from 1 down by powers of ten. A `map` has one scale on both axes."""
    y_names: Sequence[str] = ()


@dataclass
class Chart:
    """Panels, one above the other, that share their x axis."""

    title: str
    subtitle: str
    """How far the numbers can be trusted."""
    x_label: str
    panels: list[Panel]
    notes: list[str] = field(default_factory=list)
    warnings: Sequence[Caveat] = ()
    x_names: Sequence[str] = ()
    """Stand for x = 0, 1, …"""
    x_scale: Literal["linear", "from_zero", "whole", "log"] = "linear"
    failures: Sequence[float] = ()
    """Each x that has no answer."""


Shown = Table | Chart


def table_of(rows: Sequence[Mapping[str, Cell]], first: Iterable[str] = ()) -> Table:
    """A column for every name that some row has, after those that come `first` even without a row."""
    names = dict.fromkeys(first) | dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def in_words(warnings: Iterable[Caveat]) -> str:
    return " ".join(f"{each.code}: {each.detail}" for each in warnings)


def short(value: float | None) -> str:
    """Three digits, or all of a whole part that has more."""
    if value is None:
        return "infinite or unknown"
    return f"{value:,.0f}" if 999 < abs(value) < 1e9 else f"{value:.3g}"


def some_of(words: Sequence[str], most: int = 6) -> str:
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
