import gzip
import io
import json
import random
import zipfile

import numpy as np
import polars as pl
import pytest

from sojourn.model.errors import TooLarge, UnreadableTrace
from sojourn.model.planning import StaffingRequest
from sojourn.model.problem import Problem
from tests.traces.logs import analyse, refusal
from tests.traces.reading.writers import FILES

SAMPLES = [
    "arrival,duration\n" + "".join(f"2024-03-25T09:00:{n:02}.5+01:00,{n}.25\n" for n in range(6)),
    "Report\nDate;Arrival;Start;End\n" + "".join(f"25.03.2024;23:5{n}:00;23:59:00;0:0{n}:00\n" for n in range(6)),
    "end\ttook_ms\tlabel\n" + "".join(f'170000000{n}000\t1,5\t"a {n}"\n' for n in range(6)),
    "time,duration\n" + "".join(f"11:0{n} PM,0:0{n}:10\n" for n in range(6)),
    "arrival,end,duration\n" + "".join(f"{n},{n + 2},{n}00ms\n" for n in range(6)),
    "start,end\n" + "".join(f"3/2{n}/24 9:00 AM,2{n} Mar 2024 10:00\n" for n in range(6)),
]
DEBRIS = [*'",;\t\n\r\0:.-/ 09é٣', "\n\n", "1e308", "1e-320", "NaN", "9" * 25, "Total", "\ufeff", " PM", "Z", "ms"]
DEBRIS += [*"[]{}\\#=<>", "null", "\\ud800", "[" * 2_000, "#Fields: time\n"]
OPTIONS = [
    *[{}] * 6,
    {"day_first": True},
    {"timezone": "America/New_York"},
    {"time_unit": "d"},
    {"time_unit": "ns"},
    {"duration_scale": 1e9},
    {"decimal_mark": "comma"},
    {"where": ["label:a 1", "label:a 2"]},
    {"date": "Date"},
    {"abandoned": ["label:a 1", "label:a 2"], "class_column": "label"},
    {"spread_ties": True},
]
TARGETS = [{"metric": "utilization", "max": 0.8}]


def damaged(generator, content):
    data = bytearray(
        content.encode(generator.choice(["utf-8"] * 9 + ["utf-16"])) if isinstance(content, str) else content
    )
    for _ in range(generator.choice([1, 1, 2, 3, 8])):
        at = generator.randrange(len(data) + 1)
        insert = generator.choice([b"", generator.randbytes(1), *[generator.choice(DEBRIS).encode()] * 3])
        data[at : at + generator.choice([0, 0, 1, 1, 4, 30, 1000])] = insert
    return bytes(data)


def damaged_within(generator, workbook):
    """The archive stays sound, so that the damage reaches the reader of its XML."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(packed, "w") as new:
        spoilt = generator.choice(
            [name for name in old.namelist() if name.startswith("xl/")] + ["xl/worksheets/sheet1.xml"] * 5
        )
        for name in old.namelist():
            new.writestr(name, damaged(generator, old.read(name)) if name == spoilt else old.read(name))
    return packed.getvalue()


def damaged_file(generator, name):
    kind, content, column = FILES[name]
    data = (
        damaged_within(generator, content)
        if kind == "xlsx" and generator.random() < 0.7
        else damaged(generator, content)
    )
    data = damaged(generator, gzip.compress(data, mtime=0)) if generator.random() < 0.1 else data
    own = [{"class_column": column}, {"abandoned": [f"{column}:/b"]}, {"where": [f"{column}:/a"]}]
    return data, generator.choice(OPTIONS[:-2] + own * 2 + [{"spread_ties": True}])


def check_answer(data, options):
    try:
        trace, log = analyse(data, **options)
    except (UnreadableTrace, TooLarge) as error:
        Problem.of(error).model_dump_json()
        return
    json.dumps(trace.model_dump(exclude={"created_at"}), allow_nan=False)
    StaffingRequest(**trace.profile.model_dump(), targets=TARGETS, mean_service_time=1)
    assert (len(log.arrivals), log.arrivals[0], log.arrivals[-1]) == (trace.rows, 0, trace.span)
    assert np.all(np.diff(log.arrivals) >= 0)
    assert log.durations is None or np.all(np.isfinite(log.durations) & (log.durations >= 0))


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_gives_a_sound_trace_or_a_refusal(seed):
    generator = random.Random(seed)
    for _ in range(50):
        check_answer(damaged(generator, generator.choice(SAMPLES)), generator.choice(OPTIONS))


@pytest.mark.parametrize("name", FILES)
def test_so_does_a_damaged_file_of_any_other_format(name):
    generator = random.Random(name)
    for _ in range(80 if name == "xlsx" else 15):
        check_answer(*damaged_file(generator, name))


def test_a_panic_in_a_parser_is_a_refusal(monkeypatch):
    def panic(*_, **__):
        raise pl.exceptions.PanicException("index out of bounds")

    monkeypatch.setattr(pl, "read_csv", panic)
    assert "damaged" in refusal(SAMPLES[0]).detail


@pytest.mark.parametrize("seed", range(20))
def test_every_row_is_either_used_unchanged_or_reported(seed):
    generator = random.Random(seed)
    rows = [[f"2024-03-25 09:00:{second:02}", str(second)] for second in range(40)]
    spoilt = generator.sample(range(1, 40), 6)
    for index in spoilt:
        rows[index][generator.randrange(2)] = generator.choice(["", "n/a", "?", "-5", "1,2,3", "#REF!", "1e999"])
    trace, log = analyse("arrival,duration\n" + "".join(",".join(row) + "\n" for row in rows))
    assert [row.line - 2 for row in trace.skipped.examples] == sorted(spoilt)
    assert log.arrivals.tolist() == log.durations.tolist() == [n for n in range(40) if n not in spoilt]
