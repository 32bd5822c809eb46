import bz2
import io
import zipfile

import pytest

from sojourn.model import limits
from sojourn.model.errors import TooLarge
from tests.traces.logs import numbers, refusal, trace_of, warnings_of

CLEAN = (
    "arrival,duration,label\n2024-03-25T09:00:00,1.5,café\n2024-03-25T09:00:30,1250.25,b\n2024-03-25T13:01:30,0.125,c\n"
)
EXPECTED = ([0, 30, 14490], [1.5, 1250.25, 0.125])
HEADER, *ROWS = CLEAN.splitlines(keepends=True)

SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")},
    "cyrillic code page": CLEAN.replace("café", "Привет мир").encode("cp1251"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces after commas": CLEAN.replace(",", ", "),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "title": "Arrivals, by day\nExported,2024-03-26\n\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": HEADER + "\n,,\n  \n".join(ROWS) + ",,\n",
    "capitals": CLEAN.upper(),
    "unsorted": HEADER + ROWS[2] + ROWS[0] + ROWS[1],
    "separator after each row": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "last cell left out": CLEAN.replace(",b", ""),
    "line break in a cell": CLEAN.replace("café", '"two\nlines"'),
    "line break in a name": CLEAN.replace("duration", '"duration\n(s)"'),
    "inch mark": CLEAN.replace("café", '5" disk'),
    "text after a quote": CLEAN.replace("café", '"big" one'),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_gives_the_same_numbers_however_it_was_saved(content):
    assert numbers(content) == EXPECTED


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_a_named_column_settles_the_code_page(encoding):
    assert numbers("Час;Тр\n1;2\n4;5\n".encode(encoding), arrival="час", duration="Тр") == ([0, 3], [2, 5])


def test_a_row_of_units_gives_the_unit():
    assert numbers("arrival,duration\n[min],[ms]\n1,250\n3,500\n") == ([0, 120], [0.25, 0.5])


def test_skipped_rows_are_counted_from_the_first_line_of_the_file():
    trace = trace_of('Title\n\narrival,duration,note\n1,1,"a\nb"\n\n2,N/A,\n3,1,\n4,1,5,x\n5,,\n6,1,\n7,1,\n8,-1,\n')
    assert (trace.rows, trace.skipped.count) == (4, 4)
    assert [row.line for row in trace.skipped.examples] == [7, 9, 10, 13]
    causes = ["'N/A'", "more cells", "empty", "negative"]
    assert all(cause in row.reason for cause, row in zip(causes, trace.skipped.examples, strict=True))
    assert "4 of 8" in warnings_of(trace)["skipped_rows"]


def test_a_cell_that_cannot_be_read_is_not_stored():
    content = "arrival,duration\n1,1\n2,ada@example.org\n3,1\n"
    trace = trace_of(content)
    assert (trace.skipped.count, "ada" in trace.model_dump_json(exclude={"id"})) == (1, False)
    assert "ada@example.org" in refusal(content.removesuffix("3,1\n")).detail


def test_a_row_with_two_faults_counts_once_and_examples_are_few():
    trace = trace_of("arrival,duration\n" + "".join(f"{n},1\nx,y\n" for n in range(25)))
    assert trace.skipped.count == 25
    assert [row.line for row in trace.skipped.examples] == list(range(3, 23, 2))


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("label,arrival,duration\na,1,1\nb,2,1\nTotal,3,2\n", 4),
        ("0,1\narrival,duration\n1,1\n2,1\n", 1),
        ('arrival,duration\n1,1\n2,1\n"3","1', 4),
        ("arrival\n2024-03-25 09:00:00\n2024-03-25 09:00:01\n2024-03-2", 4),
    ],
    ids=["totals", "above the header", "cut within a quote", "cut within a date"],
)
def test_a_row_that_is_no_request_is_reported(content, line):
    trace = trace_of(content)
    assert (trace.rows, trace.span, [row.line for row in trace.skipped.examples]) == (2, 1, [line])


@pytest.mark.parametrize("notes", [('"x', "y", "z"), ('"', '"', "z")])
def test_a_stray_quote_does_not_swallow_rows(notes):
    problem = refusal("arrival,note\n0,w\n" + "".join(f"{n},{note}\n" for n, note in enumerate(notes, start=1)))
    assert (problem.line, "quote" in problem.detail) == (3, True)


def test_a_file_whose_rows_mostly_fail_is_refused():
    problem = refusal("arrival,duration\n1,1\n2,1\n3,1,5\n4,2,5\n5,3,5\n")
    assert (problem.line, problem.columns) == (4, ["arrival", "duration"])


def test_a_file_with_too_many_lines_is_refused_before_it_is_split():
    with pytest.raises(TooLarge, match="lines"):
        trace_of(CLEAN + "\n" * limits.TRACE_LINES)


def _zipped(name):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(name, CLEAN)
    return packed.getvalue()


OTHERS = {
    "empty": b"",
    "no rows": HEADER,
    "at least 2 rows": HEADER + ROWS[0],
    "same arrival": "arrival\n5\n5\n",
    "Add a header": "1,2\n3,4\n5,6\n",
    "compressed": bz2.compress(CLEAN.encode()),
    "archive": _zipped("log.csv"),
    "workbook": _zipped("xl/workbook.xml"),
    "not text": bytes(range(256)) * 4,
    "no list of requests": '{"data": [{"arrival": 1}, {"arrival": 2}]}',
    "array of objects": "[1.5, 2, 4]",
    "gzip file is damaged": b"\x1f\x8b\x08\0",
    "--data-binary": "arrival,duration" + "1,2" * limits.TRACE_LINE_BYTES,
    "HTML": "<!DOCTYPE html>\n<html></html>",
}


@pytest.mark.parametrize(("cause", "content"), OTHERS.items(), ids=OTHERS)
def test_what_is_no_table_of_requests_is_refused_with_the_cause(cause, content):
    assert cause in refusal(content).detail
