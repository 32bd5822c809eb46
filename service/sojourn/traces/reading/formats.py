"""Recognises the files that are not plain tables of requests, and would give wrong numbers if read as such."""

import re

from sojourn.traces.reading.faults import unreadable

_EXPORT = "Send a CSV file with a header and one row for each request."
_UNPACK = "Unpack it, and send the CSV file inside."
_SAVE = "Save the sheet as CSV, and send that."

_SIGNATURES = [
    (rb"PK\x03\x04.*(\[Content_Types\]\.xml|xl/|opendocument)|\xd0\xcf\x11\xe0", "a workbook", _SAVE),
    (rb"PK\x03\x04|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "an archive", _UNPACK),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed", _UNPACK),
    (rb"PAR1\x15|ARROW1\0|SQLite format|%PDF-", "not text", _EXPORT),
]
_OPENINGS = [
    (r'\A\s*(\{\s*["}]|\[\s*[\[{\]])', "JSON or JSON Lines"),
    (r"\A\s*<[?!a-zA-Z][^\n,;\t]*>\s*(<|\n)", "XML or HTML"),
    (r"(?m)^#Fields: ", "a W3C (IIS) access log"),
    (r'\A.{0,200} \[\d\d/\w{3}/\d{4}(:\d\d){3} [+-]\d{4}\] "', "a web server's access log"),
]
_TOOL_HEADERS = [
    ({"timestamp", "elapsed", "label", "responsecode"}, "JMeter", "transaction totals"),
    ({"timestamp", "elapsed", "label", "threadname"}, "JMeter", "transaction totals"),
    ({"metric_name", "timestamp", "metric_value"}, "k6", "other metrics"),
]
_OPENING_LENGTH = 4096


def refuse_binary(data: bytes) -> None:
    for signature, kind, advice in _SIGNATURES:
        if re.match(signature, data[:_OPENING_LENGTH], re.DOTALL):
            raise unreadable(f"The file is {kind}, and only delimited text is read. {advice}")


def refuse_other_text(text: str) -> None:
    opening = text[:_OPENING_LENGTH]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", opening)) > len(opening) / 50 + 1:
        raise unreadable(f"The file is not text. {_EXPORT}")
    for pattern, kind in _OPENINGS:
        if re.search(pattern, opening):
            raise unreadable(f"The file is {kind}, and only delimited text is read. {_EXPORT}", line=1)


def refuse_tool_results(names: list[str], line: int) -> None:
    present = {name.casefold() for name in names}
    for header, tool, others in _TOOL_HEADERS:
        if header <= present:
            detail = (
                f"This is a {tool} result file, in which {others} would be counted as requests. "
                "Send only the requests' rows, with columns such as 'arrival' and 'duration_ms'."
            )
            raise unreadable(detail, line=line)
