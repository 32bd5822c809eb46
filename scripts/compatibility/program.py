"""The promises outside the OpenAPI document: the command, its settings, the error codes and the Python client."""

import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType, NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import typer
from pydantic import BaseModel
from typer.main import get_command

from sojourn.model.errors import SojournError
from sojourn.model.limits import Setting

from .document import Entries, schema_entries
from .rules import PART, SENT, Facts

SPECIAL_METHODS = ("__init__", "__enter__", "__exit__")


def command_entries(app: typer.Typer) -> Entries:
    root: Any = get_command(app)
    for name, command in {"sojourn": root, **{f"sojourn {name}": each for name, each in root.commands.items()}}.items():
        yield name, {}
        parameters = command.get_params(typer.Context(command))
        for place, argument in enumerate(each for each in parameters if each.param_type_name == "argument"):
            yield f"{name}{PART}argument {place + 1}", _value_facts(argument)
        for option in (each for each in parameters if each.param_type_name == "option"):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"{name}{PART}{flag}", _value_facts(option)


def _value_facts(parameter: Any) -> Facts:
    # Typer's own names for its types differ between its releases.
    kind = {"int": "integer", "flo": "number", "boo": "flag"}.get(parameter.type.name[:3], "string")
    facts = {
        "required": parameter.required or None,
        "repeatable": parameter.multiple or None,
        "variable": parameter.envvar,
        "choices": list(getattr(parameter.type, "choices", ())) or None,
        "minimum": getattr(parameter.type, "min", None),
        "maximum": getattr(parameter.type, "max", None),
    }
    default = {} if parameter.required or kind == "flag" else {"default": parameter.default}
    return {"type": kind, **default, **{fact: value for fact, value in facts.items() if value is not None}}


def variable_entries(folder: Path) -> Entries:
    """Those that the code in `folder` reads for itself."""
    for file in sorted(folder.glob("*.py")):
        for variable in re.findall(r'environ\.get\("(SOJOURN_\w+)"', file.read_text("utf-8")):
            yield f"variable {variable}", {}


def setting_entries(settings: type[BaseModel], limits: Iterable[Setting]) -> Entries:
    prefix, schema = settings.model_config.get("env_prefix"), settings.model_json_schema()
    fields = {f"{prefix}{name.upper()}": field for name, field in schema["properties"].items()}
    required = [f"{prefix}{name.upper()}" for name in schema.get("required", ())]
    yield from schema_entries("settings", {"properties": fields, "required": required}, SENT)
    for limit in limits:
        facts = {"default_limit": limit.default, "minimum": limit.least, "maximum": limit.most}
        yield f"settings{PART}{limit.variable}", facts


def error_entries(kinds: Iterable[type[SojournError]]) -> Entries:
    return ((f"error {kind.code}", {"status": kind.status}) for kind in kinds)


def python_entries(module: ModuleType) -> Entries:
    """What a model's fields hold is in the OpenAPI document."""
    public = {name: getattr(module, name) for name in module.__all__}
    for name, thing in public.items():
        whole = f"python {name}"
        if not inspect.isclass(thing):
            yield from _function(whole, thing) if callable(thing) else [(whole, {})]
            continue
        yield whole, {}
        yield from ((f"{whole}{PART}base {base.__name__}", {}) for base in thing.__mro__[1:] if base in public.values())
        if issubclass(thing, BaseModel):
            yield from ((f"{whole}{PART}{field}", {}) for field in thing.model_fields)
            continue
        for member, function in inspect.getmembers(thing, inspect.isfunction):
            if member in SPECIAL_METHODS or not member.startswith("_"):
                yield from _function(f"{whole}{PART}{member}", function)


def _function(name: str, function: Callable[..., object]) -> Entries:
    signature = inspect.signature(function, eval_str=True)
    yield name, {"returns": _members(signature.return_annotation)}
    for place, parameter in enumerate(signature.parameters.values()):
        if parameter.name == "self" or parameter.name.startswith("_"):
            continue
        facts: Facts = {"choices": _members(parameter.annotation)}
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["position"] = place
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["by_name"] = True
        if parameter.default is not parameter.empty:
            facts["default"] = repr(parameter.default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["required"] = True
        yield f"{name}{PART}{parameter.name}", facts


def _members(annotation: Any) -> list[str]:
    """A type's alternatives, spelled alike in every version of Python, and without the modules that they live in."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType, Literal):
        return sorted(member for each in arguments for member in _members(each))
    if isinstance(annotation, list):
        return [f"[{', '.join(' | '.join(_members(each)) for each in annotation)}]"]
    if origin is not None:
        return [_members(origin)[0] + _members(list(arguments))[0]]
    return ["None" if annotation is NoneType else getattr(annotation, "__name__", repr(annotation))]
