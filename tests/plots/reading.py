"""Reads tables and pictures back, as another program would."""

import csv
import io
from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def column(rows, name):
    return [float(row[name]) if row[name] else None for row in rows]


def texts_of(content):
    root = ElementTree.fromstring(content)
    assert root.tag == f"{SVG}svg"
    return ["".join(each.itertext()) for each in root.iter(f"{SVG}text")]


def words_of(content):
    """All the text, with wrapped lines joined again."""
    return " ".join(texts_of(content))


def tags_of(content):
    return {each.tag.removeprefix(SVG) for each in ElementTree.fromstring(content).iter()}
