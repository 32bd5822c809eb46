import gzip
import io
import json
import zipfile
from datetime import timedelta

import pytest

from sojourn.model import limits
from sojourn.model.errors import TooLarge
from sojourn.traces.reading.formats import text
from tests.traces.logs import analyse, numbers, refusal, trace_of, warnings_of
from tests.traces.reading import writers
from tests.traces.reading.writers import ARRIVALS, DURATIONS, FILES, RECORDS, REQUESTS, SHEET, access_log, workbook

EXPECTED = (ARRIVALS, DURATIONS)
TEXTS = {name: content for name, (_, content, _) in FILES.items() if isinstance(content, str)}


@pytest.mark.parametrize(("kind", "content", "column"), FILES.values(), ids=FILES)
def test_a_known_format_needs_no_parameters_gzipped_or_not(kind, content, column):
    assert numbers(content) == EXPECTED
    trace, log = analyse(
        gzip.compress(content.encode() if kind != "xlsx" else content), class_column=column, interval_length=60
    )
    assert (trace.format, log.of_class(log.durations, "/b").tolist()) == (kind, [40, 7])
    assert trace.profile.intervals[0].label.startswith("2024-03-25T23:59:00")


@pytest.mark.parametrize("content", TEXTS.values(), ids=TEXTS)
def test_a_text_format_is_read_as_windows_saves_it(content):
    assert numbers(("\n" + content.replace("\n", "\n\n")).replace("\n", "\r\n").encode("utf-16")) == EXPECTED


@pytest.mark.parametrize("name", ["csv", "json lines", "json on one line", "indented json", "nginx", "iis"])
@pytest.mark.parametrize("size", [61, 97])
def test_rows_may_straddle_blocks(name, size, monkeypatch):
    # The first block shows the format, so it must hold a few rows.
    content = TEXTS[name].replace("/b", "/é").replace("\n", "\r\n").encode()
    monkeypatch.setattr(text, "BLOCK_BYTES", size + len(content) // 4)
    assert numbers(content) == EXPECTED


def test_line_numbers_and_quoted_line_ends_carry_over_from_block_to_block(monkeypatch):
    rows = [f'{n},{"x" if n % 9 == 4 else 1},"a\r\nb\r\nc"\r\n' for n in range(40)]
    for size in (50, 51, 52, 53):
        monkeypatch.setattr(text, "BLOCK_BYTES", size)
        trace = trace_of("arrival,duration,note\r\n" + "".join(rows))
        assert (trace.rows, [row.line for row in trace.skipped.examples]) == (36, [14, 41, 68, 95])


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("json lines", '{"arrival": "2024-03-'),
        ("json lines", '{"arrival": 2024-03}'),
        ("json lines", '{"other": 1}'),
        ("nginx", "2024/03/25 23:59:10 [error] upstream timed out"),
        ("nginx", '10.0.0.1 - - [25/Mar/2024:23:59:10 +0000] "GET / HTTP/1.1" 200 5 "-" "-"'),
        ("iis", "2024-03-25 23:59:10 /a b 200 5"),
    ],
)
def test_a_line_that_is_no_request_is_reported(name, damage):
    rows = TEXTS[name].split("\n")
    trace, log = analyse("\n".join([*rows[:3], damage, *rows[3:]]))
    assert (log.durations.tolist(), [row.line for row in trace.skipped.examples]) == (DURATIONS, [4])


def test_items_on_one_line_are_skipped_one_by_one():
    trace = trace_of(json.dumps([*RECORDS, {"arrival": None, "duration": 1}, 7, {"arrival": "soon"}]))
    assert (trace.rows, trace.skipped.count) == (5, 3)
    assert "item 6" in trace.skipped.examples[1].reason


def test_a_quote_that_joins_the_items_of_an_array_is_refused():
    assert refusal(json.dumps(RECORDS * 2, indent=1).replace('"/b"', '"/b', 1)).line == 7


def test_json_that_was_pasted_or_edited_is_read():
    assert analyse(f"```json\n{TEXTS['indented json']}\n```\n")[1].durations.tolist() == DURATIONS
    assert numbers(TEXTS["json lines"].replace("}", ", }", 1)) == EXPECTED


def test_nested_fields_are_named_with_dots():
    content = writers.lines(json.dumps({"ts": at, "http": {"ms": 250, "ok": at < 9}}) for at in (1, 2.5, 9))
    assert numbers(content, duration="http.ms", where=["ok:true"]) == ([0, 1.5], [0.25, 0.25])


def test_transaction_totals_are_reported_but_are_no_missing_demand():
    totals = [f"171141114{n}000,9000,visit,200,{writers.TRANSACTION},5" for n in range(6)]
    trace = trace_of(writers.jmeter(*totals))
    assert (trace.rows, trace.skipped.count, "skipped_rows" in warnings_of(trace)) == (5, 6, False)
    assert trace_of(writers.jmeter(*totals), where=["label:/a"]).skipped.count == 0
    assert "transactions_as_requests" in warnings_of(trace_of(writers.jmeter(*totals), where=["label:visit"]))


def test_requests_that_are_saved_with_their_parts_are_reported():
    part, total = "1711411140000,9,{},200,OK,5", f"1711411140000,9,visit,200,{writers.TRANSACTION},5"
    assert "'-0'" in warnings_of(trace_of(writers.jmeter(part.format("/a-0"))))["format_assumed"]
    assert "format_assumed" not in warnings_of(trace_of(writers.jmeter(part.format("visit-0"), total)))


