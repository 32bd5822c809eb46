"""Every spelling of a time, in every format that leaves the spelling to the user."""

import json
from datetime import timedelta, timezone

import pytest

from tests.traces.logs import numbers, table
from tests.traces.reading.writers import ARRIVALS, DURATIONS, REQUESTS, lines, workbook

SPELLINGS = {
    "epoch seconds and quoted numbers": lambda at, took: (at.timestamp(), str(took)),
    "epoch milliseconds and decimal commas": lambda at, took: (int(at.timestamp()) * 10**3, f"{took},0"),
    "epoch nanoseconds and units": lambda at, took: (int(at.timestamp()) * 10**9, f"{took * 1000} ms"),
    "changing offsets": lambda at, took: (at.astimezone(timezone(timedelta(hours=took % 3))).isoformat(), took),
    "day first and h:mm:ss": lambda at, took: (f"{at:%d.%m.%Y %H:%M:%S}", f"0:00:{took:02}"),
    "twelve hours": lambda at, took: (f"{at:%m/%d/%Y %I:%M:%S %p}", took),
    "month names": lambda at, took: (f"{at:%d %b %Y %H:%M:%S}".upper(), took),
    "clock times across midnight": lambda at, took: (f"{at:%H:%M:%S}", took),
}
WRITERS = {
    "tsv": lambda rows: table(**{name: [row[name] for row in rows] for name in rows[0]}),
    "json": json.dumps,
    "json lines": lambda rows: lines(map(json.dumps, rows)),
    "xlsx": lambda rows: workbook({"Log": [["Report"], [], list(rows[0]), *(row.values() for row in rows)]}),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_unsorted_rows_in_capitals_give_the_same_numbers(spell, write):
    cells = [spell(REQUESTS[place][0], REQUESTS[place][2]) for place in (3, 0, 4, 2, 1)]
    assert numbers(write([{"ARRIVAL": at, "DURATION": took} for at, took in cells])) == (ARRIVALS, DURATIONS)
