"""Numbers as people write them: with decimal points or commas, grouped thousands, and exponents."""

import polars as pl

from sojourn.traces.reading.faults import Column

NUMBER = r"[-+]?[.,]?[0-9][0-9.,' ’]*(?:[eE][-+]?[0-9]{1,3})?"
# One cell in this many may use the other decimal mark before the column's own is in doubt.
_STRAY_RATIO = 100
_SAMPLE_ROWS = 1_000
# Before such a point, or after it, the digits are no group of thousands.
_ONLY_POINT = r"^(?:0|[0-9]{4,})\.|\.(?:[0-9]{1,2}|[0-9]{4,})$"


def _written_with(decimal: str, grouping: str) -> str:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}' ’][0-9]{{3}})+"
    return rf"^[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?$"


def simple_numbers(column: Column, decimal_mark: str | None) -> pl.Series | None:
    """The quick way for most columns: those whose numbers need no respelling, and leave no doubt. Otherwise None."""
    cells = column.cells
    values = cells.cast(pl.Float64, strict=False)
    if decimal_mark == "comma" or not values.is_finite().all():
        return None
    if values.has_nulls() and cells.filter(values.is_null()).str.contains("[0-9]").any():
        return None
    is_settled = decimal_mark or column.separator == "," or cells.head(_SAMPLE_ROWS).str.contains(_ONLY_POINT).any()
    return values if is_settled or not cells.str.contains(".", literal=True).any() else None


def plain_numbers(column: Column, cells: pl.Series, decimal_mark: str | None) -> pl.Series:
    """`cells` with a decimal point and no grouping, or null. They stay text, so that no digit is lost."""
    fits_point = cells.str.contains(_written_with(".", ",")).fill_null(False)
    fits_comma = cells.str.contains(_written_with(",", ".")).fill_null(False)
    if decimal_mark is None:
        doubtful = fits_point & fits_comma & cells.str.contains("[.,]")
        prefer_point = not doubtful.any() or _uses_point(column, cells, fits_point, fits_comma, doubtful)
        as_point = fits_point if prefer_point else fits_point & ~fits_comma
        as_comma = fits_comma & ~as_point
    else:
        as_point, as_comma = fits_point & (decimal_mark == "point"), fits_comma & (decimal_mark == "comma")
    grouping = {"'": "", " ": "", "’": ""}
    with_point = cells.str.replace_many(grouping | {",": ""}) if cells.str.contains("[,' ’]").any() else cells
    with_comma = cells.str.replace_many(grouping | {".": "", ",": "."}) if as_comma.any() else cells
    return pl.select(pl.when(as_point).then(with_point).when(as_comma).then(with_comma)).to_series()


def _uses_point(
    column: Column, cells: pl.Series, fits_point: pl.Series, fits_comma: pl.Series, doubtful: pl.Series
) -> bool:
    """Settles cells such as 1.234 and 1,234 by the rest of the column, such as 0.5 or 12,25."""
    points, commas = int((fits_point & ~fits_comma).sum()), int((fits_comma & ~fits_point).sum())
    if max(points, commas) > _STRAY_RATIO * min(points, commas):
        return points > commas
    if commas == 0 and not cells.filter(doubtful).str.contains(",").any():
        # Where thousands take a point, cells take a semicolon or a tab, and numbers below 1,000 have no mark.
        has_unmarked = (fits_point & ~doubtful).any()
        if column.separator == "," or (column.separator != ";" and not has_unmarked):
            return True
    problem = "could have a decimal mark or a thousands mark. Give decimal_mark=point or decimal_mark=comma."
    raise column.refusal(doubtful, problem, "decimal_mark")
