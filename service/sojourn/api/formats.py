"""`?format=csv` and `?format=svg`: which answers have them, and how such a request is carried out.

A route has them by its answer's model, if it only solves or only reads. Its handler knows nothing of this.
"""

import json
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from pydantic import BaseModel, ValidationError

from sojourn import plots
from sojourn.api import bodies
from sojourn.jobs.solver_process import InProcess, at_once
from sojourn.model.errors import InvalidRequest
from sojourn.model.generators import LcgSequence
from sojourn.model.jobs import Job
from sojourn.model.markov import ChainSolution, SamplePath
from sojourn.model.metrics import Report
from sojourn.model.planning import Sizing, Sla, Staffing, Sweep
from sojourn.model.probability import DistributionSummary, Samples, SumSummary
from sojourn.model.processes import GaussMarkovPath
from sojourn.model.solution import Solution
from sojourn.model.traces import Trace
from sojourn.model.transient import TransientSolution
from sojourn.model.validation import explain
from sojourn.plots import days, jobs, solutions, sweeps, toolkit, transients
from sojourn.plots.choices import ChainChoice, Choice, JobChoice, MetricChoice, SolutionChoice
from sojourn.plots.shapes import Shown

Handler = Callable[..., Awaitable[Response]]
Show = Callable[[Any, Callable[[Any], Any], Any], Shown]
"""Takes the request, a function that answers it or a changed copy of it, and the Choice."""

MEDIA_TYPES = {"csv": "text/csv", "svg": "image/svg+xml"}
# A plot that is opened on its own is a document of this origin, so nothing in it may run or load.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Offer:
    show: Show
    choice: type[Choice] = Choice


def _of_answer(show: Callable[[Any, Any], Shown]) -> Show:
    return lambda request, ask, choice: show(ask(request), choice)


def _of_both(show: Callable[[Any, Any, Any], Shown]) -> Show:
    return lambda request, ask, choice: show(ask(request), request, choice)


OFFERS: dict[type[BaseModel], Offer] = {
    Solution: Offer(solutions.solved, SolutionChoice),
    Sla: Offer(solutions.solved, SolutionChoice),
    Sizing: Offer(solutions.solved, SolutionChoice),
    Sweep: Offer(_of_both(sweeps.show), MetricChoice),
    Staffing: Offer(_of_both(days.staffing)),
    Job: Offer(_of_both(jobs.show), JobChoice),
    Trace: Offer(_of_answer(days.profile)),
    TransientSolution: Offer(transients.queue),
    ChainSolution: Offer(transients.chain, ChainChoice),
    SamplePath: Offer(_of_answer(toolkit.path)),
    DistributionSummary: Offer(toolkit.distribution),
    SumSummary: Offer(toolkit.distribution),
    Samples: Offer(_of_answer(toolkit.draws)),
    GaussMarkovPath: Offer(_of_answer(toolkit.motion)),
    LcgSequence: Offer(_of_answer(toolkit.generated)),
}
_FETCHED_FROM = {Job: "GET /v1/jobs/{id}, which also takes 'wait'", Trace: "GET /v1/traces/{id}"}


def documentation(offer: Offer) -> dict[str, Any]:
    """What the specification gains. The media types come after JSON, which generated clients then read."""
    parameters = [
        {"name": name, "in": "query", "required": False, "description": part["description"], "schema": part["anyOf"][0]}
        for name, part in offer.choice.model_json_schema()["properties"].items()
    ]
    content = {media_type: {"schema": {"type": "string"}} for media_type in MEDIA_TYPES.values()}
    return {"parameters": parameters, "responses": {"200": {"content": content}}}


def refuse_elsewhere(request: Request, answer: Any) -> None:
    """A route that makes or changes something always answers with its id, so that it is never lost."""
    if "format" in request.query_params and answer in _FETCHED_FROM:
        detail = f"This route answers in JSON. Leave out 'format' here, and send it to {_FETCHED_FROM[answer]}."
        raise InvalidRequest(detail, "/query/format")


def choose(request: Request, offer: Offer) -> tuple[Choice | None, Request]:
    """The choice, or None for JSON. And the request without it, for the handler."""
    items, names = request.query_params.multi_items(), offer.choice.model_fields
    try:
        choice = offer.choice.model_validate({name: value for name, value in items if name in names})
    except ValidationError as error:
        raise explain(offer.choice, error.errors(include_url=False), "/query") from None
    rest = urlencode([(name, value) for name, value in items if name not in names]).encode()
    request = Request({**request.scope, "query_string": rest}, request.receive)
    return choice if choice.format in MEDIA_TYPES else None, request


def response(content: bytes, choice: Choice, name: str) -> Response:
    disposition = {"Content-Disposition": f'inline; filename="{name}.{choice.format}"'}
    return Response(content, headers=_HEADERS | disposition, media_type=MEDIA_TYPES[str(choice.format)])


async def show_solved(
    handler: Handler, kind: type[BaseModel], answer: type[BaseModel], choice: Choice, solver: InProcess, body: bytes
) -> bytes:
    """In a solver's process, where the handler can run as often as the view needs."""

    def ask(request: BaseModel) -> BaseModel:
        return _read(answer, bytes(at_once(handler(request=request, solver=solver)).body))

    return plots.write(OFFERS[answer].show(bodies.model_of(body, kind), ask, choice), solver.cache)


async def show_stored(answer: type[BaseModel], choice: Choice, solver: InProcess, content: bytes) -> bytes:
    """In a solver's process. `content` is the JSON that the handler answered with."""
    stored = _read(answer, content)
    request = solver.request_of(stored.id) if isinstance(stored, Job) else None
    return plots.write(OFFERS[answer].show(request, lambda _: stored, choice), solver.cache)


def _read(kind: type[BaseModel], content: bytes) -> BaseModel:
    return kind.model_validate(json.loads(content, object_hook=_trust_report))


def _trust_report(fields: dict[str, Any]) -> dict[str, Any]:
    """As it was applied, a report may be longer than the limit on one that is sent."""
    if "accuracy" in fields and isinstance(fields.get("report"), dict):
        fields["report"] = Report.model_construct(**fields["report"])
    return fields
