"""JSON objects, one for each request: on a line each, or in an array. A nested field is named with dots."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any

import polars as pl

from sojourn.traces.reading.faults import Skips, unreadable
from sojourn.traces.reading.formats.json_array import split_values
from sojourn.traces.reading.formats.text import Text
from sojourn.traces.reading.source import Source

Path = tuple[str, ...]
Records = Callable[[], Iterator[pl.DataFrame]]

_REMARKS = r"\s*+(?:(?:```|//|#).*+\s*+){0,20}"
_ARRAY = r"\[\s*+(?:[\[{\]]|[-\d.eE+]+\s*,)"
_SAMPLE_RECORDS = 2_000
_DEEPEST = 4
_MOST_FIELDS = 1_000
# Polars reads these as floats and spells them anew, so 1.10 would become 1.1, and a long time would lose digits.
_RESPELT = r"-?(?:[0-9]+\.[0-9]*0|[0-9.]+[eE][-+]?[0-9]+|[1-9][0-9.]{18,})"
# Numbers stay text, so that no digit is lost.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def is_json(text: Text) -> bool:
    lines = [line for line in text.opening.split("\n")[:100] if line.strip()]
    has_objects = sum(line.lstrip().startswith('{"') for line in lines) > len(lines) / 2
    return has_objects or re.match(rf'{_REMARKS}(?:{_ARRAY}|\{{\s*["}}])', text.opening) is not None


def open_json(text: Text) -> Source:
    is_array = re.match(_REMARKS + _ARRAY, text.opening) is not None
    is_indented = re.match(_REMARKS + r"\{[ \t]*\n", text.opening) is not None
    records: Records = partial(split_values, text, int(is_array)) if is_array or is_indented else partial(_lines, text)
    first = next((block["text"] for block in records() if block.height), pl.Series(dtype=pl.String))
    sample = [*first.head(_SAMPLE_RECORDS // 2), *first.gather_every(2 * len(first) // _SAMPLE_RECORDS + 1)]
    paths = list(dict.fromkeys(path for record in sample for path in _paths(_parse(record))))[:_MOST_FIELDS]
    if not paths or (len(first) == 1 and not is_array):
        detail = (
            'The JSON is no list of requests. Send an array of objects such as {"arrival": 0.5, "duration": 0.1}, '
            "or one on each line, with nothing around them."
        )
        raise unreadable(detail, line=1)
    names = [_valid(".".join(path))[:200] for path in paths]
    return Source("json" if is_array else "json_lines", names, partial(_read, records, paths))


def _lines(text: Text) -> Iterator[pl.DataFrame]:
    for block in text.blocks():
        yield block.lines().with_columns(pl.col("text").str.strip_chars(" \t,")).filter(pl.col("text") != "")


def _parse(record: str) -> dict[str, Any] | None:
    try:
        content = _DECODER.decode(re.sub(r",\s*\}$", "}", record))
    except (ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def _paths(content: dict[str, Any] | None, above: Path = ()) -> Iterator[Path]:
    for key, value in (content or {}).items():
        if not isinstance(value, dict):
            yield (*above, key)
        elif len(above) < _DEEPEST:
            yield from _paths(value, (*above, key))


def _read(records: Records, paths: list[Path], wanted: Sequence[int], skips: Skips) -> Iterator[pl.DataFrame]:
    chosen = {str(index): paths[index] for index in wanted}
    for block in records():
        text = block["text"]
        objects = _keep(block, text.str.starts_with("{") & text.str.ends_with("}"), skips)
        if objects.is_empty():
            continue
        try:
            cells = _read_together(objects["text"], chosen)
        except (pl.exceptions.PolarsError, ValueError):
            parsed = [_parse(record) for record in objects["text"]]
            objects = _keep(objects, pl.Series([content is not None for content in parsed]), skips)
            columns = {
                name: [_cell(each, path) for each in parsed if each is not None] for name, path in chosen.items()
            }
            cells = pl.DataFrame(columns, dict.fromkeys(chosen, pl.String))
        yield objects.drop("text").hstack(cells)


def _keep(block: pl.DataFrame, is_object: pl.Series, skips: Skips) -> pl.DataFrame:
    if is_object.all():
        return block
    broken = block.filter(~is_object)
    if "item" in block.columns and (merged := broken.filter(pl.col("text").str.contains(r"\}\s*,?\s*\{"))).height:
        detail = "A quote, a bracket or a comma is amiss in the item that starts here, and it swallows those after it."
        raise unreadable(detail, line=merged["line"][0])
    skips.add_lines(broken["line"], "The row is not a valid JSON object.")
    return block.filter(is_object)


def _read_together(records: pl.Series, chosen: dict[str, Path]) -> pl.DataFrame:
    """Fast, but one record that is not valid fails them all."""
    keys = "|".join(pl.escape_regex(_valid(json.dumps(path[-1], ensure_ascii=False))) for path in chosen.values())
    records = records.str.replace_all(rf"((?:{keys})\s*:\s*)({_RESPELT})(\s*[,}}])", '$1"$2"$3')
    data = records.str.join("\n").cast(pl.Binary).item()
    rows = pl.read_ndjson(data, schema=_schema(list(chosen.values())))
    # `struct.field` would take a key such as ^a$ for a pattern.
    cells = pl.DataFrame(
        {
            name: reduce(lambda inner, key: inner.struct.unnest()[key], path[1:], rows[path[0]])
            for name, path in chosen.items()
        }
    )
    return cells.select(pl.all().str.replace_all("\0", "", literal=True)) if b"\\u" in data else cells


def _schema(paths: list[Path]) -> dict[str, pl.DataType]:
    below = {path[0]: [other[1:] for other in paths if other[0] == path[0]] for path in paths}
    if any(any(rests) and not all(rests) for rests in below.values()):
        raise ValueError("A field is wanted both as text and as an object.")
    return {key: pl.Struct(_schema(rests)) if any(rests) else pl.String() for key, rests in below.items()}


def _cell(content: Any, path: Path) -> str | None:
    for key in path:
        content = content.get(key) if isinstance(content, dict) else None
    if content is None:
        return None
    return _valid(content) if isinstance(content, str) else json.dumps(content)


def _valid(text: str) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot. Polars makes it a NUL, and those are dropped."""
    return text.encode(errors="ignore").decode().replace("\0", "")
