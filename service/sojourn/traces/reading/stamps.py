"""Takes a written timestamp apart into its date, its time of day and its zone."""

import re

import numpy as np
import polars as pl

from sojourn.traces.visits import SECOND

_SECONDS = r":[0-5][0-9]:[0-5][0-9](?:[^:0-9]|$)"
_ANY = (
    r"^(?:(?<date>.{6,40}?)(?:,? at |,? [-@] |[ t,_:]+))??(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})"
    r"(?::(?<second>[0-9]{2})(?:[.,](?<fraction>[0-9]+))?)? *(?:(?<half>[ap])\.? ?m\.?)? *(?<zone>[-+a-z].*)?$"
)
_RESPELLINGS = (
    (r"^([0-9]{8})[t _-]?([0-9]{2})([0-9]{2})([0-9]{2})", "$1 $2:$3:$4"),  # 20240325T090000
    (r"([0-9]{4}|[-/.][0-9]{2}) ([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})\b", "$1 $2:$3:$4"),  # 25.3.2024 9.00.00
    (r"^([0-9-]{10})[-_t]([0-9]{2})[-.]([0-9]{2})[-.]([0-9]{2})", "$1 $2:$3:$4"),  # 2024-03-25-09.00.00
    (r"(:[0-9]{2}:[0-9]{2}):([0-9]{3})\b", "$1.$2"),  # 09:00:00:250
    (r"^([0-9]{1,2}:[0-9:.]+(?: ?[ap]m)?),? ([0-9]+[-/.][0-9]+[-/.][0-9]+)$", "$2 $1"),  # 09:00:00 25/03/2024
    (r" uhr$", ""),
    (r"^([a-z ]+[0-9]{1,2}) ([0-9:.]{8,}(?: [a-z]+)?) ([0-9]{4})$", "$1 $3 $2"),  # Mon Mar 25 09:00:00 2024
    (r"  +", " "),
)
_OFFSET = r"^(?:utc|gmt)?(?<sign>[-+])(?<hours>[01]?[0-9])(?::?(?<minutes>[0-5][0-9]))?(?: ?[(\[a-z].*)?$"
_ZONE_NAME = r"^(?:[a-z]{1,4}t|msk)$"
_BATCH_ROWS = 200_000


def split_stamps(cells: pl.Series) -> pl.DataFrame:
    """`date` and `zone_name` as enums, and `time` of day and `offset` in nanoseconds; null where a cell has none.

    A cell without a valid time of day is all `date`, and so fails as one unless it is a date alone.
    """
    rows = _without_seconds(cells)
    minutes, numbers = rows["minute"].unique(), rows["minute"].to_physical().to_numpy()
    places = np.zeros(int(numbers.max()) + 1, np.uint32)
    places[minutes.to_physical().to_numpy()] = np.arange(len(minutes))
    parts = pl.concat(map(_take_apart, minutes.cast(pl.String).to_frame("cell").iter_slices(_BATCH_ROWS)))
    parts = parts.with_columns(each.cast(pl.Enum(each.drop_nulls().unique())) for each in parts["date", "zone_name"])
    stamps: pl.DataFrame = parts[places[numbers]]
    return stamps.with_columns(pl.col("time") + rows["seconds"])


def distinct(texts: pl.Series) -> pl.Series:
    """The values of an enum, which its physical numbers index."""
    assert isinstance(texts.dtype, pl.Enum)
    return texts.dtype.categories


def _without_seconds(cells: pl.Series) -> pl.DataFrame:
    """Each cell as the `minute` that it lies in, and the nanoseconds of its `seconds`.

    A log has far fewer minutes than rows, so the slow search for the other parts is made once for each.
    """
    cell, place, length = pl.col("cell"), pl.col("place"), pl.col("length")
    number = cell.str.slice(place, length).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    on_the_minute = pl.concat_str(cell.str.head(place), pl.lit("00"), cell.str.slice(place + length))
    minute = pl.when(pl.col("seconds").is_not_null()).then(on_the_minute).otherwise(cell)
    return (
        _locate_seconds(cells)
        .with_columns(seconds=(number * SECOND).round().cast(pl.Int64, strict=False))
        .select(pl.col("seconds").fill_null(0), minute=minute.cast(pl.Categorical(pl.Categories.random())))
        .collect(engine="streaming")
    )


