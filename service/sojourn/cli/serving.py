"""`sojourn serve` and `sojourn worker`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from sojourn.settings import Settings

SECRETS = ("api_keys", "database_url")

Workers = Annotated[int | None, typer.Option(help="Simulation processes.", show_default="one per CPU, at most 8")]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        help="A PostgreSQL that machines share, as postgresql://USER@HOST/DATABASE. "
        "A password goes in SOJOURN_DATABASE_URL or PGPASSWORD."
    ),
]


def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(help="The port. 0 picks a free one.", show_default="8000")] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where jobs and traces are kept.", show_default="sojourn-data")
    ] = None,
    workers: Workers = None,
    database_url: DatabaseUrl = None,
    retention_days: Annotated[
        float | None, typer.Option(help="Delete ended jobs and traces after this long.", show_default="never")
    ] = None,
    root_path: Annotated[str | None, typer.Option(help="The path under which a proxy shows the service.")] = None,
) -> None:
    """Start the service. Each option is also a variable: --data-dir is SOJOURN_DATA_DIR."""
    settings = _settings(
        host=host,
        port=port,
        data_dir=data_dir,
        workers=workers,
        database_url=database_url,
        retention_days=retention_days,
        root_path=root_path,
    )
    if settings.workers == 0 and settings.database_url is None:
        _fail("With --workers (SOJOURN_WORKERS) at 0, no job would run. That needs a --database-url.", status=2)
    with _starting():
        from sojourn.api import server

        server.serve(settings)


def worker(workers: Workers = None, database_url: DatabaseUrl = None) -> None:
    """Run simulations for the servers that share a database. Each option is also a variable, as for serve."""
    settings = _settings(workers=workers, database_url=database_url)
    if settings.database_url is None:
        _fail("A worker needs --database-url (SOJOURN_DATABASE_URL). On one machine, serve is enough.", status=2)
    if settings.workers == 0:
        _fail("--workers (SOJOURN_WORKERS) is 0. A worker needs at least 1.", status=2)
    with _starting():
        from sojourn.jobs.cluster.worker_command import work

        work(settings)


def _settings(**options: object) -> "Settings":
    from pydantic import ValidationError

    from sojourn.settings import Settings

    if re.search("://[^/]*:.*@|password=", str(options["database_url"])):
        advice = "Put the URL in SOJOURN_DATABASE_URL, or the password in PGPASSWORD."
        _fail(f"Every user of this machine can read a password in --database-url. {advice}", status=2)
    try:
        return Settings.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        variable = f"SOJOURN_{name.upper()}"
        setting = f"--{name.replace('_', '-')} ({variable})" if name in options else variable
        given = "wrong" if name in SECRETS else repr(fault["input"])
        _fail(f"{setting} is {given}. {fault['msg']}.", status=2)


@contextmanager
def _starting() -> Iterator[None]:
    """Nothing may import numpy before this."""
    from sojourn.jobs.failures import CannotStart
    from sojourn.jobs.worker import use_one_blas_thread

    use_one_blas_thread()
    try:
        yield
    except CannotStart as error:
        _fail(str(error), status=1)


def _fail(message: str, status: int) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(status)
