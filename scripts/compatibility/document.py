"""The promises in an OpenAPI document."""

from collections.abc import Iterator
from typing import Any

from .rules import ANSWERED, BOTH, LOWER, PART, SENT, UPPER, Facts, Interface

Json = dict[str, Any]
Entries = Iterator[tuple[str, Facts]]

BOUNDS = (*LOWER, *UPPER, "exclusiveMinimum", "exclusiveMaximum")
PROSE = ("title", "description", "examples", "deprecated", "writeOnly")
SHAPE = ("$ref", "type", "format", "const", "default", "enum", "oneOf", "anyOf", "discriminator")
PARTS = ("properties", "required", "items", "additionalProperties")


def promises_of(document: Json, with_defaults: Json) -> Interface:
    """The published `document` states defaults only in words, so they come from its first form, `with_defaults`."""
    interface, first = dict(_entries(document)), dict(_entries(with_defaults))
    for name, facts in interface.items():
        if "default" in facts and name in first:
            facts["default"] = first[name].get("default")
    return interface


def _entries(document: Json) -> Entries:
    schemas, operations = document.get("components", {}).get("schemas", {}), []
    for path, methods in document.get("paths", {}).items():
        for method, operation in methods.items():
            operations.append(operation)
            yield from _operation(f"{method.upper()} {path}", operation)
    sent = _reached([each.get("requestBody") for each in operations], schemas)
    answered = _reached([each["responses"] for each in operations], schemas)
    for name, schema in schemas.items():
        flow = SENT if name not in answered else BOTH if name in sent else ANSWERED
        yield from schema_entries(f"schema {name}", schema, flow)


def _operation(route: str, operation: Json) -> Entries:
    """A tag is a module or a class of a generated client, and the id is a method."""
    yield route, {"id": operation["operationId"], "tags": operation["tags"], "takes_key": "security" in operation}
    for parameter in operation.get("parameters", ()):
        name = f"{route}{PART}{parameter['in']} {parameter['name']}"
        yield from schema_entries(name, parameter["schema"], SENT, required=parameter.get("required", False))
    if body := operation.get("requestBody"):
        yield f"{route}{PART}body", _set(required=body.get("required"))
        yield from _content(f"{route}{PART}body", body, SENT)
    for status, response in operation["responses"].items():
        if status < "400":
            name = f"{route}{PART}{status}"
            yield name, {}
            yield from _content(name, response, ANSWERED)
            for header, described in response.get("headers", {}).items():
                yield from schema_entries(f"{name}{PART}header {header}", described["schema"], ANSWERED)


def _content(name: str, message: Json, flow: str) -> Entries:
    for media_type, content in message.get("content", {}).items():
        yield from schema_entries(f"{name}{PART}{media_type}", content.get("schema", {}), flow)


def schema_entries(name: str, schema: Json, flow: str, *, required: bool | None = None) -> Entries:
    """A JSON schema and its parts. One that it refers to is only named. `required` is for a field or a parameter."""
    members = schema.get("anyOf") or schema.get("oneOf") or []
    choices = [each for each in members if each.get("type") != "null"]
    nullable = len(choices) < len(members)
    if len(choices) == 1 and "anyOf" in schema:
        schema, choices = schema | choices[0], []
    facts = {"type": "union" if choices else _type(schema)}
    choices = [_type(each) for each in choices] or ([schema["const"]] if "const" in schema else schema.get("enum", []))
    if required is False and flow != ANSWERED:
        # An object's default is that of each of its fields, and grows with them.
        facts["default"] = None if isinstance(schema.get("default"), dict) else schema.get("default")
    if flow != ANSWERED:
        facts |= {bound: schema[bound] for bound in BOUNDS if bound in schema}
        # A keyword that nothing here understands counts as a constraint, so that a new one cannot slip by.
        unknown = {key: value for key, value in schema.items() if key not in (*PROSE, *SHAPE, *PARTS, *BOUNDS)}
        facts |= _set(constraints=unknown)
    facts |= _set(discriminator=schema.get("discriminator", {}).get("propertyName"), flow=flow != SENT and flow)
    yield name, facts | _set(required=required, nullable=nullable, choices=choices)

    for field, part in schema.get("properties", {}).items():
        yield from schema_entries(f"{name}{PART}{field}", part, flow, required=field in schema.get("required", ()))
    for keyword in ("items", "additionalProperties"):
        if isinstance(part := schema.get(keyword), dict):
            yield from schema_entries(f"{name}{PART}each", part, flow)


def _type(schema: Json) -> Any:
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2]
    return f"{schema.get('type')} ({schema['format']})" if "format" in schema else schema.get("type")


def _set(**facts: object) -> Facts:
    return {fact: value for fact, value in facts.items() if value}


def _reached(part: object, schemas: Json) -> set[str]:
    """The schemas that this part refers to, at any depth."""
    found: set[str] = set()
    pending = [part]
    while pending:
        if isinstance(each := pending.pop(), list):
            pending += each
        elif isinstance(each, dict):
            pending += each.values()
            if "$ref" in each and (name := _type(each)) not in found:
                found.add(name)
                pending.append(schemas[name])
    return found
