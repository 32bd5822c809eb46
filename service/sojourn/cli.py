"""The `sojourn` command.

Each worker process imports this file again, and `--help` should be instant, so a command imports what it needs itself.
"""

from pathlib import Path
from typing import Annotated, NoReturn

import typer

from sojourn import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"sojourn {__version__}")
        raise typer.Exit


def _fail(message: str, status: int) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(status)


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Size servers and check SLAs, with queueing theory and simulation."""


@app.command()
def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(help="The port. 0 picks a free one.", show_default="8000")] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where jobs and traces are kept.", show_default="sojourn-data")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Simulation processes.", show_default="one per CPU, at most 8")
    ] = None,
) -> None:
    """Start the service. Each option is also a variable: --data-dir is SOJOURN_DATA_DIR."""
    from pydantic import ValidationError

    from sojourn.jobs.failures import CannotStart
    from sojourn.jobs.worker import use_one_blas_thread
    from sojourn.settings import Settings

    options = {"host": host, "port": port, "data_dir": data_dir, "workers": workers}
    try:
        settings = Settings.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        _fail(f"--{name.replace('_', '-')} (SOJOURN_{name.upper()}) is {fault['input']!r}. {fault['msg']}.", status=2)

    use_one_blas_thread()
    from sojourn.api import server

    try:
        server.serve(settings)
    except CannotStart as error:
        _fail(str(error), status=1)
