"""The `sojourn` command.

Each worker process imports this again, and `--help` should be instant, so a command imports what it needs itself.
"""

from typing import Annotated

import typer

from sojourn import __version__
from sojourn.cli import questions, serving
from sojourn.cli.gate import EPILOG, GateCommand

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"sojourn {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Size servers and check SLAs, with queueing theory and simulation."""


app.command(cls=GateCommand, epilog=EPILOG)(questions.size)
app.command(cls=GateCommand, epilog=EPILOG)(questions.check)
app.command()(serving.serve)
app.command()(serving.worker)
