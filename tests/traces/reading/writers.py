"""One set of requests, as each program writes it."""

import io
import json
from datetime import UTC, datetime, timedelta

import xlsxwriter

ORIGIN = datetime(2024, 3, 25, 23, 59, 0, tzinfo=UTC)
# Whole seconds, so that every format can hold both the start and the end.
ARRIVALS, DURATIONS = [0, 30, 45, 90, 100], [2, 40, 1, 3, 7]
PATHS = ["/a", "/b", "/a", "/a", "/b"]
REQUESTS = [
    (ORIGIN + timedelta(seconds=arrival), ORIGIN + timedelta(seconds=arrival + duration), duration, path)
    for arrival, duration, path in zip(ARRIVALS, DURATIONS, PATHS, strict=True)
]
RECORDS = [{"arrival": start.isoformat(), "duration": took, "path": path} for start, _, took, path in REQUESTS]
TRANSACTION = '"Number of samples in transaction : 2, number of failing samples : 0"'


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def access_log(tail, *, stamps_end, agent=' "-" "Mozilla/5.0 (X11; \\"rt=9\\") 1.5"'):
    """`tail` is formatted with the duration in `s`, `ms` and `us`."""
    return lines(
        f'10.0.0.1 - ada [{end if stamps_end else start:%d/%b/%Y:%H:%M:%S %z}] "GET {path}?q=1 HTTP/1.1" 200 512{agent}'
        + tail.format(s=took, ms=took * 1000, us=took * 10**6)
        for start, end, took, path in REQUESTS
    )


def iis():
    first = [f"{end:%Y-%m-%d %H:%M:%S} {path} 200 {took * 1000}" for _, end, took, path in REQUESTS[:2]]
    later = [f"{end:%Y-%m-%d %H:%M:%S} {took * 1000} 10.0.0.1 - {path}" for _, end, took, path in REQUESTS[2:]]
    software = "#Software: Microsoft Internet Information Services 10.0"
    fields = ["#Fields: date time cs-uri-stem sc-status time-taken", "#Fields: date time time-taken c-ip x cs-uri-stem"]
    return lines([software, fields[0], *first, software, fields[1], *later])


def cloudfront():
    rows = (f"{end:%Y-%m-%d}\t{end:%H:%M:%S}\t{path}\t{took:.3f}" for _, end, took, path in REQUESTS)
    return lines(["#Version: 1.0", "#Fields: date time cs-uri-stem time-taken", *rows])


def jmeter(*extra):
    rows = (f"{start.timestamp() * 1000:.0f},{took * 1000},{path},200,OK,5" for start, _, took, path in REQUESTS)
    return lines(["timeStamp,elapsed,label,responseCode,responseMessage,Latency", *rows, *extra])


def k6_csv():
    rows = (
        f"{metric},{end.timestamp():.0f},{value:f},{path}"
        for _, end, took, path in REQUESTS
        for metric, value in (("http_reqs", 1), ("http_req_duration", took * 1000), ("http_req_waiting", 5))
    )
    return lines(["metric_name,timestamp,metric_value,name", *rows])


def k6_json():
    declared = {"type": "Metric", "data": {"name": "http_req_duration", "type": "trend"}, "metric": "http_req_duration"}
    points = (
        {"metric": metric, "type": "Point", "data": {"time": end.isoformat(), "value": value, "tags": {"url": path}}}
        for _, end, took, path in REQUESTS
        for metric, value in (("http_reqs", 1), ("http_req_duration", took * 1000.0))
    )
    return lines(map(json.dumps, [declared, *points]))


def workbook(sheets, **settings):
    """Dates, clock times and durations get the formats that a spreadsheet would give them."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True, "remove_timezone": True, **settings}) as book:
        book.set_properties({"created": ORIGIN.replace(tzinfo=None)})
        spellings = {"datetime": "yyyy-mm-dd hh:mm:ss", "date": "dd/mm/yy", "time": "h:mm", "timedelta": "[h]:mm:ss"}
        formats = {kind: book.add_format({"num_format": spelling}) for kind, spelling in spellings.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in rows.items() if isinstance(rows, dict) else enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell, formats.get(type(cell).__name__))
    return saved.getvalue()


SHEET = [["Arrival", "Duration", "Path"], *([start, took, path] for start, _, took, path in REQUESTS)]
# The format that is reported, the file, and the column of its paths.
FILES = {
    "csv": ("csv", lines(",".join(map(str, row)) for row in SHEET), "path"),
    "json lines": ("json_lines", lines(map(json.dumps, RECORDS)), "path"),
    "json on one line": ("json", json.dumps(RECORDS), "path"),
    "indented json": ("json", json.dumps([{"note": 'a "},{" \\', **each} for each in RECORDS], indent=2), "path"),
    "indented objects": ("json_lines", lines(json.dumps(each, indent=2) for each in RECORDS), "path"),
    "xlsx": ("xlsx", workbook({"Log": SHEET}), "path"),
    "nginx": ("nginx", access_log(" {s:.3f}", stamps_end=True), "path"),
    "nginx with keys": ("nginx", access_log(' "-" uct="0.001" rt={s:.3f} urt="-"', stamps_end=True), "path"),
    "nginx with a quoted key": ("nginx", access_log(' request_time="{s:.3f}"', stamps_end=True), "path"),
    "nginx as json": (
        "nginx",
        lines(
            json.dumps({"msec": f"{end.timestamp():.3f}", "request_time": f"{took:.3f}", "uri": path})
            for _, end, took, path in REQUESTS
        ),
        "uri",
    ),
    "apache": ("apache", access_log(" {us}", stamps_end=False), "path"),
    "apache common": ("apache", access_log(" {s}/{us}", stamps_end=False, agent=""), "path"),
    "iis": ("w3c", iis(), "cs-uri-stem"),
    "cloudfront": ("w3c", cloudfront(), "cs-uri-stem"),
    "jmeter": ("jmeter", jmeter(), "label"),
    "k6 csv": ("k6", k6_csv(), "name"),
    "k6 json": ("k6", k6_json(), "url"),
}
