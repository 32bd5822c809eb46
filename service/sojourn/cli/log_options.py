"""An option for each parameter of an upload, so that the two cannot drift apart."""

import inspect
import re
from typing import Annotated, Any

import typer
from typer.main import get_command

from sojourn.model.traces import TraceOptions

LOG_OPTIONS = tuple(TraceOptions.model_fields)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parameters() -> list[Any]:
    """Typer makes parameters only from a function's signature."""

    def options(**_: object) -> None: ...

    signature = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_annotation(name))
        for name in LOG_OPTIONS
    ]
    options.__signature__ = inspect.Signature(signature)  # type: ignore[attr-defined]
    options.__annotations__ = {each.name: each.annotation for each in signature}
    holder = typer.Typer(add_completion=False)
    holder.command()(options)
    return list(get_command(holder).params)


def _annotation(name: str) -> Any:
    """Values stay text, for `TraceOptions` to check as it does a query's."""
    field = TraceOptions.model_fields[name]
    kind: Any = list[str] if field.default == [] else bool if field.annotation in (bool, bool | None) else str
    names = f"{flag(name)}/{flag('no_' + name)}" if field.annotation == bool | None else flag(name)
    words = re.sub(
        "`(.*?)`", lambda found: flag(found[1]) if found[1] in LOG_OPTIONS else found[1], field.description or ""
    )
    metavar = None if kind is bool else "VALUE"
    option = typer.Option(names, help=" ".join(words.split()), metavar=metavar, rich_help_panel="Reading a log")
    return Annotated[kind | None, option]
