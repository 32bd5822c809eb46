"""The rows that the caller asks for, with only the columns that are used, still as text."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from sojourn.model.solution import Caveat
from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.companions import Companion, companions
from sojourn.traces.reading.faults import Column, Skips, quoted, unreadable
from sojourn.traces.reading.names import unit_of
from sojourn.traces.reading.source import Source

Conditions = dict[int, list[str]]
"""For each column, the values of which a row must have one."""
_MOST_VALUES_SHOWN = 10
_STAND_IN = r"^(?:[0:.]+|-1)$"


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, Column]
    """By role."""
    abandoned: pl.Series | None
    warnings: list[Caveat]


def load(source: Source, roles: dict[str, int], options: TraceOptions, skips: Skips) -> Table:
    """`roles` begins with the first of the events that the log has."""
    where = _conditions(source, source.where + options.where, "where")
    abandoned = _conditions(source, options.abandoned, "abandoned")
    parts = list(companions(source, roles, options))
    wanted = sorted({*roles.values(), *where, *abandoned, *source.is_total, *(part.column for part in parts)})
    # One who gave up needs only the first timestamp.
    excused = {"start", "end", "duration", "waiting_time"} - {next(iter(roles))}
    kept = _kept_of_each_row(source, roles, abandoned, parts)

    blocks, first = [], None
    for block in source.read(wanted, skips):
        block = block.with_columns(block[str(index)].fill_null("") for index in wanted)
        if "clean" not in block.columns:
            block = block.with_columns(_cleaned(block[str(index)]) for index in wanted)
        first = block if first is None or first.is_empty() else first
        block = block.filter(pl.col(str(index)).is_in(values) for index, values in where.items()) if where else block
        blocks.append(block.select(pl.col("^(line|item)$"), **kept))
    if first is None or first.is_empty():
        raise skips.too_few(0, source.line)
    rows = pl.concat(blocks, how="diagonal")
    if rows.is_empty():
        raise _nothing_matches(source, first, where)
    rows, warnings = _without_totals(rows, skips) if source.is_total else (rows, [])
    items, gave_up = rows.get_column("item", default=None), rows.get_column("abandoned", default=None)

    def column(role: str, index: int) -> Column:
        name, excuses = source.names[index], gave_up if role in excused else None
        unit = source.units.get(index) or unit_of(name)
        return Column(name, rows[role], rows["line"], unit, source.separator, items, excuses)

    return Table({role: column(role, index) for role, index in roles.items()}, gave_up, warnings)


def _kept_of_each_row(
    source: Source, roles: dict[str, int], abandoned: Conditions, parts: list[Companion]
) -> dict[str, pl.Expr]:
    kept = {role: pl.col(str(index)) for role, index in roles.items()}
    if "class_column" in kept:
        kept["class_column"] = kept["class_column"].cast(pl.Categorical(pl.Categories.random()))
    if source.is_total:
        kept["total"] = pl.all_horizontal(pl.col(str(at)).str.contains(each) for at, each in source.is_total.items())
    if abandoned:
        kept["abandoned"] = pl.all_horizontal(
            pl.col(str(index)).str.to_lowercase().is_in([value.lower() for value in values])
            for index, values in abandoned.items()
        )
    for role in {"start", "end", "duration"} & roles.keys() if abandoned else ():
        # Whatever stands in for the service that never happened is no time.
        is_void = kept["abandoned"] & (True if role == "duration" else kept[role].str.contains(_STAND_IN))
        kept[role] = pl.when(is_void).then(pl.lit("")).otherwise(kept[role])
    for part in parts:
        kept[part.role] = part.join(kept[part.role], pl.col(str(part.column)))
    return kept


def _cleaned(cells: pl.Series) -> pl.Series:
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        # Makes plain digits and spaces of full-width and no-break ones, and joins accents to their letters.
        cells = cells.str.normalize("NFKC")
    return cells.str.strip_chars()


def _conditions(source: Source, conditions: list[str], parameter: str) -> Conditions:
    accepted = defaultdict(list)
    for condition in conditions:
        # Both a name and a value may hold a colon.
        with_colons = (name for name in source.names if ":" in name and condition.startswith(f"{name}:"))
        name = next(with_colons, condition.split(":")[0])
        value = unicodedata.normalize("NFKC", condition[len(name) + 1 :].strip())
        accepted[source.index_of(name, parameter)].append(value)
    return accepted


def _nothing_matches(source: Source, rows: pl.DataFrame, where: Conditions) -> Exception:
    """Blames the condition that leaves none of the first rows."""
    for index, values in where.items():
        cells = rows[str(index)]
        if (rows := rows.filter(cells.is_in(values))).is_empty():
            break
    seen = ", ".join(map(quoted, cells.unique(maintain_order=True).head(_MOST_VALUES_SHOWN)))
    wanted, name = " or ".join(map(quoted, values)), quoted(source.names[index])
    return unreadable(f"'where' leaves no rows: none has {wanted} in {name}, which holds {seen}.", parameter="where")


def _without_totals(rows: pl.DataFrame, skips: Skips) -> tuple[pl.DataFrame, list[Caveat]]:
    if rows["total"].all():
        detail = (
            "Every row is the total of a transaction, so each transaction is read as one request. "
            "Its time may span several requests, and the pauses between them."
        )
        return rows, [Caveat(code="transactions_as_requests", detail=detail)]
    skips.add_totals(rows["line"].filter(rows["total"]), "The row is the total of a transaction, not a request.")
    return rows.filter(~rows["total"]), []
