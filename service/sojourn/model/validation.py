"""From pydantic's account of a bad request to ours: a JSON pointer and a sentence for each fault."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from typing_extensions import TypeAliasType

from sojourn.model import rules
from sojourn.model.errors import InvalidRequest

Parsed = TypeVar("Parsed", bound=BaseModel)
Location = tuple[str | int, ...]
MOST_FAULTS = 20

_CONTAINERS = frozenset((dict, list))
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_SENTENCES = {
    "missing": "This field is required.",
    "finite_number": "This must be a finite number.",
    "float_type": "This must be a number, without quotes.",
    "int_type": "This must be a whole number, without quotes.",
    "model_type": "This must be an object.",
    "model_attributes_type": "This must be an object.",
}


def revised(model: Parsed, **changes: Any) -> Parsed:
    """A checked copy with some fields changed. A change to None unsets the field."""
    fields = {name: getattr(model, name) for name in model.model_fields_set} | changes
    return parse(type(model), {name: value for name, value in fields.items() if value is not None})


def parse(kind: type[Parsed], data: object) -> Parsed:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise explain(kind, error.errors(include_url=False)) from None


def require_known_fields(kind: type[BaseModel], data: object) -> None:
    """Refuses the first few unknown fields. Pydantic would describe every one, which for a million takes seconds."""
    if unknown := list(islice(_unknown_fields(kind, data, ()), MOST_FAULTS)):
        raise explain(kind, [{"type": "extra_forbidden", "loc": location} for location in unknown])


def _unknown_fields(kind: object, value: object, location: Location) -> Iterator[Location]:
    """Locations as pydantic gives them, with the tags of unions. Whatever else is wrong is left for it to find."""
    if isinstance(value, dict) and (variants := _variants(kind)):
        if isinstance(tag := value.get("type"), str) and tag in variants:
            yield from _unknown_fields(variants[tag], value, (*location, tag))
    elif isinstance(value, dict) and (fields := _fields(kind)):
        for name, child in value.items():
            if name not in fields:
                yield (*location, name)
            elif isinstance(child, dict | list):
                yield from _unknown_fields(_bare(fields[name]), child, (*location, name))
    elif isinstance(value, dict | list) and get_origin(kind) is type(value):
        item = _bare(get_args(kind)[-1])
        if (names := _fields(item).keys()) or _variants(item):
            for step, child in value.items() if isinstance(value, dict) else enumerate(value):
                # Half a million flat transitions are passed over in a moment.
                if isinstance(child, dict) and not (child.keys() <= names and _is_flat(child)):
                    yield from _unknown_fields(item, child, (*location, step))


def _is_flat(value: dict[str, object]) -> bool:
    return _CONTAINERS.isdisjoint(map(type, value.values()))


def explain(kind: object, errors: Sequence[Mapping[str, Any]], root: str = "") -> InvalidRequest:
    """One error for pydantic's `errors`, whose locations start at a value of type `kind` that lies at `root`."""
    # A misspelt field also shows as a missing one, and the misspelling is the better thing to read first.
    errors = sorted(errors, key=lambda error: error["type"] != "extra_forbidden")
    faults = [(root + at, detail) for at, detail in (_fault(kind, error) for error in errors[:MOST_FAULTS])]
    at, detail = faults[0]
    others = f" See 'errors' for {len(faults) - 1} more." if len(faults) > 1 else ""
    invalid = InvalidRequest(f"{at or 'The request'}: {detail}{others}")
    invalid.faults = faults
    return invalid


def _fault(kind: object, error: Mapping[str, Any]) -> tuple[str, str]:
    at, owner, expected = _follow(kind, error["loc"])
    context, given = error.get("ctx", {}), error.get("input")
    match error["type"]:
        case "value_error" if isinstance(cause := context["error"], InvalidRequest):
            return at + (cause.faults[0][0] if cause.faults else ""), cause.detail
        case "extra_forbidden":
            name = str(error["loc"][-1])
            return at, f"There is no field {name[:200]!r}. {rules.suggestion(name, list(_fields(owner)))}"
        case "union_tag_invalid":
            tag = str(context["tag"])
            return f"{at}/type", f"There is no type {tag[:200]!r}. {rules.suggestion(tag, list(_variants(expected)))}"
        case "union_tag_not_found":
            return f"{at}/type", f"Give a 'type'. {rules.suggestion('', list(_variants(expected)))}"
        case "literal_error" if isinstance(given, str):
            return at, f"There is no {given[:200]!r}. {rules.suggestion(given, get_args(expected))}"
        case "int_type" if isinstance(given, float):
            return at, "This must be a whole number."
        case comparison if comparison in _BOUNDS:
            key, words = _BOUNDS[comparison]
            return at, f"This must be {words} {context[key]:.15g}."
        case other:
            return at, _SENTENCES.get(other, f"{error['msg']}.")


def _follow(kind: object, location: Sequence[str | int]) -> tuple[str, object, object]:
    """The pointer to a location, and the types of its parent and of itself. Pydantic's union tags are left out."""
    steps: list[str | int] = []
    owner, kind = None, _bare(kind)
    for step in location:
        if step in (variants := _variants(kind)):
            kind = variants[str(step)]
            continue
        steps.append(step[:200] if isinstance(step, str) else step)
        owner = kind
        kind = _bare(get_args(kind)[-1] if get_origin(kind) in (list, dict) else _fields(kind).get(str(step)))
    return rules.pointer(*steps), owner, kind


def _bare(kind: object) -> object:
    """A type without its annotations, its alias, and its `| None`."""
    if isinstance(kind, TypeAliasType):
        return _bare(kind.__value__)
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        members = [member for member in get_args(kind) if member is not NoneType]
        return _bare(members[0]) if len(members) == 1 else kind
    return kind


def _fields(kind: object) -> dict[str, object]:
    return _model_fields(kind) if isinstance(kind, type) and issubclass(kind, BaseModel) else {}


@cache
def _model_fields(kind: type[BaseModel]) -> dict[str, object]:
    return {name: field.annotation for name, field in kind.model_fields.items()}


def _variants(kind: object) -> dict[str, object]:
    """The members of a tagged union, by tag."""
    members = get_args(kind) if get_origin(kind) in (Union, UnionType) else ()
    return {get_args(tag)[0]: member for member in members if (tag := _fields(member).get("type"))}
