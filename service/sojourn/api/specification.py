"""The OpenAPI document, shaped for the generators of clients."""

from functools import cache
from typing import Any

from fastapi.openapi.utils import get_openapi

from sojourn import __version__
from sojourn.api import schemas
from sojourn.api.documentation import responses_for
from sojourn.api.keys import GUARDED
from sojourn.api.routes import GROUPS, ROUTES
from sojourn.model.errors import Busy, Unauthorized

DESCRIPTION = """\
Size servers and check SLAs, with queueing theory and simulation.

The same `queue` can be solved, checked against an SLA, sized, swept and simulated, and each answer has the same
`metrics`. A metric that is infinite or undefined is `null`. An error is `application/problem+json`, with a stable
`code`. A later release may add fields to an answer, and removes none.

Choose one **unit of time** for a request, whichever you like: its times and its answer's are in that unit, and its
rates are per that unit. Uploaded logs are in seconds. A distribution's **variable** has the unit of the field that
holds it, so the `mean` of a `service` is a time. Probabilities and utilization run from 0 to 1, and percentiles from 0
to 100.
"""
KEY = {"type": "http", "scheme": "bearer", "description": "One of `SOJOURN_API_KEYS`, where the service has any."}
# Each parameter's example, by `operation.name`, by its enum or by its name. They stand in the parameters' schemas,
# because the page at /docs would fill in and send any that stood beside them.
EXAMPLES = {
    "job_id": "job_0661f3a2b4c5d67e8f90a1b2c3d4e5f6",
    "trace_id": "trace_0661f3a2b4c5d67e8f90a1b2c3d4e5f6",
    "list_jobs.cursor": "job_0661f3a2b4c5d67e8f90a1b2c3d4e5f6",
    "list_traces.cursor": "trace_0661f3a2b4c5d67e8f90a1b2c3d4e5f6",
    "limit": 10,
    "status": "succeeded",
    "Idempotency-Key": "nightly-sizing-42",
    "wait": 30,
    "format": "csv",
    "metric": "utilization",
    "view": "metrics",
    "ChainView": "long_run",
    "station": "db",
    "class_name": "api",
    "waiting_time": "waited",
    "arrival": "received",
    "start": "began",
    "end": "ended",
    "duration": "took",
    "date": "day",
    "class_column": "endpoint",
    "sheet": "Calls",
    "duration_unit": "ms",
    "duration_scale": 0.02,
    "waiting_time_unit": "ms",
    "time_unit": "s",
    "day_first": True,
    "decimal_mark": "point",
    "where": ["region:eu"],
    "abandoned": ["outcome:hung up"],
    "spread_ties": True,
    "timezone": "Europe/Berlin",
    "interval_length": 900,
}


@cache
def specification() -> dict[str, Any]:
    return shaped(generated())


def generated() -> dict[str, Any]:
    """As FastAPI writes it, with each default still in its schema."""
    return get_openapi(
        title="Sojourn",
        version=__version__,
        description=DESCRIPTION,
        routes=ROUTES,
        tags=_tags(),
        separate_input_output_schemas=False,
    )


def shaped(document: dict[str, Any]) -> dict[str, Any]:
    document["components"]["securitySchemes"] = {"key": KEY}
    models = document["components"]["schemas"]
    schemas.shape_models(models)
    for path, operations in document["paths"].items():
        for operation in operations.values():
            if path.startswith(GUARDED):
                _guard(operation)
            if "requestBody" in operation:
                # Or openapi-generator names it after its schema, as `mmc_k_request`.
                operation["x-codegen-request-body-name"] = "body"
            _split_summary(operation)
            _describe_stream(operation["responses"])
            for parameter in operation.get("parameters", ()):
                _shape_parameter(operation["operationId"], parameter, models)
            _describe_success(operation["responses"], models)
    document["components"]["schemas"] = dict(sorted(models.items()))
    schemas.polish(document)
    return document


def _tags() -> list[dict[str, Any]]:
    """Each becomes a module or a class of a client. Of the groups that share one, the first describes it."""
    tags: dict[object, dict[str, Any]] = {}
    for group in GROUPS:
        [name] = group.router.tags
        tags.setdefault(name, {"name": name, "description": group.__doc__})
    return list(tags.values())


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


def _shape_parameter(operation: str, parameter: dict[str, Any], models: dict[str, Any]) -> None:
    name, schema = parameter["name"], parameter["schema"]
    # A parameter can be left out, but there is no way to send a null in it.
    if "anyOf" in schema:
        [given] = [choice for choice in schema.pop("anyOf") if choice != schemas.NULL]
        schema.update(given)
    schemas.shape_field(operation, name, schema, models)
    if "description" in schema:
        parameter["description"] = schema.pop("description")
    keys = (f"{operation}.{name}", _target(schema, models).get("title"), name)
    schema["examples"] = [EXAMPLES[key] for key in keys if key in EXAMPLES][:1]


def _describe_success(responses: dict[str, Any], models: dict[str, Any]) -> None:
    """In the words of the answer's own schema, where the route has none of its own."""
    for response in responses.values():
        if response["description"] == "Successful Response":
            [content, *_] = response.get("content", {}).values() or [{}]
            described = _target(content.get("schema", {}), models)
            response["description"] = described.get("description", "The answer, as text." if content else "Done.")


def _target(schema: dict[str, Any], models: dict[str, Any]) -> dict[str, Any]:
    """The schema that this one refers to, or else itself."""
    target: dict[str, Any] = models.get(schema.get("$ref", "").removeprefix(schemas.REFERENCE), schema)
    return target


def _describe_stream(responses: dict[str, Any]) -> None:
    """FastAPI describes events with `itemSchema`, which OpenAPI has only from 3.2.

    Before that, tools differ on whether a schema is of the stream or of one event, so this one gives no type.
    """
    content = responses.get("200", {}).get("content", {})
    if "text/event-stream" in content:
        content["text/event-stream"] = {"schema": {"description": "Server-sent events."}}
