import os
import re
import subprocess
import sys
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pytest

from sojourn import plots
from sojourn.model.solution import Caveat
from sojourn.plots import grids, lettering
from sojourn.plots.shapes import Chart, Panel, Rule, Series
from tests.plots.reading import SVG, tags_of, texts_of, words_of


@pytest.fixture(scope="module")
def draw(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    with mock.patch.dict(os.environ):
        yield lambda chart: plots.write(chart, cache)


def chart_of(*series, scale="from_zero", **fields):
    return Chart("Title", "Exact", "x", [Panel("y", list(series), scale=scale)], **fields)


def curve_of(content):
    """The vertices of the longest line, in points from the top left."""
    lines = [each.get("d") for each in ElementTree.fromstring(content).iter(f"{SVG}path") if each.get("clip-path")]
    return np.array(re.findall(r"[ML] (\S+) (\S+)", max(lines, key=len)), float)


@pytest.mark.parametrize("name", ["<script>&amp;", "$x^{2$ \\$", "_hidden", "顧客 🙂", "-->]]>\"'", "'DejaVu Sans'"])
def test_a_name_stays_text_wherever_it_stands(draw, name):
    panel = Panel(name, [Series([0, 1], [0, 1], label=name)], [Rule("x", 1, name)], "free", [name, "other"])
    content = draw(Chart(name, name, name, [panel], [name], x_names=[name, "other"]))
    # The title, subtitle, heading, legend, rule, note and axis label, and a tick on each axis.
    assert texts_of(content).count(name) == 9
    assert "script" not in tags_of(content)


def test_what_xml_cannot_hold_is_replaced(draw):
    content = draw(Chart("a\x00b\x1bc\uffff\u202e\nd", "\x01", "", []))
    assert texts_of(content)[0] == "a\ufffdb\ufffdc\ufffd\ufffd d"


def test_a_long_name_keeps_both_its_ends():
    assert lettering.fitted("checkout-service-production-eu-7", 19) == "checkout-se…-eu-7"


def test_a_curve_stands_where_its_numbers_say(draw):
    values = [0, 4, 1, 3, 2]
    across, down = curve_of(draw(chart_of(Series([0, 1, 2, 3, 8], values)))).T
    assert (across - across[0]) / (across[1] - across[0]) == pytest.approx([0, 1, 2, 3, 8], abs=1e-4)
    assert 4 * (down - down[0]) / (down[1] - down[0]) == pytest.approx(values, abs=1e-4)


def test_a_path_has_one_scale_on_both_axes(draw):
    corners = curve_of(draw(chart_of(Series([0, 30, 30, 0], [0, 0, 10, 10]), scale="map")))
    width, height = np.ptp(corners, axis=0)
    assert width / height == pytest.approx(3, rel=1e-4)


def test_a_long_series_is_thinned_but_keeps_its_peak(draw):
    values = np.random.default_rng(1).random(100_000)
    values[[0, 54_321]] = 0, 100
    content = draw(chart_of(Series(range(len(values)), values.tolist())))
    across, down = curve_of(content).T
    assert len(content) < 100_000
    assert (across[down.argmin()] - across[0]) / np.ptp(across) == pytest.approx(0.54321, abs=1e-3)
    assert np.ptp(down) > 50 * (down.max() - np.median(down))


@pytest.mark.parametrize("scale", ["from_zero", "free", "map"])
@pytest.mark.parametrize("values", [[0, 0], [None, None], [1e-300, 2e-300], [1e100, 1e100], [1e15, 1e15 + 2]], ids=str)
def test_extreme_numbers_are_drawn_without_a_warning(draw, values, scale):
    content = draw(chart_of(Series(values, values), scale=scale))
    assert not re.search("nan|inf", words_of(content) + str(re.findall(rb' d="[^"]*"', content)))


def test_ticks_that_are_close_get_the_digits_that_tell_them_apart():
    assert lettering.numbers([1.0000001, 1.0000002]) == ["1.0000001", "1.0000002"]
    assert lettering.numbers([-0.0, 0.1 + 0.2, -2500, 2e6, 1e-7, 1e20]) == [
        *("0", "0.3", "−2,500", "2,000,000", "1e−7", "1e20")
    ]


def test_every_warning_is_at_least_named(draw):
    warnings = [Caveat(code=f"code_{index}", detail=f"Detail {index}. " * 20) for index in range(20)]
    words = words_of(draw(chart_of(Series([0], [1]), warnings=warnings)))
    assert warnings[0].detail in words
    assert all(re.search(rf"{each.code}\b", words) for each in warnings)


def test_a_grid_is_of_round_numbers_that_cover_its_range():
    assert grids.even(0.05, 0.61, 6) == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert grids.even(-1, 2, whole=True) == [-1, 0, 1, 2]


def test_a_picture_is_the_same_without_a_home_and_whatever_the_machine_sets(draw, tmp_path):
    (tmp_path / "matplotlibrc").write_text("axes.facecolor: red\ntext.usetex: True\n")
    (blocked := tmp_path / "file").touch()
    script = (
        "import sys, pathlib, sojourn.api.formats; from sojourn import plots; from sojourn.plots.shapes import *;"
        "assert 'matplotlib' not in sys.modules;"
        "chart = Chart('Title', 'Exact', 'x', [Panel('y', [Series([0, 1], [1, 2], 'dots', 'a')])]);"
        "sys.stdout.buffer.write(plots.write(chart, pathlib.Path('file/cache')))"
    )
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("MPL", "XDG"))}
    variables |= {"HOME": str(blocked / "home"), "MPLBACKEND": "inline"}
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=variables, capture_output=True)
    assert ended.stderr == b""
    assert ended.stdout == draw(chart_of(Series([0, 1], [1, 2], "dots", "a")))
