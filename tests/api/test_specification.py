import re

from tests.api.published import OPERATIONS, PUBLISHED, SCHEMAS, objects_in, schemas_under


def test_the_published_specification_is_the_one_that_is_served(client):
    assert client.get("/openapi.json").json() == PUBLISHED, "Run scripts/write_openapi.py."


def test_operation_ids_make_good_method_names():
    names = [operation["operationId"] for operation in OPERATIONS.values()]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch("[a-z][a-z0-9_]{2,24}", name) for name in names)


def test_every_error_is_a_problem():
    errors = [
        each for operation in OPERATIONS.values() for status, each in operation["responses"].items() if status >= "400"
    ]
    expected = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    assert all(operation["responses"].keys() >= {"422", "500"} for operation in OPERATIONS.values())
    assert all(error["content"] == expected for error in errors)
    assert "HTTPValidationError" not in SCHEMAS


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
    assert referred == SCHEMAS.keys()


def test_every_number_has_64_bits():
    numbers = [part for part in objects_in(PUBLISHED) if part.get("type") in ("number", "integer")]
    assert {(part["type"], part.get("format")) for part in numbers} == {("number", "double"), ("integer", "int64")}


def test_nothing_is_from_a_later_version_of_openapi():
    assert PUBLISHED["openapi"] == "3.1.0"
    assert not any("itemSchema" in part for part in objects_in(PUBLISHED))


def test_every_union_has_a_name():
    unions = [part for part in objects_in(PUBLISHED) if "oneOf" in part]
    assert unions
    assert all(union in SCHEMAS.values() and union["discriminator"]["propertyName"] == "type" for union in unions)


def test_every_object_enum_and_map_has_a_name():
    """A generator would make one up, such as `SizingAllocationType0`."""
    fields = [field for schema in SCHEMAS.values() for field in schema.get("properties", {}).values()]
    shapes = [
        part for part in objects_in([fields, PUBLISHED["paths"]]) if "enum" in part or part.get("type") == "object"
    ]
    assert shapes == [], "Add it to NAMES in api/schemas.py."
    assert [name for name in SCHEMAS if not re.fullmatch("[A-Z][A-Za-z0-9]+", name)] == []


def test_a_client_has_no_default_to_send_but_a_type():
    fields = [field for schema in SCHEMAS.values() for field in schema.get("properties", {}).values()]
    parameters = [each["schema"] for operation in OPERATIONS.values() for each in operation.get("parameters", ())]
    assert [each for each in fields + parameters if each.get("default") != each.get("const")] == []
    assert SCHEMAS["Queue"]["properties"]["servers"]["description"].endswith(" The default is `1`.")
    assert SCHEMAS["Report"]["properties"]["percentiles"]["description"].endswith(" The default is `[50, 90, 95, 99]`.")


def test_only_what_can_be_sent_and_problems_have_optional_fields():
    sendable = schemas_under([operation.get("requestBody") for operation in OPERATIONS.values()])
    optional = {name for name, each in SCHEMAS.items() if each.get("properties", {}).keys() - each.get("required", ())}
    assert optional - sendable == {"Problem"}


def test_a_request_has_no_room_for_unknown_fields_and_an_answer_has():
    sendable = schemas_under([operation.get("requestBody") for operation in OPERATIONS.values()])
    closed = {name for name, schema in SCHEMAS.items() if schema.get("additionalProperties") is False}
    assert closed == {name for name in sendable if "properties" in SCHEMAS[name]}


def test_the_documentation_page_needs_nothing_from_outside(client):
    page = client.get("/docs")
    assert "//" not in page.text
    assets = re.findall('(?:src|href)="([^"]+)"', page.text)
    assert [client.get(page.url.join(asset)).status_code for asset in assets] == [200, 200, 200]
