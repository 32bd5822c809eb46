"""The kinds of request that a column tells apart."""

import polars as pl

from sojourn.model import limits
from sojourn.traces.log import ClassNumbers
from sojourn.traces.reading.faults import quoted, unreadable

_BLANK = "(blank)"
_LONGEST_NAME = 200


def read_classes(column_name: str, cells: pl.Series) -> tuple[ClassNumbers, tuple[str, ...]]:
    """Each row's place among the sorted names. A row without a name is still demand, so those form a class too."""
    values = cells.unique().cast(pl.String)
    if len(values) > limits.CLASSES:
        detail = (
            f"{quoted(column_name)} holds {len(values):,} different values, and the limit is {limits.CLASSES} classes. "
            "Name a coarser column, or keep some of its values with 'where'."
        )
        raise unreadable(detail, parameter="class_column")
    labels = [value[:_LONGEST_NAME] or _BLANK for value in values]
    names = tuple(sorted(set(labels)))
    numbers = cells.cast(pl.Enum(values)).to_physical().to_numpy()
    return pl.Series([names.index(label) for label in labels], dtype=pl.UInt8).to_numpy()[numbers], names
