"""The published OpenAPI document, and ways to walk it."""

import json
from pathlib import Path

PUBLISHED = json.loads((Path(__file__).parents[2] / "openapi" / "openapi.json").read_text(encoding="utf-8"))
SCHEMAS = PUBLISHED["components"]["schemas"]
OPERATIONS = {
    operation["operationId"]: operation | {"method": method, "path": path}
    for path, methods in PUBLISHED["paths"].items()
    for method, operation in methods.items()
}
PARAMETERS = {(name, each["name"]): each for name in OPERATIONS for each in OPERATIONS[name].get("parameters", ())}


def objects_in(part):
    if isinstance(part, dict):
        yield part
    if isinstance(part, dict | list):
        for child in part.values() if isinstance(part, dict) else part:
            yield from objects_in(child)


def names_in(part):
    """The schemas that this part refers to itself."""
    return {each["$ref"].rpartition("/")[2] for each in objects_in(part) if "$ref" in each}


def schemas_under(part):
    """The schemas that this part refers to, at any depth."""
    found, fresh = set(), names_in(part)
    while fresh:
        found |= fresh
        fresh = names_in([SCHEMAS[name] for name in fresh]) - found
    return found


def example_of(operation):
    """The media type and the value of an operation's example body."""
    [(media_type, content)] = operation["requestBody"]["content"].items()
    return media_type, content["examples"]["example"]["value"]
