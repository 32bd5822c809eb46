import codecs

import pytest

from sojourn.model import limits
from sojourn.model.errors import TooComplex
from sojourn.plots.spreadsheet import write
from tests.plots.reading import rows_of


def test_a_table_is_written_as_rfc_4180_has_it():
    table = {"name": ['a "b", c', "d\ne"], "value": [-1.5e-7, None], "count": [-3, 0.1 + 0.2], "met": [True]}
    assert write(table) == b'name,value,count,met\r\n"a ""b"", c",-1.5e-07,-3,true\r\n"d\ne",,0.30000000000000004,\r\n'


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+A2", "@SUM(A1)", "\t=1", "\rx", "  =1", "\n=1", '"=1', "＝1"])
def test_a_name_cannot_begin_a_formula(name):
    assert rows_of(write({"name": [name]})) == [{"name": f"'{name}"}]


def test_nor_where_a_semicolon_separates_cells():
    assert rows_of(write({"name": ["a;=1+1;b"]})) == [{"name": "a;'=1+1;b"}]


@pytest.mark.parametrize("name", ["09:00", "a=b", "eu-west", "x@y", "_$1", "a; b"])
def test_other_names_are_left_alone(name):
    assert rows_of(write({"name": [name]})) == [{"name": name}]


def test_a_name_cannot_drive_a_terminal():
    assert rows_of(write({"name": ["a\x00\x1b[2J\x9b"]})) == [{"name": "a\ufffd\ufffd[2J\ufffd"}]


def test_text_beyond_ascii_is_marked_for_excel():
    assert write({"name": ["窓口"]}) == codecs.BOM_UTF8 + "name\r\n窓口\r\n".encode()


def test_too_large_a_table_is_refused_before_it_is_written():
    with pytest.raises(TooComplex, match="10,000,001 cells"):
        write({"step": range(limits.TABLE_CELLS + 1)})
