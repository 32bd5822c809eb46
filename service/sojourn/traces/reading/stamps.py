"""Takes a written timestamp apart into its date, its time of day and its zone."""

import polars as pl

from sojourn.traces.visits import SECOND

_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?(?:Z|[-+][0-9]{2}:[0-9]{2})?$"
_ANY = (
    r"^(?:(?<date>.{6,40}?)(?:,? at |,? - |[ t,_:]+))??(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})"
    r"(?::(?<second>[0-9]{2})(?:[.,](?<fraction>[0-9]+))?)? *(?:(?<half>[ap])\.? ?m\.?)? *(?<zone>[-+a-z].*)?$"
)
_RESPELLINGS = (
    (r"^([0-9]{8})t([0-9]{2})([0-9]{2})([0-9]{2})", "$1 $2:$3:$4"),  # 20240325T090000
    (r"([0-9]{4} [0-9]{1,2})\.([0-9]{2})\.([0-9]{2})", "$1:$2:$3"),  # 25.3.2024 9.00.00
    (r"^([a-z ]+[0-9]{1,2}) ([0-9:.]{8,}(?: [a-z]+)?) ([0-9]{4})$", "$1 $3 $2"),  # Mon Mar 25 09:00:00 2024
    (r"  +", " "),
)
_OFFSET = r"^(?:utc|gmt)?(?<sign>[-+])(?<hours>[01]?[0-9])(?::?(?<minutes>[0-5][0-9]))?(?: ?[(\[a-z].*)?$"
_ZONE_NAME = r"^(?:[a-z]{1,4}t|msk)$"


def split_stamps(cells: pl.Series) -> pl.DataFrame:
    """`date` and `zone_name` as text, and `time` of day and `offset` in nanoseconds; null where a cell has none.

    A cell without a valid time of day is all `date`, and so fails as one unless it is a date alone.
    """
    rows = cells.alias("cell").to_frame().with_row_index()
    is_iso = cells.str.contains(_ISO)
    parts = _slice_iso(rows.filter(is_iso))
    if not is_iso.all():
        parts = pl.concat([parts, _search(rows.filter(~is_iso))], how="diagonal").sort("index")
    else:
        parts = parts.with_columns(half=pl.lit(None, pl.String))
    parts = parts.join(_read_zones(parts["zone"]), on="zone", how="left", maintain_order="left")

    time = _time_of_day()
    valid = pl.col("zone").is_null() | pl.col("offset").is_not_null() | pl.col("zone_name").is_not_null()
    parts = parts.with_columns(time=pl.when(valid).then(time))
    date = pl.when(pl.col("time").is_not_null()).then("date").otherwise("cell")
    return parts.select(date.alias("date"), "time", "offset", "zone_name")


def _slice_iso(rows: pl.DataFrame) -> pl.DataFrame:
    """The commonest spelling has its parts at fixed places, and slicing is several times faster than searching."""
    cell = pl.col("cell")
    rest = rows["cell"].str.slice(19).str.strip_prefix(".")
    zone = rest.str.strip_chars_start("0123456789")
    return rows.with_columns(
        date=cell.str.slice(0, 10),
        hour=cell.str.slice(11, 2),
        minute=cell.str.slice(14, 2),
        second=cell.str.slice(17, 2),
        fraction=pl.lit(rest).str.head(rest.str.len_bytes() - zone.str.len_bytes()),
        zone=pl.when(zone != "").then(pl.when(zone == "Z").then(pl.lit("z")).otherwise(zone)),
    )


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
