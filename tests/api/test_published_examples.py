"""Every example in the OpenAPI document is sent, and its answer is what the document promises."""

import io
import json
from pathlib import Path

import jsonschema_rs
import pytest
import xlsxwriter

from tests.api.examples import MM1, QUICK, finish, submit, upload
from tests.api.published import OPERATIONS, PARAMETERS, PUBLISHED, example_of

STORED = Path(__file__).parents[1] / "jobs" / "stores"
NARROWING = ("metric", "station", "class_name")
ROWS = [
    ["received", "began", "ended", "took", "waited", "endpoint", "region", "outcome"],
    *([10 * row, 10 * row + 1, 10 * row + 3, 2, 1, "/", "eu", "hung up" if row == 3 else "ok"] for row in range(9)),
]
DATED = "day,arrival,duration\n01/02/2024,09:00:00,2\n01/02/2024,09:00:07,3\n01/02/2024,09:20:00,1\n"


def log_with(*columns, **renamed):
    """A log of these columns of ROWS. Those in `renamed` get a header that needs no parameter."""
    header = [*columns, *renamed]
    places = [ROWS[0].index(name) for name in (*columns, *renamed.values())]
    return "\n".join(",".join(map(str, row)) for row in [header, *([row[at] for at in places] for row in ROWS[1:])])


def workbook():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet("Calls")
        for number, row in enumerate([["arrival", "duration"], [0, 2], [5, 1], [9, 3]]):
            sheet.write_row(number, 0, row)
    return file.getvalue()


# The upload's parameters that mean nothing for its example, each with a log that has what it names.
LOGS = {
    "arrival": log_with("received", duration="took"),
    "start": log_with("began", arrival="received", duration="took"),
    "end": log_with("ended", duration="took"),
    "duration": log_with("took", arrival="received"),
    "waiting_time": log_with("waited", arrival="received", duration="took"),
    "waiting_time_unit": log_with(arrival="received", waiting_time="waited", duration="took"),
    "class_column": log_with("endpoint", arrival="received", duration="took"),
    "where": log_with("region", arrival="received", duration="took"),
    "abandoned": log_with("outcome", arrival="received", waiting_time="waited", duration="took"),
    "date": DATED.replace("01/02/2024", "2024-02-01"),
    "day_first": DATED.replace("day", "date"),
    "timezone": "arrival,duration\n2024-02-01 09:00:00,2\n2024-02-01 09:00:07,3\n2024-02-01 09:20:00,1\n",
    "sheet": workbook(),
}


def require_fit(schema, value):
    validator = jsonschema_rs.validator_for(schema | {"components": PUBLISHED["components"]})
    assert [f"{error.instance_path}: {error.message[:200]}" for error in validator.iter_errors(value)] == []


def send(client, operation, *, log=None, params=None, headers=None):
    """Sends the operation's example, and checks the answer. An id in its path is that of something just made."""
    path, body, headers = operation["path"], None, dict(headers or {})
    if "{job_id}" in path:
        path = path.format(job_id=finish(client, submit(client, QUICK))["id"])
    if "{trace_id}" in path:
        path = path.format(trace_id=upload(client)["id"])
    if "requestBody" in operation:
        headers["Content-Type"], value = example_of(operation)
        body = log or (value if isinstance(value, str) else json.dumps(value))
    response = client.request(operation["method"], path, content=body, params=params, headers=headers)
    assert response.is_success, response.text

    promised = operation["responses"][str(response.status_code)]
    assert all(header in response.headers for header in promised.get("headers", ()))
    if response.status_code != 204:
        media_type = response.headers["Content-Type"].partition(";")[0]
        schema = promised["content"][media_type]["schema"]
        require_fit(schema, response.json() if media_type == "application/json" else response.text)
    return response