def _locate_seconds(cells: pl.Series) -> pl.LazyFrame:
    """The `place` and the `length` of the seconds in each `cell`."""
    rows, cell = pl.LazyFrame({"cell": cells}), pl.col("cell")
    # Most logs have them at one place throughout, which is quicker to confirm than to find.
    if first := re.match(r"([ -~]{1,60}?:[0-5][0-9]:)[0-5][0-9]([.,][0-9]{1,12})?(?![:0-9.,])", cells[0]):
        place, length = first.end(1), first.end() - first.end(1)
        fraction = f"[.,][0-9]{{{length - 3}}}" if first[2] else ""
        layout = rf"^[ -~]{{{place - 4}}}:[0-5][0-9]:[0-5][0-9]{fraction}(?:[^:0-9.,]|$)"
        if rows.select(cell.str.contains(layout).all()).collect(engine="streaming").item():
            return rows.with_columns(place=place, length=length)
    # A search counts bytes, and a slice counts characters.
    found = pl.when(cell.str.len_bytes() == cell.str.len_chars()).then(cell.str.find(_SECONDS) + len(":00:"))
    rest = cell.str.slice(pl.col("place"))
    return rows.with_columns(place=found).with_columns(length=rest.str.find("[^0-9.,]|$"))


def _take_apart(cells: pl.DataFrame) -> pl.DataFrame:
    parts = _search(cells)
    parts = parts.join(_read_zones(parts["zone"]), on="zone", how="left", maintain_order="left")
    valid = pl.col("zone").is_null() | pl.col("offset").is_not_null() | pl.col("zone_name").is_not_null()
    parts = parts.with_columns(time=pl.when(valid).then(_time_of_day()))
    date = pl.when(pl.col("time").is_not_null()).then("date").otherwise("cell")
    return parts.select(date.alias("date"), "time", "offset", "zone_name")


def _search(rows: pl.DataFrame) -> pl.DataFrame:
    cell = pl.col("cell").str.to_lowercase().str.strip_chars("[]'")
    for pattern, replacement in _RESPELLINGS:
        cell = cell.str.replace_all(pattern, replacement)
    parts = pl.col("cell").str.extract_groups(_ANY).struct.unnest()
    return rows.with_columns(cell).with_columns(parts)


def _time_of_day() -> pl.Expr:
    hour, minute, second = (pl.col(name).cast(pl.Int64) for name in ("hour", "minute", "second"))
    second = second.fill_null(0)
    fraction = pl.col("fraction").fill_null("").str.slice(0, 9).str.pad_end(9, "0").cast(pl.Int64)
    on_twelve_hours = pl.when(hour <= 12).then(hour % 12 + 12 * (pl.col("half") == "p").cast(pl.Int64))
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(on_twelve_hours)
    seconds = (hour * 60 + minute) * 60 + second
    # A leap second is numbered 60, and a day may end at 24:00:00.
    return pl.when(minute < 60, second <= 60, seconds <= 86_400).then(seconds * SECOND + fraction)


def _read_zones(zones: pl.Series) -> pl.DataFrame:
    zone, parts = pl.col("zone"), pl.col("zone").str.extract_groups(_OFFSET).struct
    minutes = parts.field("hours").cast(pl.Int64) * 60 + parts.field("minutes").cast(pl.Int64).fill_null(0)
    signed = pl.when(parts.field("sign") == "-").then(-minutes).otherwise(minutes)
    is_utc = zone.is_in(["z", "utc", "gmt"])
    offset = pl.when(is_utc).then(0).otherwise(signed * 60 * SECOND)
    name = pl.when(~is_utc & zone.str.contains(_ZONE_NAME)).then(zone)
    return zones.drop_nulls().unique().to_frame().with_columns(offset=offset, zone_name=name)
