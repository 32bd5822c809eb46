"""Models to JSON and back, for a service that may be newer than this client, or have higher limits.

Answers hold parts of requests, such as a fitted Queue, whose models refuse unknown fields and enforce this process's
limits. Here those rules are the service's alone. What is unknown is kept, so that a Queue goes back as it came.
"""

import json
from collections.abc import Iterator, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from typing_extensions import TypeAliasType

Kind = TypeVar("Kind")


def write(request: object) -> bytes:
    """NaN and infinities are written as such, for the service to point at their field."""
    return json.dumps(request, default=_plain, separators=(",", ":")).encode()


def given(request: BaseModel | Mapping[str, Any]) -> dict[str, Any]:
    """The fields that were set."""
    if isinstance(request, BaseModel):
        return {name: value for name, value in request if name in request.model_fields_set and value is not None}
    return dict(request)


def _plain(value: object) -> object:
    if isinstance(value, BaseModel | Mapping):
        return given(value)
    if isinstance(value, range):
        return list(value)
    if to_list := getattr(value, "tolist", None):  # numpy's and pandas' arrays and numbers
        return to_list()
    raise TypeError(f"A request cannot hold a {type(value).__name__}.")


def read(kind: type[Kind], content: bytes | str) -> Kind:
    """Raises ValueError unless the JSON has the shape of this kind of answer."""
    answer: Kind = _read(kind, json.loads(content))
    return answer


def _read(annotation: Any, value: Any) -> Any:
    choices = list(_choices(annotation))
    # An infinite number is null, even in a field that is otherwise always a number.
    if value is None and (NoneType in choices or float in choices):
        return None
    kind, *others = (choice for choice in choices if choice is not NoneType)
    if others and _is_model(kind) and isinstance(value, dict):
        tagged = (
            each for each in (kind, *others) if value.get("type") in get_args(each.model_fields["type"].annotation)
        )
        return _read(next(tagged, Any), value)
    if _is_model(kind):
        return _read_model(kind, value)
    if get_origin(kind) is list and isinstance(value, list):
        return [_read(get_args(kind)[0], item) for item in value]
    if get_origin(kind) is dict and isinstance(value, dict):
        return {name: _read(get_args(kind)[1], item) for name, item in value.items()}
    if get_origin(kind) is Literal and isinstance(value, str):
        return value
    return _adapter(annotation if others else kind).validate_python(value)


def _read_model(kind: type[BaseModel], value: Any) -> BaseModel:
    fields = kind.model_fields
    try:
        return kind.model_validate(value, extra="allow")
    except ValidationError:
        if not isinstance(value, dict) or any(
            each.is_required() and name not in value for name, each in fields.items()
        ):
            raise
    known = {name: _read(fields[name].annotation, item) for name, item in value.items() if name in fields}
    model = kind.model_construct(set(value), **known)
    object.__setattr__(model, "__pydantic_extra__", {name: item for name, item in value.items() if name not in fields})
    return model


def _choices(annotation: Any) -> Iterator[Any]:
    """The types that a value may have, without their constraints."""
    if isinstance(annotation, TypeAliasType):
        yield from _choices(annotation.__value__)
    elif get_origin(annotation) is Annotated:
        yield from _choices(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _choices(member)
    else:
        yield annotation


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
