"""Upload a log of real requests, to measure it, fit a model to it and replay it."""

from typing import Annotated

from fastapi import Path, Query, Request

from sojourn.api import bodies
from sojourn.api.documentation import located, problems
from sojourn.api.keys import Owner
from sojourn.api.parameters import Page
from sojourn.api.responses import Json
from sojourn.api.routing import new_router
from sojourn.api.service import Running, Traces
from sojourn.model import errors, limits
from sojourn.model.traces import Trace, TraceList, TraceOptions

router = new_router("traces", "/v1/traces")

TraceId = Annotated[str, Path(description="The trace's `id`.")]
_UPLOAD_RESPONSES = located(201, "The stored trace.") | problems(
    errors.TooLarge,
    errors.UnreadableTrace,
    errors.TooComplex,
    errors.DeadlineExceeded,
    errors.Busy,
    errors.Unavailable,
    json_body=False,
)
_SHOWING = problems(errors.NotFound, errors.DeadlineExceeded, errors.Busy, errors.Unavailable, json_body=False)
_LOG = {
    "description": "The log as it is, with any content type.",
    "required": True,
    "content": {
        "application/octet-stream": {
            "schema": {"type": "string", "format": "binary"},
            "examples": {"example": {"value": "arrival,duration\n0.0,0.8\n0.4,0.3\n1.9,1.1\n2.0,0.5\n3.5,0.2\n"}},
        }
    },
}


@router.post(
    "", status_code=201, response_model=Trace, responses=_UPLOAD_RESPONSES, openapi_extra={"requestBody": _LOG}
)
async def upload_trace(
    request: Request, query: Annotated[TraceOptions, Query()], service: Running, owner: Owner
) -> Json:
    """Store a log, and measure it.

    Send the file as the raw body: `curl --data-binary @log.csv`. It may be CSV, JSON, JSON Lines, xlsx, an nginx,
    Apache or IIS log, or JMeter or k6 results, and may be gzipped. The parameters name its columns where the file does
    not make them plain. Send the answer's `fitted` to the analytic routes, or its `replay` to the simulation routes;
    `warnings` says when only the replay can be trusted.
    """
    trace_id, trace = await service.solver.add_trace(bodies.chunks(request, limits.TRACE_BYTES), query, owner)
    return Json(trace, 201, {"Location": f"/v1/traces/{trace_id}"})


# The store blocks, so the handlers that call it themselves are plain functions, which FastAPI runs in threads.
@router.get("", responses=problems(errors.Unavailable, json_body=False))
def list_traces(query: Page, traces: Traces, owner: Owner) -> TraceList:
    """List traces, newest first and without their measurements."""
    return traces.page(query.cursor, query.limit, owner)


@router.get("/{trace_id}", response_model=Trace, responses=_SHOWING)
def get_trace(trace_id: TraceId, traces: Traces, owner: Owner) -> Json:
    """Get a trace, as its upload described it.

    With `format`, the answer is its `profile`, as a table or a plot.
    """
    return Json(traces.get(trace_id, owner))


@router.delete(
    "/{trace_id}",
    status_code=204,
    responses=problems(errors.NotFound, errors.Conflict, errors.Unavailable, json_body=False),
)
def delete_trace(trace_id: TraceId, traces: Traces, owner: Owner) -> None:
    """Delete a trace.

    This is refused while a queued or running job needs it. Jobs that have ended keep their results.
    """
    traces.delete(trace_id, owner)
