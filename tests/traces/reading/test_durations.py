import pytest

from tests.traces.logs import numbers, refusal, table, trace_of


def log(cells, name="duration"):
    return table(arrival=range(len(cells)), **{name: cells})


@pytest.mark.parametrize(
    ("cells", "options", "seconds"),
    [
        (["0", "1.5e-3", "+2", ".5"], {}, [0, 0.0015, 2, 0.5]),
        (["1,234.5", "1,234", "12"], {}, [1234.5, 1234, 12]),
        (["1.234,5", "1.234", "0,125"], {}, [1234.5, 1234, 0.125]),
        (["1\u00a0234,5", "1'000", "１２"], {}, [1234.5, 1000, 12]),
        (["1,234", "12"], {"decimal_mark": "comma"}, [1.234, 12]),
        (["1,234", "12"], {"decimal_mark": "point"}, [1234, 12]),
        (["1:02:03", "0:00:00.5", "100:00:00", "1 day, 0:00:01"], {}, [3723, 0.5, 360_000, 86_401]),
        (["12:30", "1:02:03"], {"duration_unit": "min"}, [750, 3723]),
        (["12:30", "0:01"], {"duration_unit": "h"}, [45_000, 60]),
        (["250 ms", "1,5s", "2 min", "7µs", "0"], {}, [0.25, 1.5, 120, 7e-6, 0]),
        (["1", "2"], {"duration_unit": "us"}, [1e-6, 2e-6]),
        (["10", "4"], {"duration_scale": 0.25}, [2.5, 1]),
    ],
)
def test_durations_are_read_as_people_write_them(cells, options, seconds):
    assert numbers(log(cells), **options)[1] == seconds


@pytest.mark.parametrize(
    ("name", "cell", "seconds"),
    [("talk (mm:ss)", "2:30", 150), ("ms_on_cpu", "500", 0.5), ("stay_days", "2", 172_800), ("min_cost", "2", 2)],
)
def test_the_header_gives_the_unit(name, cell, seconds):
    assert numbers(log([cell, cell], name), duration=name)[1] == [seconds, seconds]


def test_a_parameter_overrules_the_header():
    assert numbers(log([1, 2], "duration_ms"), duration_unit="s")[1] == [1, 2]


@pytest.mark.parametrize(
    ("cells", "options", "parameter", "line"),
    [
        (["12", "1,234"], {}, "decimal_mark", 3),
        (["12", "1.234"], {}, "decimal_mark", 3),
        (["0.5", "0,5", "1.234"], {}, "decimal_mark", 4),
        (["12:30", "1:15"], {}, "duration_unit", 2),
        (["250ms", "300"], {}, "duration_unit", 3),
        (["0:00:01", "0:00:02"], {"duration_unit": "ms"}, "duration_unit", 2),
        (["1s", "2s"], {"duration_scale": 2}, "duration_scale", 2),
    ],
)
def test_a_doubtful_duration_is_not_guessed(cells, options, parameter, line):
    problem = refusal(log(cells), **options)
    assert (problem.parameter, problem.line, parameter in problem.detail) == (parameter, line, True)


@pytest.mark.parametrize("cell", ["NaN", "inf", "1e999", "#DIV/0!", "about 3", "3 apples", "1.2.3", "1:75:00", "1e12"])
def test_what_is_no_duration_is_skipped(cell):
    trace = trace_of(log(["1", cell, "3"]))
    assert ([row.line for row in trace.skipped.examples], trace.measured.service.mean) == ([3], 2)


def test_durations_in_several_units_are_not_lost_among_the_short_ones():
    cells = {"850ms": 0.85, "1m25.5s": 85.5, "1h0m2s": 3_602, "2 min 3 sec": 123, "PT0.5S": 0.5, "P1DT2M": 86_520}
    cells["1.02:00:03"] = 93_603
    assert numbers(table(arrival=range(7), duration=cells))[1] == list(cells.values())


@pytest.mark.parametrize("cell", ["P2M", "1m25", "1.5:30", "3 of 4"])
def test_what_only_resembles_such_a_duration_is_skipped(cell):
    assert trace_of(table(arrival=range(3), duration=["1s", "2s", cell])).skipped.count == 1


@pytest.mark.parametrize(
    ("name", "seconds"),
    [("db_micro", 5e-6), ("db_micro_sec", 5e-6), ("db_milli", 5e-3), ("db_ms_per_day", 5e-3), ("micro_service", 5)],
)
def test_a_prefix_in_the_header_is_part_of_the_unit(name, seconds):
    assert numbers(table(arrival=[0, 1], **{name: [5, 5]}), duration=name)[1] == [seconds] * 2
