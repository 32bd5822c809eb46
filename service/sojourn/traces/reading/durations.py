"""Lengths of time: bare numbers, numbers with a unit, and h:mm:ss."""

from fractions import Fraction

import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import Column, Skips, unreadable
from sojourn.traces.reading.names import NANOSECONDS, UNITS
from sojourn.traces.reading.numbers import NUMBER, plain_numbers, simple_numbers
from sojourn.traces.visits import SECOND

_CLOCK = (
    r"^(?:(?<days>[0-9]+)(?: days?,? |\.))?(?<first>[0-9]+):(?<second>[0-5][0-9](?:[.,][0-9]+)?)"
    r"(?::(?<third>[0-5][0-9](?:[.,][0-9]+)?))?$"
)
# 1h2m3.5s, 2 min 3 sec and PT2M3S. In ISO 8601, an M before the T is months.
_AMOUNT = r"[0-9]+(?:\.[0-9]+)?"
_COMPOUND = (
    rf"^p?(?:(?<d>{_AMOUNT}) ?d(?:ays?)? ?)?t?(?:(?<h>{_AMOUNT}) ?h(?:rs?|ours?)? ?)?"
    rf"(?:(?<min>{_AMOUNT}) ?m(?:ins?|inutes?)? ?)?(?:(?<s>{_AMOUNT}) ?s(?:ecs?|econds?)? ?)?(?:(?<ms>{_AMOUNT}) ?ms)?$"
)
_IS_COMPOUND = r"(?i)^p(?:[0-9]+d)?t[0-9]|^p[0-9]+d$|^[0-9]+ ?[a-z]+ ?[0-9]"
# Anything outside these is a placeholder or a fault: 30 years, and a femtosecond.
_LONGEST = 1e9
_SHORTEST = 1e-15


def read_lengths(
    columns: dict[str, Column], options: TraceOptions, skips: Skips
) -> tuple[dict[str, pl.Series], dict[str, str | None]]:
    """The `duration` and the `waiting_time` in seconds, where the log has them; and the unit of each."""
    lengths, units = {}, {}
    if "duration" in columns:
        lengths["duration"], units["duration"] = _read_column(columns["duration"], options, skips)
    elif options.duration_scale or (options.duration_unit and "waiting_time" not in columns):
        given = "duration_unit" if options.duration_unit else "duration_scale"
        raise unreadable(f"'{given}' needs a column of durations. Name it with 'duration'.", parameter="duration")
    if wait := columns.get("waiting_time"):
        unit = options.waiting_time_unit or (None if wait.unit else options.duration_unit)
        own_options = options.model_copy(update={"duration_scale": None, "duration_unit": unit})
        lengths["waiting_time"], units["waiting_time"] = _read_column(wait, own_options, skips)
    elif options.waiting_time_unit:
        raise unreadable(
            "'waiting_time_unit' needs a column of waits. Name it with 'waiting_time'.", parameter="waiting_time"
        )
    return lengths, units


def _read_column(column: Column, options: TraceOptions, skips: Skips) -> tuple[pl.Series, str | None]:
    """Seconds, null where a row is skipped; and the unit of the bare numbers, if there are any and it is known."""
    unit = options.duration_unit or column.unit
    if (values := simple_numbers(column, options.decimal_mark)) is not None:
        seconds, has_bare = _scaled(values, unit, options), values.count() > 0
    else:
        seconds, has_bare = _read_mixed(column, unit, options)
    skips.add_cells(column, seconds.is_null(), "is not a duration.")
    skips.add_cells(column, seconds < 0, "is negative.")
    skips.add_cells(column, seconds > _LONGEST, "is too long to be a duration.")
    usable = pl.col("duration").is_between(0, _LONGEST)
    cleaned = pl.when(usable).then(pl.when(pl.col("duration") < _SHORTEST).then(0.0).otherwise("duration"))
    reported = None if options.duration_scale or not has_bare else unit or "s"
    return seconds.to_frame("duration").select(cleaned).to_series(), reported