def test_parameters_go_before_what_the_format_says():
    assert numbers(TEXTS["nginx"], arrival="time") == ([0, 44, 68, 91, 105], [2, 1, 40, 3, 7])
    assert numbers(TEXTS["k6 csv"], where=["metric_name:http_req_waiting"])[1] == [0.005] * 5


@pytest.mark.parametrize(
    ("tail", "stamps_end", "doubt"),
    [
        (" {s:.3f}", True, None),
        (" {us}", False, "'duration_unit'"),
        (" 0.001 {s:.3f} 0.002", True, "'duration'"),
        (" 17 {ms}ms", False, "end=time"),
    ],
)
def test_what_an_access_log_leaves_open_is_said(tail, stamps_end, doubt):
    content = access_log(tail, stamps_end=stamps_end)
    warnings = warnings_of(trace_of(content))
    assert numbers(content) == EXPECTED
    assert doubt in warnings["format_assumed"] if doubt else "format_assumed" not in warnings
    assert "duration_may_include_waiting" in warnings


@pytest.mark.parametrize(
    ("tail", "settled_by"), [(" {s}", {"duration_unit": "s"}), (" 431 {us}", {"duration": "field_4"})]
)
def test_an_ambiguous_access_log_names_the_parameter_that_settles_it(tail, settled_by):
    content = access_log(tail, stamps_end=False)
    assert [refusal(content).parameter] == list(settled_by)
    assert numbers(content, **settled_by) == EXPECTED


def test_an_access_log_without_a_request_time_gives_arrivals():
    assert numbers(access_log("", stamps_end=False)) == (ARRIVALS, None)


def test_w3c_times_are_in_utc_whatever_the_zone_of_the_labels():
    assert trace_of(TEXTS["iis"], timezone="Asia/Tokyo").profile.intervals[0].label.startswith("2024-03-26T08:5")


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbook_holds_dates_clock_times_and_durations(date_1904):
    rows = [[start.date(), start.time(), timedelta(seconds=took)] for start, _, took, _ in REQUESTS]
    content = workbook({"Log": [["Calls"], [], ["Date", "Time", "Duration"], *rows]}, date_1904=date_1904)
    assert numbers(content) == EXPECTED


def test_a_workbook_keeps_long_durations_fine_epochs_and_row_numbers():
    rows = {
        2: ["ts", "duration"],
        3: [1700000000.123, timedelta(hours=26)],
        5: ["x\ny", 1],
        6: [1700000001.124, "0:01:00"],
    }
    trace, log = analyse(workbook({"Log": rows}), duration_unit="s")
    assert (log.arrivals.tolist(), log.durations.tolist()) == ([0, 1.001], [93_600, 60])
    assert [row.line for row in trace.skipped.examples] == [6]


def test_the_sheet_that_was_read_is_named_and_another_can_be_chosen():
    content = workbook({"Notes": [["Made by"], ["us"]], "Empty": [], "March": SHEET, "April": SHEET[:3]})
    assert "'March'" in warnings_of(trace_of(content))["other_sheets"]
    assert (trace_of(content).rows, trace_of(content, sheet="april").rows) == (5, 2)
    assert refusal(content, sheet="May").parameter == refusal(TEXTS["csv"], sheet="May").parameter == "sheet"


def test_a_workbook_with_a_far_corner_is_refused_before_it_is_filled_in():
    with pytest.raises(TooLarge, match="cells"):
        trace_of(workbook({"Log": {0: ["arrival"], 1_000_000: [None] * 16_000 + [1]}}))


def test_a_shared_text_counts_once_for_each_cell_that_uses_it(monkeypatch):
    monkeypatch.setattr(limits, "TRACE_BYTES", 2**20)
    note = "x" * 30_000
    assert trace_of(workbook({"Log": [["arrival", "note"], [0, note], *([n, "y"] for n in range(1, 50))]})).rows == 50
    with pytest.raises(TooLarge, match="Unpacked"):
        trace_of(workbook({"Log": [["arrival", "note"], *([n, note] for n in range(50))]}))


def test_what_unpacks_past_the_limit_is_refused_without_unpacking_the_rest(monkeypatch):
    monkeypatch.setattr(limits, "TRACE_BYTES", 2**20)
    packed = io.BytesIO(workbook({"Log": SHEET}))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**21))
    # Unpacking the whole of the first would meet its damaged end.
    for content in (gzip.compress(bytes(2**22))[:-9], packed.getvalue()):
        with pytest.raises(TooLarge, match="Unpacked"):
            trace_of(content)


@pytest.mark.parametrize("last_line", ["", "{broken}"], ids=["by polars", "one by one"])
def test_json_values_keep_their_spelling(last_line):
    kinds = ["1.10", "1.1", "1e2", "100", '"a"', r'"a\ud83d"'] * 10
    lines = [
        f'{{"arrival": {1_711_357_200 + place}.{place:09}, "duration": 1, "in": {{"^k$": {kind}, "k": 0}}}}'
        for place, kind in enumerate(kinds)
    ]
    _, log = analyse("\n".join([*lines, last_line]), class_column="in.^k$")
    assert sorted(log.class_names) == ["1.1", "1.10", "100", "1e2", "a"]
    assert log.arrivals[:3] == pytest.approx([0, 1.000000001, 2.000000002], abs=1e-12)
