"""Timestamps that are numbers: from an epoch, or from the log's own zero."""

import math

import numpy as np
import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.dates import SPREADSHEET_1970
from sojourn.traces.reading.faults import Column, Skips
from sojourn.traces.reading.names import NANOSECONDS
from sojourn.traces.reading.numbers import plain_numbers, simple_numbers
from sojourn.traces.visits import SECOND, Clock

# From 1990 to 2100. The range is far narrower than the factor of 1,000 between units, so a size fits only one.
_EPOCH_SECONDS = (6.3e8, 4.1e9)
_EPOCH_UNITS = ("s", "ms", "us", "ns")
# No log counts seconds from its own zero for three years.
_LONGEST_ELAPSED = 1e8
# A spreadsheet counts days from 1900: these are 1990 and 2050.
_SPREADSHEET_DAYS = (32_874, 54_789)
_DECIMALS = 18
_FLOAT_DIGITS = 15
_END_OF_CLOCK = 240_000
# So many different endings are all under 60 by chance in about one log of 100,000.
_FEWEST_ENDINGS = 20


def read_numeric_times(column: Column, options: TraceOptions, skips: Skips) -> tuple[pl.Series, str, Clock]:
    """Nanoseconds, null where a row is skipped; the unit; and what they count from."""
    numbers, values = column.cells, simple_numbers(column, options.decimal_mark)
    if values is None:
        numbers = plain_numbers(column, column.cells, options.decimal_mark)
        values = numbers.cast(pl.Float64, strict=False)
    skips.add_cells(column, values.is_null(), "is not a time.")
    typical = values.quantile(0.5, "higher") or 0.0
    epoch_unit = next((unit for unit in _EPOCH_UNITS if _is_epoch(typical * NANOSECONDS[unit] / SECOND)), None)
    unit = options.time_unit or _infer_unit(column, values, typical, epoch_unit)

    is_spreadsheet = unit == "d" and _SPREADSHEET_DAYS[0] <= typical <= _SPREADSHEET_DAYS[1]
    zero = SPREADSHEET_1970 if is_spreadsheet else 0
    clock: Clock = "local" if is_spreadsheet else "utc" if unit == epoch_unit else "elapsed"

    seconds = (values - zero) * (NANOSECONDS[unit] / SECOND)
    usable = seconds.abs() < _EPOCH_SECONDS[1] if clock == "elapsed" else seconds.is_between(*_EPOCH_SECONDS)
    strays = ~usable & (values != 0)
    if clock == "utc" and options.time_unit is None and strays.sum() > max(1, len(values) / 20):
        problem = f"is not in {unit} since 1970, as other cells seem to be. If all have one unit, give 'time_unit'."
        raise column.refusal(strays, problem, "time_unit")
    skips.add_cells(column, ~usable, f"is out of range for a time in {unit}. Check 'time_unit'.")

    # A spreadsheet keeps milliseconds, and the digits beyond them are the rounding of a fraction of a day.
    precision = NANOSECONDS["ms"] if is_spreadsheet else 1
    instants = _of_short_numbers(numbers, values, unit) if usable.all(ignore_nulls=False) and not zero else None
    instants = _nanoseconds(numbers, usable, zero, unit, precision) if instants is None else instants
    skips.add_cells(column, instants.is_null(), "is not a time.")
    return instants, unit, clock


def _of_short_numbers(numbers: pl.Series, values: pl.Series, unit: str) -> pl.Series | None:
    """The quick way to nanoseconds, where floats hold every digit. Otherwise None."""
    if (numbers.str.len_bytes() > _FLOAT_DIGITS + 1).any():
        return None
    floats = values.to_numpy()
    if (largest := int(max(floats.max(), -floats.min()))) >= 2**53:
        return None
    scale = math.gcd(10 ** max(_FLOAT_DIGITS - len(str(largest)), 0), NANOSECONDS[unit])
    steps = np.rint(floats * scale)
    return pl.Series(steps.astype(np.int64) * (NANOSECONDS[unit] // scale)) if (steps / scale == floats).all() else None


def _nanoseconds(numbers: pl.Series, usable: pl.Series, zero: int, unit: str, precision: int) -> pl.Series:
    """In 128-bit integers, so that no digit of an epoch time is lost on the way."""
    scaled = pl.when("usable").then(pl.col("number").cast(pl.Decimal(38, _DECIMALS), strict=False).to_physical())
    one = pl.lit(10**_DECIMALS, pl.Int128)
    steps = ((scaled - one * zero) * (NANOSECONDS[unit] // precision) + one // 2) // one
    cells = pl.LazyFrame({"number": numbers, "usable": usable})
    return cells.select(steps.cast(pl.Int64) * precision).collect(engine="streaming").to_series()


def _is_epoch(seconds: float) -> bool:
    return _EPOCH_SECONDS[0] <= seconds <= _EPOCH_SECONDS[1]


def _infer_unit(column: Column, values: pl.Series, typical: float, epoch_unit: str | None) -> str:
    if column.unit and epoch_unit and column.unit != epoch_unit:
        problem = f"has the size of an epoch time in {epoch_unit}, but the header says {column.unit}. Give 'time_unit'."
    elif unit := column.unit or epoch_unit:
        return unit
    elif abs(typical) > _LONGEST_ELAPSED:
        problem = "is too large for seconds, and is no epoch time. Give 'time_unit', or write 2024-03-25 09:00:00."
    elif values.is_between(*_SPREADSHEET_DAYS).sum() > 0.9 * values.count():
        problem = "could be a spreadsheet's date (give time_unit=d) or a number of seconds (time_unit=s)."
    elif _is_like_a_clock(values):
        problem = "looks like a clock time without colons. If so, write it as 09:30:00. If not, give 'time_unit'."
    else:
        return "s"
    raise column.refusal(values == typical, problem, "time_unit")


def _is_like_a_clock(values: pl.Series) -> bool:
    """As 93015 and 1745 are: over several hundreds, the last two digits fill the range up to 59 and never pass it."""
    numbers = values.drop_nulls().to_numpy()
    if not len(numbers) or numbers.max() >= _END_OF_CLOCK or np.ptp(numbers) < 200 or (numbers % 1).any():
        return False
    endings = np.unique(numbers % 100)
    return len(endings) >= _FEWEST_ENDINGS and bool(55 <= endings[-1] < 60)