def _read_mixed(column: Column, unit: str | None, options: TraceOptions) -> tuple[pl.Series, bool]:
    """The seconds in cells of any spelling, and whether any of them needed `unit`."""
    numbers, own_units = _split_units(column.cells)
    values = plain_numbers(column, numbers, options.decimal_mark).cast(pl.Float64, strict=False)
    is_bare = values.is_not_null() & own_units.is_null()
    clocks, needs_unit = _read_clocks(column, unit)
    clocks = clocks.fill_null(_read_compounds(column.cells))
    has_own_unit = (values.is_not_null() & ~is_bare) | clocks.is_not_null()
    if has_own_unit.any():
        _require_agreement(column, options, has_own_unit, is_bare & (values != 0), needs_unit, own_units)
    seconds = _scaled(values, unit, options)
    for own_unit in own_units.drop_nulls().unique():
        seconds = _in_seconds(values, own_unit).zip_with(own_units.eq_missing(own_unit), seconds)
    return seconds.fill_null(clocks), is_bare.any() or needs_unit


def _scaled(values: pl.Series, unit: str | None, options: TraceOptions) -> pl.Series:
    return values * options.duration_scale if options.duration_scale else _in_seconds(values, unit or "s")


def _in_seconds(values: pl.Series, unit: str) -> pl.Series:
    # Polars divides by multiplying with the reciprocal, after which 9 ms is not the same float as 0.009 s.
    ratio = Fraction(NANOSECONDS[unit], SECOND)
    return pl.Series((values * ratio.numerator).to_numpy() / ratio.denominator, nan_to_null=True)


def _split_units(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The number in each cell, and the unit typed beside it."""
    if not cells.str.contains(r"\p{L}$").any():
        return cells, cells.clear(len(cells))
    parts = cells.str.to_lowercase().str.extract_groups(rf"^(?<number>{NUMBER})(?<unit>\p{{L}}+)$").struct
    units = parts.field("unit").replace_strict(UNITS, default=None, return_dtype=pl.String)
    return parts.field("number").str.strip_chars().zip_with(units.is_not_null(), cells), units


def _read_clocks(column: Column, unit: str | None) -> tuple[pl.Series, bool]:
    """The seconds in cells such as 1:02:03 and 12:30, and whether any is of the second kind, which needs a unit."""
    if not column.cells.str.contains(":", literal=True).any():
        return column.cells.clear(len(column.cells)).cast(pl.Float64), False
    parts = column.cells.str.extract_groups(_CLOCK).struct.unnest()
    days, first, second, third = parts.select(pl.all().str.replace(",", ".").cast(pl.Float64, strict=False))
    # A point stands after the days only in d.hh:mm:ss.
    second = second.set(third.is_null() & column.cells.str.contains(r"^[0-9]+\."), None)
    has_two_parts = second.is_not_null() & third.is_null()
    if has_two_parts.any() and unit not in ("min", "h"):
        problem = "could be minutes and seconds (give duration_unit=min) or hours and minutes (duration_unit=h)."
        raise column.refusal(has_two_parts, problem, "duration_unit")
    two_parts = (first * 60 + second) * (60 if unit == "h" else 1)
    three_parts = (first * 60 + second) * 60 + third
    return days.fill_null(0) * 86_400 + three_parts.fill_null(two_parts), has_two_parts.any()


def _read_compounds(cells: pl.Series) -> pl.Series:
    """The seconds in cells with several units, which is how some programs write just their longest times."""
    if not (is_compound := cells.str.contains(_IS_COMPOUND)).any():
        return cells.clear(len(cells)).cast(pl.Float64)
    parts = cells.str.to_lowercase().str.extract_groups(_COMPOUND).struct.unnest().cast(pl.Float64)
    seconds = pl.sum_horizontal(pl.col(unit) * (NANOSECONDS[unit] / SECOND) for unit in parts.columns)
    return parts.select(pl.when(is_compound, pl.any_horizontal(pl.all().is_not_null())).then(seconds)).to_series()


def _require_agreement(
    column: Column,
    options: TraceOptions,
    has_own_unit: pl.Series,
    is_bare: pl.Series,
    needs_unit: bool,
    own_units: pl.Series,
) -> None:
    """Cells that carry their own unit must neither contradict a parameter nor leave bare numbers in doubt."""
    if options.duration_scale is not None:
        raise column.refusal(has_own_unit, "is already a time. Leave out 'duration_scale'.", "duration_scale")
    if options.duration_unit is None:
        if column.unit is None and is_bare.any():
            raise column.refusal(is_bare, "has no unit, though other cells do. Give 'duration_unit'.", "duration_unit")
    elif not (is_bare.any() or needs_unit or (own_units.fill_null("s") == options.duration_unit).any()):
        raise column.refusal(has_own_unit, "has a unit of its own. Leave out 'duration_unit'.", "duration_unit")
