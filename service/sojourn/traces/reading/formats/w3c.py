"""The W3C extended log, as IIS writes it: each `#Fields` line names the columns of the rows below it.

Its times are in UTC, and mark the end of a request. The standard has `time-taken` in seconds, and IIS in milliseconds.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import Skips, unreadable
from sojourn.traces.reading.formats.text import Text
from sojourn.traces.reading.source import Source, assumed

_DIRECTIVE = "#fields:"
_MOST_FIELDS = 500
_MOST_LAYOUTS = 100


def is_w3c(text: Text) -> bool:
    return re.search(rf"(?im)^{_DIRECTIVE}[ \t]*[^\s,;]+[ \t]", text.opening) is not None


def open_w3c(text: Text, options: TraceOptions) -> Source:
    directives = (re.findall(rb"(?i)#fields:(.*)", block.data) for block in text.blocks() if b"#" in block.data)
    layouts = list(dict.fromkeys(_layout(fields.decode()) for found in directives for fields in found))
    names = list(dict.fromkeys(name for layout in layouts for name in layout))
    if len(names) > _MOST_FIELDS or len(layouts) > _MOST_LAYOUTS:
        raise unreadable(f"The log has over {_MOST_FIELDS} fields, or over {_MOST_LAYOUTS} different '#Fields' lines.")
    line = text.opening[: text.opening.lower().find(_DIRECTIVE)].count("\n") + 1
    source = Source("w3c", names, partial(_read, text, names), line)
    if not {"time", "time-taken"} <= set(names):
        return source
    taken = names.index("time-taken")
    in_seconds = source.sample(taken).str.contains(".", literal=True).any()
    is_known = in_seconds or "microsoft" in text.opening.lower() or options.duration_unit or options.duration
    doubt = "'time-taken' is read in milliseconds, as IIS writes it. If it is in another unit, give 'duration_unit'."
    return replace(
        source,
        roles={"end": names.index("time"), "duration": taken},
        units={taken: "s" if in_seconds else "ms"},
        warnings=[] if is_known else assumed(doubt),
    )


def _layout(fields: str) -> tuple[str, ...]:
    return tuple(name[:200] for name in fields.lower().split())


def _read(text: Text, names: list[str], wanted: Sequence[int], skips: Skips) -> Iterator[pl.DataFrame]:
    content, in_force = pl.col("text"), ""
    is_directive = content.str.head(len(_DIRECTIVE)).str.to_lowercase() == _DIRECTIVE
    for block in text.blocks():
        lines = block.lines().with_columns(content.str.strip_chars())
        fields = (
            pl.when(is_directive).then(content.str.slice(len(_DIRECTIVE))).forward_fill().fill_null(pl.lit(in_force))
        )
        lines = lines.with_columns(fields=fields)
        in_force = lines["fields"][-1]
        is_plain = not any(mark in block.data for mark in (b'"', b"\t", b"  "))
        cells = content.str.split(" ") if is_plain else content.str.extract_all(r'"[^"\t]*"\B|\S+')
        rows = lines.filter(content != "", ~content.str.starts_with("#")).select("line", "fields", cells=cells)
        parts = [_pick(part, names, wanted, skips) for part in rows.partition_by("fields")] if rows.height else []
        if parts:
            yield pl.concat(parts).sort("line")


def _pick(rows: pl.DataFrame, names: list[str], wanted: Sequence[int], skips: Skips) -> pl.DataFrame:
    """From rows that are all under the same `#Fields` line."""
    layout = _layout(rows["fields"][0])
    fits = rows["cells"].list.len() == len(layout)
    skips.add_lines(rows["line"].filter(~fits), f"The row does not have the {len(layout)} cells that '#Fields' names.")

    def cell(name: str) -> pl.Expr:
        if name not in layout:
            return pl.lit("")
        value = pl.col("cells").list.get(layout.index(name), null_on_oob=True).str.strip_chars('"')
        return value + "Z" if name == "time" else value

    return rows.filter(fits).select("line", **{str(index): cell(names[index]) for index in wanted})
