"""Tells a file's format from its contents, and opens it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from sojourn.model.traces import TraceOptions
from sojourn.traces.reading.faults import unreadable
from sojourn.traces.reading.formats import access_log, json_records, packing, tools, w3c, workbook
from sojourn.traces.reading.formats.delimited import open_delimited
from sojourn.traces.reading.formats.text import Text
from sojourn.traces.reading.roles import named_columns
from sojourn.traces.reading.source import Source

_EXPORT = "Send CSV, JSON Lines, an xlsx workbook or an access log, with one row for each request."
_UNPACK = "Unpack it, and send the log inside, as it is or gzipped."
_UNSUPPORTED = [
    (rb"PK\x03\x04.*opendocument|\xd0\xcf\x11\xe0", "an xls, ods or locked workbook", "Save it as xlsx or CSV."),
    (rb"PK\x03\x04|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "an archive", _UNPACK),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed in a way that is not read", _UNPACK),
    (rb"PAR1\x15|ARROW1\0|SQLite format|%PDF-", "not text", _EXPORT),
]
_MARKUP = r"\s*<[?!a-zA-Z][^\n,;\t]*>\s*(<|\n)"
_OPENING = 4096


@contextmanager
def open_source(upload: IO[bytes], options: TraceOptions, scratch: Path | None) -> Iterator[Source]:
    with packing.unpacked(upload, scratch) as file:
        is_workbook = workbook.is_workbook(file)
        if options.sheet is not None and not is_workbook:
            raise unreadable("The file is no xlsx workbook, so it has no sheets. Leave out 'sheet'.", parameter="sheet")
        source = workbook.open_workbook(file, options) if is_workbook else _open_text(file, options)
        yield tools.recognise(source, options)


def _open_text(file: IO[bytes], options: TraceOptions) -> Source:
    file.seek(0)
    first_bytes = file.read(_OPENING)
    for signature, kind, advice in _UNSUPPORTED:
        if re.match(signature, first_bytes, re.DOTALL):
            raise unreadable(f"The file is {kind}. {advice}")
    named = list(named_columns(options).values())
    text = Text(file, named + [word for each in options.where + options.abandoned for word in each.split(":")])
    opening = text.opening[:_OPENING]
    if not text.opening.strip():
        raise unreadable("The file is empty. Send the log itself as the body, as curl's --data-binary @FILE does.")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", opening)) > len(opening) / 50 + 1:
        raise unreadable(f"The file is not text. {_EXPORT}")
    if re.match(_MARKUP, opening):
        raise unreadable(f"The file is XML or HTML. {_EXPORT}", line=1)
    if json_records.is_json(text):
        return json_records.open_json(text)
    if w3c.is_w3c(text):
        return w3c.open_w3c(text, options)
    if access_log.is_access_log(text):
        return access_log.open_access_log(text, options)
    return open_delimited(text, named)
