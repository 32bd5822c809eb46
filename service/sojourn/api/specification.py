"""The OpenAPI document, shaped for the generators of clients."""

from functools import cache
from typing import Any

from fastapi.openapi.utils import get_openapi

from sojourn import __version__
from sojourn.api.documentation import responses_for
from sojourn.api.keys import GUARDED
from sojourn.api.routes import GROUPS, ROUTES
from sojourn.model.errors import Busy, Unauthorized

DESCRIPTION = """\
Size servers and check SLAs, with queueing theory and simulation.

The same `queue` can be solved, checked against an SLA, sized, swept and simulated, and each answer has the same
`metrics`. Use one time unit throughout a request, whichever you like: rates are per that unit. Uploaded logs are in
seconds. Probabilities and utilization run from 0 to 1, and percentiles from 0 to 100. A metric that is infinite or
undefined is `null`. An error is `application/problem+json`, with a stable `code`.
"""
KEY = {"type": "http", "scheme": "bearer", "description": "One of `SOJOURN_API_KEYS`, where the service has any."}
# Without a format, some generators compute in 32 bits.
FORMATS = {"number": "double", "integer": "int64"}
BOUNDS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")


@cache
def specification() -> dict[str, Any]:
    document = get_openapi(
        title="Sojourn",
        version=__version__,
        description=DESCRIPTION,
        routes=ROUTES,
        tags=[{"name": group.router.tags[0], "description": group.__doc__} for group in GROUPS],
        separate_input_output_schemas=False,
    )
    document["components"]["securitySchemes"] = {"key": KEY}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            if path.startswith(GUARDED):
                _guard(operation)
            _split_summary(operation)
            _describe_stream(operation["responses"])
            for parameter in operation.get("parameters", ()):
                _drop_null(parameter)
    _settle_numbers(document)
    return document


def _guard(operation: dict[str, Any]) -> None:
    """What is decided before any route is chosen. The empty requirement is for a service without keys."""
    operation["security"] = [{"key": []}, {}]
    refusals = {str(status): response for status, response in responses_for(Unauthorized, Busy).items()}
    operation["responses"] = dict(sorted((refusals | operation["responses"]).items()))


def _split_summary(operation: dict[str, Any]) -> None:
    """The first line of a handler's docstring is the summary, and the rest is the description."""
    summary, _, description = operation.pop("description").partition("\n\n")
    operation["summary"] = summary.removesuffix(".")
    if description:
        operation["description"] = description


def _drop_null(parameter: dict[str, Any]) -> None:
    """A parameter can be left out, but there is no way to send a null in it."""
    schema = parameter["schema"]
    if "anyOf" in schema:
        [given] = [choice for choice in schema.pop("anyOf") if choice != {"type": "null"}]
        schema.update(given)


def _describe_stream(responses: dict[str, Any]) -> None:
    """FastAPI describes events with `itemSchema`, which OpenAPI has only from 3.2.

    Before that, tools differ on whether a schema is of the stream or of one event, so this one gives no type.
    """
    content = responses.get("200", {}).get("content", {})
    if "text/event-stream" in content:
        content["text/event-stream"] = {"schema": {"description": "Server-sent events."}}


def _settle_numbers(part: object) -> None:
    """Gives each number a format, and each integer whole bounds, which FastAPI turns into floats."""
    if isinstance(part, dict):
        if isinstance(kind := part.get("type"), str) and kind in FORMATS:
            part.setdefault("format", FORMATS[kind])
        if kind == "integer":
            part.update({bound: int(part[bound]) for bound in BOUNDS if bound in part})
        part = list(part.values())
    if isinstance(part, list):
        for child in part:
            _settle_numbers(child)
