"""Pydantic's schemas, reshaped so that a client generated from them is pleasant and sends only what it is given."""

import json
import re
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

Schema = dict[str, Any]

REFERENCE = "#/components/schemas/"
NULL = {"type": "null"}
# Without a format, some generators compute in 32 bits.
FORMATS = {"number": "double", "integer": "int64"}
BOUNDS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")

# A generator would make up a name for each enum and map wherever it is used, such as `SizingAllocationType0`. These are
# the names that they get instead, by field or parameter, or by `Owner.field` where one owner's differs.
TIME_UNIT = ("TimeUnit", "A unit of time, from nanoseconds to days.")
CHAIN_VIEW = ("ChainView", "What a table or a plot shows of a Markov chain.")
NAMES = {
    "accuracy": ("Accuracy", "How far a Solution's numbers can be trusted."),
    "SumSummary.accuracy": ("SumAccuracy", "How far the distribution of a sum can be trusted."),
    "allocation": ("Allocation", "A count for each station, by its name."),
    "decimal_mark": ("DecimalMark", "What comes before the fraction of a number in a log."),
    "discipline": ("Discipline", "The rule by which a station chooses whom to serve."),
    "dispatch": ("Dispatch", "The rule by which a customer is sent to one of several replicas."),
    "duration_unit": TIME_UNIT,
    "format": ("Format", "The form of an answer: JSON, a table or a plot."),
    "metric": ("Metric", "A field of Metrics that a target can bound."),
    "percentiles": ("Percentiles", "Values by percentile, such as `p99.9`. One that is out of reach is null."),
    "DistributionFitRequest.percentiles": ("GivenPercentiles", "Known values by percentile, such as `p99.9`."),
    "SampleSummary.percentiles": ("SamplePercentiles", "A log's values by percentile, such as `p99`."),
    "service": ("StationServices", "A Distribution of work for each station, by its name."),
    "status": ("JobStatus", "How far a job has come. `succeeded`, `failed` and `cancelled` are final."),
    "time_unit": TIME_UNIT,
    "vary": ("Vary", "A parameter of a system. The unit of `arrival_rate` is customers per unit of time."),
    "view": ("SolutionView", "What a table or a plot shows of a Solution."),
    "get_job.view": ("JobView", "What a table or a plot shows of a simulated Solution."),
    "solve_birth_death.view": CHAIN_VIEW,
    "solve_ctmc.view": CHAIN_VIEW,
    "solve_dtmc.view": CHAIN_VIEW,
    "visits": ("StationVisits", "A mean number of visits for each station, by its name."),
    "waiting_time_unit": TIME_UNIT,
    "when_full": ("WhenFull", "What becomes of a customer that finds a station full."),
}
UNIONS = {
    "Arrivals": "How customers arrive. `type` says which kind this is.",
    "Distribution": "A random variable, in the unit of the field that holds it. `type` says which kind this is.",
}


def shape_models(schemas: dict[str, Schema]) -> None:
    _separate_applied_report(schemas)
    for name, description in UNIONS.items():
        schemas[name]["description"] = description
    for owner, model in list(schemas.items()):
        for name, field in model.get("properties", {}).items():
            if name in model.get("required", ()):
                field.pop("default", None)
            shape_field(owner, name, field, schemas)
            if name == "type" and "const" in field:
                # The one default that is always right to send. A client's constructor fills it in.
                field.update(default=field["const"], description=f"Always `{field['const']}`.")


def shape_field(owner: str, name: str, field: Schema, schemas: dict[str, Schema]) -> None:
    """For a model's field, and for a parameter's schema."""
    field.pop("title", None)
    _move_default_to_description(field)
    for choice in field.get("anyOf", [field]):
        is_anonymous = "enum" in choice or "additionalProperties" in choice
        if is_anonymous and (named := NAMES.get(f"{owner}.{name}") or NAMES.get(name)):
            _name(choice, *named, schemas)


def _separate_applied_report(schemas: dict[str, Schema]) -> None:
    """In a request each field of a Report is optional, but an answer holds them all."""
    fields = deepcopy(schemas["Report"]["properties"])
    description = "A request's Report, with its defaults filled in."
    schemas["AppliedReport"] = {
        "properties": fields,
        "type": "object",
        "required": list(fields),
        "title": "AppliedReport",
        "description": description,
    }
    schemas["Solution"]["properties"]["report"]["$ref"] = f"{REFERENCE}AppliedReport"


def _move_default_to_description(field: Schema) -> None:
    """A generated client sends each `default` unasked.

    That would put `servers` beside `shifts`, which is refused, and a newer release's fields in requests to an older.
    """
    default = field.pop("default", None)
    if default not in (None, []) and not isinstance(default, dict):
        text = default if isinstance(default, str) else re.sub(r"\.0\b", "", json.dumps(default))
        field["description"] = f"{field.get('description', '')} The default is `{text}`.".lstrip()


def _name(part: Schema, name: str, description: str, schemas: dict[str, Schema]) -> None:
    """Moves an enum or a map to `schemas`. What is said of this use of it stays behind."""
    moved = {key: part.pop(key) for key in list(part) if key not in ("description", "examples")}
    moved |= {"title": name, "description": description}
    if schemas.setdefault(name, moved) != moved:
        raise ValueError(f"Two different schemas would be named {name}. Give one its own entry in NAMES.")
    part["$ref"] = REFERENCE + name


def polish(document: Schema) -> None:
    """Gives each number a format, each integer whole bounds, and each description lines that a reader can wrap."""
    for part in _objects_in(document):
        if isinstance(kind := part.get("type"), str) and kind in FORMATS:
            part.setdefault("format", FORMATS[kind])
        if kind == "integer":
            part.update({bound: int(part[bound]) for bound in BOUNDS if bound in part})
        if isinstance(description := part.get("description"), str):
            part["description"] = re.sub(r"(?<=\S)\n(?![\n|-])", " ", description.strip())


def _objects_in(part: object) -> Iterator[Schema]:
    if isinstance(part, dict):
        yield part
        part = list(part.values())
    if isinstance(part, list):
        for child in part:
            yield from _objects_in(child)
