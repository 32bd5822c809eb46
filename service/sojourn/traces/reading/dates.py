"""Calendar dates in their many spellings. A log has few distinct ones, so each is worked out once."""

import polars as pl

from sojourn.traces.reading.faults import Column
from sojourn.traces.reading.stamps import distinct

# A spreadsheet counts days from 1900, and shows that number once a cell has lost its format.
SPREADSHEET_1970 = 25_569

# English, German, French, Spanish, Italian, Dutch and Portuguese, by how each name begins.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
_BREAK = r"(?:[-/.年月년월] ?| )"
_YEAR = r"(?<year>[0-9]{4}|[0-9]{2})"
_DAY = r"(?<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAME = r"(?<month>\p{L}{3,10})\.?"
_CLEAR_SPELLINGS = (
    rf"^(?<year>[0-9]{{4}}){_BREAK}(?<month>[0-9]{{1,2}}|\p{{L}}{{3,10}}){_BREAK}{_DAY}[.日일]?$",
    r"^(?<year>[0-9]{4})(?<month>[0-9]{2})(?<day>[0-9]{2})$",
    rf"^{_DAY}{_BREAK}?(?:de )?{_NAME},?{_BREAK}?(?:de )?{_YEAR}$",
    rf"^{_NAME}{_BREAK}{_DAY},?{_BREAK}{_YEAR}$",
)
_EITHER_ORDER = rf"^(?<first>[0-9]{{1,2}}){_BREAK}(?<second>[0-9]{{1,2}}){_BREAK}{_YEAR}\.?$"
_SPREADSHEET_DAY = r"^([3-5][0-9]{4})$"
# Earlier and later years are placeholders, and differences within these fit 64 bits of nanoseconds.
_YEARS = (1901, 2099)


def read_dates(sources: list[tuple[Column, pl.Series]], day_first: bool | None) -> tuple[list[pl.Series], bool | None]:
    """For each column's lower-case date texts, days since 1970 or null; and the order of day and month, if it matters.

    The columns are read together, since a date in one may settle the order for all.
    """
    texts = pl.concat([distinct(dates) for _, dates in sources]).unique()
    bare = texts.str.replace(_WEEKDAY, "")
    days = pl.select(pl.coalesce(_spelt_clearly(bare, spelling) for spelling in _CLEAR_SPELLINGS)).to_series()
    days = days.fill_null(bare.str.extract(_SPREADSHEET_DAY).cast(pl.Int64) - SPREADSHEET_1970)
    first, second, year = bare.str.extract_groups(_EITHER_ORDER).struct.unnest()
    day_month, month_day = _days(year, second, first), _days(year, first, second)
    if day_month.count() + month_day.count() == 0:
        day_first = None
    else:
        if day_first is None:
            day_first = _infer_order(sources, texts, day_month, month_day)
            _require_year_last(sources, texts, day_month if day_first else month_day, _days(first, second, year))
        days = days.fill_null(day_month if day_first else month_day)
    found = (distinct(dates).replace_strict(texts, days, default=None, return_dtype=pl.Int64) for _, dates in sources)
    return [own.gather(dates.to_physical()) for own, (_, dates) in zip(found, sources, strict=True)], day_first


def _spelt_clearly(texts: pl.Series, spelling: str) -> pl.Series:
    parts = texts.str.extract_groups(spelling).struct.unnest()
    named = [
        pl.when(pl.col("month").str.contains(f"^(?:{beginnings})")).then(pl.lit(str(number)))
        for number, beginnings in enumerate(_MONTHS, start=1)
    ]
    return _days(parts["year"], parts.select(pl.coalesce(*named, "month")).to_series(), parts["day"])


def _days(year: pl.Series, month: pl.Series, day: pl.Series) -> pl.Series:
    number = year.cast(pl.Int64)
    full = pl.when(year.str.len_chars() > 2).then(number).otherwise((number + 31) % 100 + 1969)
    text = pl.concat_str(pl.when(full.is_between(*_YEARS)).then(full), pl.lit(month), pl.lit(day), separator="-")
    return pl.select(text.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64)).to_series()


def _infer_order(
    sources: list[tuple[Column, pl.Series]], texts: pl.Series, day_month: pl.Series, month_day: pl.Series
) -> bool:
    only_day_first = day_month.is_not_null() & month_day.is_null()
    only_month_first = month_day.is_not_null() & day_month.is_null()
    if only_day_first.any() and only_month_first.any():
        problem = "has the month first, but other dates have the day first. Write all alike, or give 'day_first'."
        raise _refusal(sources, texts.filter(only_month_first), problem)
    if not (only_day_first | only_month_first).any() and (differ := day_month != month_day).any():
        problem = "could have the day or the month first. Give day_first=true or day_first=false."
        raise _refusal(sources, texts.filter(differ), problem)
    return not only_month_first.any()


def _require_year_last(
    sources: list[tuple[Column, pl.Series]], texts: pl.Series, year_last: pl.Series, year_first: pl.Series
) -> None:
    """24-03-25 and 24-03-26 are more likely a day apart than a year."""
    both = year_last.is_not_null() & year_first.is_not_null()
    if both.sum() == year_last.count() > 1 and _extent(year_first.filter(both)) < _extent(year_last.filter(both)):
        problem = "could have the year first. If so, write it with four digits. If not, give 'day_first'."
        raise _refusal(sources, texts.filter(both), problem)


def _extent(days: pl.Series) -> int:
    return int(days.sort().diff().sum())


def _refusal(sources: list[tuple[Column, pl.Series]], texts: pl.Series, problem: str) -> Exception:
    found = ((column, dates.cast(pl.String).is_in(texts.implode())) for column, dates in sources)
    return next(column.refusal(rows, problem, "day_first") for column, rows in found if rows.any())
