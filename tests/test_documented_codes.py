"""Whoever gets a `code` can look it up."""

import re
from pathlib import Path

from sojourn.model.errors import SojournError

ROOT = Path(__file__).parent.parent
DOCS = "\n".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
SOURCES = [file.read_text("utf-8") for file in (ROOT / "service" / "sojourn").rglob("*.py")]
# The ways in which the source names a code: as an argument, in a table of details, or to a helper that makes a Caveat.
PASSED_ON = re.compile(r"Caveat\(code=code\b")
SPELLINGS = [r'\bcode="(\w+)"', r'_null_times\([^"]*"(\w+)"', r'Exit\.\w+,\s+"(\w+)"', r'JobCancelled\) else "(\w+)"']


def codes_in(source):
    codes = [code for spelling in SPELLINGS for code in re.findall(spelling, source)]
    if PASSED_ON.search(source):
        tables = re.findall(r"details = \{(.*?)\}\n", source, re.DOTALL)
        codes += [code for table in tables for code in re.findall(r'^ +"(\w+)":', table, re.MULTILINE)]
    return codes


def test_every_error_is_in_the_table_with_its_status():
    rows = re.findall(r"^\| (\d{3}) \| `(\w+)` \|", (ROOT / "docs" / "errors.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(rows) == sorted((str(kind.status), kind.code) for kind in SojournError.__subclasses__())


def test_every_warning_is_in_the_docs():
    codes = {code for source in SOURCES for code in codes_in(source)}
    assert codes >= {"low_percentile", "long_gap", "bursty", "no_answer", "interrupted"}
    assert sorted(code for code in codes if f"`{code}`" not in DOCS) == []


def test_no_warning_escapes_the_search():
    """A code that is not written out is either passed on from another warning or error, or found above."""
    for source in SOURCES:
        for code in re.findall(r"(?<!class )\bCaveat\(\s*([^,]*),", source):
            assert re.fullmatch(r'code=("\w+"|\w+\.code|code)', code), code
            assert code != "code=code" or re.search(r"details = \{|_null_times\(|\w\.code\b", source), source[:99]
