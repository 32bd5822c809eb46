"""What a route declares about itself for the specification: an example, and the errors that it may answer with."""

from typing import Any

from fastapi import Body

from sojourn.api.responses import PROBLEM_MEDIA_TYPE
from sojourn.model import errors
from sojourn.model.errors import SojournError

Responses = dict[int | str, dict[str, Any]]

# A large body is read by one of the solver's processes, whatever its route.
READING = (
    errors.TooLarge,
    errors.UnsupportedMediaType,
    errors.TooComplex,
    errors.DeadlineExceeded,
    errors.Busy,
    errors.Unavailable,
)
SOLVING = (
    errors.NotFound,
    errors.Unstable,
    errors.NeedsSimulation,
    errors.TooComplex,
    errors.DeadlineExceeded,
    errors.NotConverged,
    errors.Busy,
    errors.Unavailable,
)


def example(**body: Any) -> Any:
    """Marks a handler's parameter as the JSON body. The tests send every example."""
    return Body(openapi_examples={"example": {"value": body}})


def problems(*kinds: type[SojournError], json_body: bool = True) -> Responses:
    """The responses for these errors, and for those that any route may have."""
    every = (errors.MalformedBody, errors.InvalidRequest, *(READING if json_body else ()), *kinds, errors.Internal)
    return responses_for(*dict.fromkeys(every))


def responses_for(*kinds: type[SojournError]) -> Responses:
    responses: Responses = {}
    for kind in sorted(kinds, key=lambda kind: kind.status):
        content = {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
        response = responses.setdefault(kind.status, {"description": "", "content": content})
        response["description"] = f"{response['description']}\n\n`{kind.code}`: {kind.__doc__}".lstrip()
        if kind in (errors.Busy, errors.Unavailable):
            response["headers"] = {"Retry-After": {"description": "In seconds.", "schema": {"type": "integer"}}}
        if kind is errors.Unauthorized:
            response["headers"] = {"WWW-Authenticate": {"description": "`Bearer`.", "schema": {"type": "string"}}}
    return responses


def located(status: int, description: str) -> Responses:
    """The response that carries something new, and says where to find it again."""
    location = {"description": "The path to GET it from.", "schema": {"type": "string"}}
    return {status: {"description": description, "headers": {"Location": location}}}
