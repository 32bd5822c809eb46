import json
import re
from pathlib import Path

import pytest

from tests.api.examples import finish

PUBLISHED = json.loads((Path(__file__).parents[2] / "openapi" / "openapi.json").read_text(encoding="utf-8"))
OPERATIONS = [(path, operation) for path, methods in PUBLISHED["paths"].items() for operation in methods.values()]
BODIES = {path: operation["requestBody"]["content"] for path, operation in OPERATIONS if "requestBody" in operation}


def objects_in(part):
    if isinstance(part, dict):
        yield part
    if isinstance(part, dict | list):
        for child in part.values() if isinstance(part, dict) else part:
            yield from objects_in(child)


def test_the_published_specification_is_the_one_that_is_served(client):
    assert client.get("/openapi.json").json() == PUBLISHED, "Run scripts/write_openapi.py."


@pytest.mark.parametrize("path", BODIES)
def test_every_example_works(client, path):
    [(media_type, content)] = BODIES[path].items()
    value = content["examples"]["example"]["value"]
    body = value if isinstance(value, str) else json.dumps(value)
    response = client.post(path, content=body, headers={"Content-Type": media_type})
    assert response.is_success, response.text
    assert str(response.status_code) in PUBLISHED["paths"][path]["post"]["responses"]
    if response.status_code == 202:
        assert finish(client, response.json())["status"] == "succeeded"


def test_operation_ids_make_good_method_names():
    names = [operation["operationId"] for _, operation in OPERATIONS]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch("[a-z][a-z0-9_]{2,24}", name) for name in names)


def test_every_error_is_a_problem():
    errors = [each for _, operation in OPERATIONS for status, each in operation["responses"].items() if status >= "400"]
    expected = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    assert errors
    assert all(error["content"] == expected for error in errors)
    assert "HTTPValidationError" not in PUBLISHED["components"]["schemas"]


def test_a_key_is_asked_for_wherever_one_may_be_needed(client):
    document = client.get("/openapi.json").json()
    assert document["components"]["securitySchemes"]["key"]["scheme"] == "bearer"
    open_paths = {
        path
        for path, methods in document["paths"].items()
        for operation in methods.values()
        if not ({"key": []} in operation.get("security", ()) and "401" in operation["responses"])
    }
    assert open_paths == {"/health", "/ready"}


def test_every_reference_leads_somewhere():
    referred = {part["$ref"].removeprefix("#/components/schemas/") for part in objects_in(PUBLISHED) if "$ref" in part}
    assert referred == PUBLISHED["components"]["schemas"].keys()


def test_every_number_has_64_bits():
    numbers = [part for part in objects_in(PUBLISHED) if part.get("type") in ("number", "integer")]
    assert {(part["type"], part.get("format")) for part in numbers} == {("number", "double"), ("integer", "int64")}


def test_nothing_is_from_a_later_version_of_openapi():
    assert PUBLISHED["openapi"] == "3.1.0"
    assert not any("itemSchema" in part for part in objects_in(PUBLISHED))


def test_every_union_has_a_name():
    schemas = PUBLISHED["components"]["schemas"]
    unions = [part for part in objects_in(PUBLISHED) if "oneOf" in part]
    assert unions
    assert all(union in schemas.values() and union["discriminator"]["propertyName"] == "type" for union in unions)


def test_the_documentation_page_needs_nothing_from_outside(client):
    page = client.get("/", follow_redirects=True)
    assert page.url.path == "/docs"
    assert "//" not in page.text
    assets = re.findall('(?:src|href)="([^"]+)"', page.text)
    assert [client.get(page.url.join(asset)).status_code for asset in assets] == [200, 200, 200]