@pytest.fixture(scope="module")
def ready_client(client):
    finish(client, submit(client, QUICK))
    return client


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_route_answers_its_example(ready_client, name):
    response = send(ready_client, OPERATIONS[name])
    if response.status_code == 202:
        job = finish(ready_client, response.json())
        assert job["status"] == "succeeded"
        require_fit({"$ref": "#/components/schemas/Job"}, job)


@pytest.mark.parametrize(("name", "parameter"), [key for key in PARAMETERS if key[1] not in ("view", *NARROWING)])
def test_every_parameter_takes_its_example(ready_client, name, parameter):
    operation, described = OPERATIONS[name], PARAMETERS[name, parameter]
    [value] = described["schema"]["examples"]
    require_fit(described["schema"], value)
    if described["in"] == "path":
        response = ready_client.request(operation["method"], operation["path"].format(**{parameter: value}))
        assert response.json()["code"] == "not_found"
    elif operation["path"].startswith("/v1/simulations"):
        # The examples themselves have run. A key can serve only one request, so its job is deleted.
        place = "headers" if described["in"] == "header" else "params"
        body = example_of(operation)[1] | {"simulation": QUICK["simulation"]}
        response = ready_client.post(operation["path"], json=body, **{place: {parameter: value}})
        assert response.status_code == 202, response.text
        assert ready_client.delete(response.headers["Location"]).status_code == 204
    else:
        send(
            ready_client,
            operation,
            log=LOGS.get(parameter) if name == "upload_trace" else None,
            params={parameter: value},
        )


@pytest.mark.parametrize("name", [name for name, parameter in PARAMETERS if parameter == "view"])
def test_every_view_takes_its_example(ready_client, name):
    [view] = PARAMETERS[name, "view"]["schema"]["examples"]
    response = send(ready_client, OPERATIONS[name], params={"format": "csv", "view": view})
    assert response.headers["Content-Type"].startswith("text/csv")


@pytest.mark.parametrize("parameter", NARROWING)
def test_a_table_of_the_example_network_is_narrowed_by_each_example(ready_client, parameter):
    [[value]] = {tuple(each["schema"]["examples"]) for (_, name), each in PARAMETERS.items() if name == parameter}
    table = {"format": "csv", "view": "metrics"}
    whole, part = (
        send(ready_client, OPERATIONS["solve_network"], params=table | more) for more in ({}, {parameter: value})
    )
    assert value in part.text
    assert len(part.text) < len(whole.text)


@pytest.mark.parametrize(
    ("name", "change", "code"),
    [
        ("solve_mm1", {"arrival_rate": "many"}, "invalid_request"),
        ("solve_mm1", {"arrival_rate": 1e9}, "unstable"),
        ("solve_queue", {"queue": MM1 | {"shifts": {"servers": [1, 2], "interval_length": 5}}}, "needs_simulation"),
        ("size", {"queue": MM1, "targets": [{"metric": "response_time", "max": 0.5}]}, "infeasible"),
        ("simulate", {"queue": MM1 | {"arrivals": {"type": "trace", "trace_id": "gone"}}}, "not_found"),
        ("upload_trace", None, "unreadable_trace"),
    ],
)
def test_an_error_is_among_those_that_its_route_lists(client, name, change, code):
    operation = OPERATIONS[name]
    body = {"json": example_of(operation)[1] | change} if change else {"content": "a,b\nc,d\n"}
    response = client.post(operation["path"], **body)
    assert response.json()["code"] == code
    listed = operation["responses"][str(response.status_code)]
    assert f"`{code}`: " in listed["description"]
    require_fit(listed["content"]["application/problem+json"]["schema"], response.json())


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_what_an_older_release_stored_has_every_field_that_is_now_required(path):
    """It is served as it was written. A field that is added to such an answer must be optional in the document."""
    answers = json.loads(path.read_text())
    for kind, stored in (("Trace", answers["traces"]), ("Job", answers["ended"])):
        require_fit({"type": "array", "minItems": 1, "items": {"$ref": f"#/components/schemas/{kind}"}}, stored)
