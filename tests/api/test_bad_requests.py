import http.client
import json
import re
import socket
from contextlib import closing
from pathlib import Path

import pytest

from sojourn.model import limits
from sojourn.model.errors import SojournError
from tests.api.examples import MM1, QUICK, problem

JSON = {"Content-Type": "application/json"}


def test_an_unknown_route_suggests_the_nearest(client):
    assert "'/v1/sweeps'" in problem(client.post("/v1/sweep", json={}), 404, "not_found")["detail"]


@pytest.mark.parametrize(
    "path", ["/v1/jobs/", "/v1/jobs/nothing", "/v1/jobs/nothing/events", "/v1/traces/%00%0A%FF", "/docs/assets/nothing"]
)
def test_what_does_not_exist_is_not_found(client, path):
    problem(client.get(path), 404, "not_found")


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [("GET", "/v1/sla", "POST"), ("PUT", "/v1/jobs/any", "DELETE, GET"), ("POST", "/docs", "GET, HEAD")],
)
def test_a_wrong_method_names_all_the_right_ones(client, method, path, allowed):
    response = client.request(method, path)
    problem(response, 405, "method_not_allowed")
    assert response.headers["allow"] == allowed


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_json_needs_its_content_type(client, headers):
    response = client.post("/v1/queues/mm1", content='{"arrival_rate": 1, "service_rate": 2}', headers=headers)
    assert "Content-Type" in problem(response, 415, "unsupported_media_type")["detail"]


def test_json_as_windows_tools_send_it_is_read(client):
    body = '{"arrival_rate": 1, "service_rate": 2}'.encode("utf-8-sig")
    response = client.post("/v1/queues/mm1", content=body, headers={"Content-Type": "Application/JSON; charset=utf-8"})
    assert response.status_code == 200


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "empty"),
        (b'{"arrival_rate": 1,\n "service_rate" 2}', "line 2"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"\xff": 1}', "JSON"),
        (rb'{"\ud800": 1}', "JSON"),
    ],
    ids=["empty", "no colon", "deep", "not UTF-8", "half a character"],
)
def test_what_is_not_json_is_malformed(client, body, words):
    assert words in problem(client.post("/v1/queues/mm1", content=body, headers=JSON), 400, "malformed_body")["detail"]


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e999", "9" * 400, "true", '"1"', "null"])
def test_what_is_not_a_finite_number_is_pointed_at(client, number):
    response = client.post("/v1/queues/mm1", content=f'{{"arrival_rate": {number}, "service_rate": 2}}', headers=JSON)
    assert problem(response, 422, "invalid_request")["errors"][0]["pointer"] == "/arrival_rate"


@pytest.mark.parametrize("body", ["null", "[]", "3", '"queue"'])
def test_a_body_must_be_an_object(client, body):
    assert "object" in problem(client.post("/v1/sla", content=body, headers=JSON), 422, "invalid_request")["detail"]


def test_a_pointer_passes_through_a_union(client):
    response = client.post("/v1/queues", json={"queue": MM1 | {"service": {"type": "exponential", "maen": 1}}})
    [fault] = problem(response, 422, "invalid_request")["errors"]
    assert fault["pointer"] == "/queue/service/maen"
    assert "'mean'" in fault["detail"]


@pytest.mark.parametrize(
    ("url", "pointer", "words"),
    [
        ("/v1/jobs?state=running", "/query/state", "Did you mean 'status'?"),
        ("/v1/jobs?status=runing", "/query/status", "Did you mean 'running'?"),
        ("/v1/jobs?status=queued&status=running", "/query/status", "once"),
        ("/v1/jobs?limit=0", "/query/limit", "at least 1"),
        ("/v1/jobs?limit=many", "/query/limit", "integer"),
        ("/v1/traces?cursor=2", "/query/cursor", "next_cursor"),
        ("/v1/jobs/any?wait=nan", "/query/wait", "finite"),
        ("/v1/jobs/any?wait=-1", "/query/wait", "at least 0"),
        ("/health?a%2Fb%0D%0A=1", "/query/a~1b\r\n", "none here"),
    ],
)
def test_a_bad_query_parameter_is_never_ignored(client, url, pointer, words):
    [fault] = problem(client.get(url), 422, "invalid_request")["errors"]
    assert fault["pointer"] == pointer
    assert words in fault["detail"]


def test_a_bad_header_is_pointed_at(client):
    response = client.post("/v1/simulations", json=QUICK, headers={"Idempotency-Key": "k" * 256})
    assert problem(response, 422, "invalid_request")["errors"][0]["pointer"] == "/header/Idempotency-Key"


@pytest.mark.parametrize(("path", "limit"), [("/v1/queues", limits.BODY_BYTES), ("/v1/traces", limits.TRACE_BYTES)])
def test_a_body_that_is_declared_too_large_is_refused_before_it_is_sent(client, path, limit):
    with closing(http.client.HTTPConnection(client.base_url.host, client.base_url.port, timeout=60)) as connection:
        connection.request("POST", path, headers=JSON | {"Content-Length": str(limit + 1)})
        response = connection.getresponse()
        assert (response.status, json.load(response)["limit"]) == (413, limit)


def test_a_body_of_undeclared_length_is_refused_once_it_passes_the_limit(client):
    megabytes = (b" " * 2**20 for _ in range(limits.BODY_BYTES // 2**20 + 1))
    problem(client.post("/v1/queues", content=megabytes, headers=JSON), 413, "too_large")


def test_what_is_not_http_is_a_problem_too(client):
    with socket.create_connection((client.base_url.host, client.base_url.port), timeout=60) as connection:
        connection.sendall(b"HELLO\r\n\r\n")
        with closing(http.client.HTTPResponse(connection)) as response:
            response.begin()
            assert (response.status, json.load(response)["code"]) == (400, "malformed_body")


@pytest.mark.parametrize(
    ("depth", "code"), [(limits.BODY_DEPTH, "invalid_request"), (limits.BODY_DEPTH + 1, "malformed_body")]
)
def test_nesting_is_limited(client, depth, code):
    assert client.post("/v1/queues", content="[" * depth + "]" * depth, headers=JSON).json()["code"] == code


@pytest.mark.parametrize("keys", [3, 2_000])
def test_unknown_keys_in_many_objects_are_pointed_at_however_many_they_are(client, keys):
    service = MM1["service"] | {"maen": 1} | dict.fromkeys(map(str, range(keys)), 0)
    network = {
        "stations": [{"name": f"s{index}", "service": MM1["service"]} for index in range(200)],
        "classes": [
            {"name": "all", "arrivals": MM1["arrivals"], "service": {f"s{index}": service for index in range(200)}}
        ],
    }
    faults = problem(client.post("/v1/networks", json={"network": network}), 422, "invalid_request")["errors"]
    assert len(faults) == 20
    assert faults[0] == {
        "pointer": "/network/classes/0/service/s0/maen",
        "detail": "There is no field 'maen'. Did you mean 'mean'?",
    }


def test_the_reference_lists_every_error():
    page = (Path(__file__).parents[2] / "docs" / "errors.md").read_text(encoding="utf-8")
    listed = {(int(status), code) for status, code in re.findall(r"^\| (\d{3}) \| `(\w+)`", page, re.MULTILINE)}
    assert listed == {(kind.status, kind.code) for kind in SojournError.__subclasses__()}
