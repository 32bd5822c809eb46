"""`sojourn size` and `sojourn check`: their options."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]

File = Annotated[
    str,
    typer.Argument(metavar="FILE", help="A log, or JSON with a request, a queue or a network. - is standard input."),
]
Targets = Annotated[
    list[str] | None,
    typer.Option(
        "--target",
        "-t",
        metavar="TARGET",
        help="In quotes, such as 'response_time.p99<=200ms', 'service_level@20s>=80%' or 'utilization<=0.7'. "
        "Repeatable, and added to the file's.",
    ),
]
Servers = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COUNT", help="The servers, in place of the file's. For a network, STATION=COUNT, repeatable."
    ),
]
ModelUnit = Annotated[
    TimeUnit | None,
    typer.Option(metavar="UNIT", help="The model file's unit of time, such as s. Targets that have units need it."),
]
Simulate = Annotated[bool, typer.Option("--simulate", help="Simulate the model, even if a formula covers it.")]
Seed = Annotated[
    int | None,
    typer.Option(min=0, metavar="NUMBER", help="The seed of any simulation.", show_default="the file's, or 1"),
]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Exit with 4 if the verdict is in doubt: approximate, say, or within the noise."),
]
Url = Annotated[
    str | None,
    typer.Option(
        envvar="SOJOURN_URL",
        help="Ask this service, with any key in SOJOURN_API_KEY. Without it, this process computes the answer.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, for errors too.")]


@dataclass(frozen=True)
class Question:
    kind: Literal["sizing", "sla"]
    file: str
    targets: list[str]
    servers: list[str]
    model_unit: str | None
    simulate: bool
    seed: int | None
    url: str | None
    search: dict[str, Any]
    """The fields of a sizing request that options set."""
    log_options: dict[str, Any]


def size(
    context: typer.Context,
    file: File,
    targets: Targets = None,
    vary: Annotated[
        str | None,
        typer.Option(
            metavar="FIELD",
            help="Find the least servers, replicas, capacity or speed, or the largest arrival_rate or population.",
            show_default="servers",
        ),
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="The station of a network to vary.", show_default="all")
    ] = None,
    least: Annotated[float | None, typer.Option("--min", help="The lowest value to consider.")] = None,
    most: Annotated[float | None, typer.Option("--max", help="The highest value to consider.")] = None,
    servers: Servers = None,
    model_unit: ModelUnit = None,
    simulate: Simulate = False,
    seed: Seed = None,
    strict: Strict = False,
    url: Url = None,
    as_json: Json = False,
) -> None:
    """Find the fewest servers that meet the targets, from a log or a model."""
    given = {"vary": vary, "station": station, "min": least, "max": most}
    search = {name: value for name, value in given.items() if value is not None}
    question = Question(
        "sizing", file, targets or [], servers or [], model_unit, simulate, seed, url, search, context.obj
    )
    _ask(question, strict=strict, as_json=as_json)


def check(
    context: typer.Context,
    file: File,
    targets: Targets = None,
    servers: Servers = None,
    model_unit: ModelUnit = None,
    simulate: Simulate = False,
    seed: Seed = None,
    strict: Strict = False,
    url: Url = None,
    as_json: Json = False,
) -> None:
    """Check whether a log's traffic or a model meets the targets."""
    question = Question("sla", file, targets or [], servers or [], model_unit, simulate, seed, url, {}, context.obj)
    _ask(question, strict=strict, as_json=as_json)


def _ask(question: Question, *, strict: bool, as_json: bool) -> None:
    from sojourn.cli.session import run

    raise typer.Exit(run(question, strict=strict, as_json=as_json))
