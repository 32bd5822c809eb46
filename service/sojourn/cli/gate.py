"""What a pipeline relies on: an exit status that means one thing, and with `--json` nothing but JSON on stdout."""

import json
import os
import sys
import traceback
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import Any, NoReturn

import typer
from typer.core import TyperCommand

EPILOG = "Exit status: 0 met, 1 not met, 2 bad input, 3 the service or this program failed, 4 in doubt under --strict."


class Exit(IntEnum):
    MET = 0
    NOT_MET = 1
    BAD_INPUT = 2
    FAILED = 3
    IN_DOUBT = 4
    INTERRUPTED = 130


class Stop(Exception):
    """The command ends without a verdict. `facts` are further fields of the JSON's `error`."""

    def __init__(
        self, detail: str, status: Exit = Exit.BAD_INPUT, code: str = "invalid_request", /, **facts: Any
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.error = {"code": code, "detail": detail, **facts}


class GateCommand(TyperCommand):
    """Adds the options for reading a log, as the context's `obj`. No failure of it exits with 1, as Python's would."""

    @cached_property
    def _log_parameters(self) -> list[Any]:
        from sojourn.cli.log_options import parameters

        return parameters()

    def get_params(self, ctx: Any) -> list[Any]:
        return [*super().get_params(ctx), *self._log_parameters]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in args
        try:
            return super().parse_args(ctx, args)
        except typer.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            _stop(error, as_json=as_json)

    def invoke(self, ctx: Any) -> Any:
        values = {each.name: ctx.params.pop(each.name) for each in self._log_parameters}
        ctx.obj = {name: value for name, value in values.items() if value not in (None, (), [])}
        try:
            return super().invoke(ctx)
        except typer.Exit:
            raise
        except BaseException as error:  # a panic in a library written in Rust is no Exception
            _stop(error, as_json=ctx.params["as_json"])


def _stop(error: BaseException, *, as_json: bool) -> NoReturn:
    if isinstance(error, Stop):
        stop = error
    elif isinstance(error, KeyboardInterrupt):
        stop = Stop("Interrupted.", Exit.INTERRUPTED, "interrupted")
    elif describe_usage := getattr(error, "format_message", None):  # typer does not export its errors of usage
        stop = Stop(describe_usage())
    else:
        note("\n".join(map(printable, "".join(traceback.format_exception(error)).splitlines())))
        stop = Stop(f"Sojourn is at fault: {error!r}.", Exit.FAILED, "internal")
    if as_json:
        show_json({"met": None, "error": stop.error})
    else:
        note(f"Error: {printable(str(stop))}")
    raise typer.Exit(stop.status)


def printable(text: str) -> str:
    """Spells out what a terminal would obey: escapes, line breaks, and marks that reorder text."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError as error:
        # Python would flush again as it exits, and fail with a status of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough, and the verdict stands
            note(f"Error: The output cannot be written: {error.strerror}.")
            raise typer.Exit(Exit.FAILED) from None


def show_json(content: dict[str, Any]) -> None:
    show(json.dumps(content, indent=2, allow_nan=False))


def note(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)
