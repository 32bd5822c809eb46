"""Reading a request's body, within limits."""

import asyncio
import codecs
from collections.abc import AsyncIterator

from pydantic_core import from_json
from starlette.requests import ClientDisconnect, Request

from sojourn.model import limits
from sojourn.model.errors import MalformedBody, TooLarge, UnsupportedMediaType
from sojourn.model.rules import require_at_most
from sojourn.model.validation import Parsed, parse

# Checking this much JSON takes a few milliseconds.
EVENT_LOOP_BYTES = 64 * 2**10
# No model has this many fields.
CROWDED = 100


async def chunks(request: Request, limit: int) -> AsyncIterator[bytes]:
    """Stops reading as soon as the body is known to be over the limit."""
    _require_within(int(request.headers.get("content-length", 0)), limit)
    size = 0
    try:
        async for chunk in request.stream():
            size += len(chunk)
            _require_within(size, limit)
            yield chunk
    except ClientDisconnect:
        raise MalformedBody("The connection closed before the whole body had come.") from None


def _require_within(size: int, limit: int) -> None:
    if size > limit:
        smaller_forms = "Send a chain in the 'sparse' form, and long lists of times as a log to /v1/traces"
        advice = smaller_forms if limit < limits.TRACE_BYTES else "Send a part of it"
        raise TooLarge(f"The body is over this route's limit of {limit / 2**20:g} MiB. {advice}.", limit=limit)


async def read_model(request: Request, kind: type[Parsed]) -> Parsed:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json":
        sent = f"is {media_type[:200]!r}" if media_type else "is missing"
        detail = f"The Content-Type header {sent}. Send 'Content-Type: application/json', as curl's --json does."
        raise UnsupportedMediaType(detail, "/header/Content-Type")
    data = b"".join([chunk async for chunk in chunks(request, limits.BODY_BYTES)])
    return _model(data, kind) if len(data) <= EVENT_LOOP_BYTES else await asyncio.to_thread(_model, data, kind)


def _model(data: bytes, kind: type[Parsed]) -> Parsed:
    if not data:
        raise MalformedBody("The body is empty. Send a JSON object.")
    fields = data.count(b":")
    require_at_most(fields, limits.BODY_FIELDS, "fields in its body")
    try:
        # NaN and Infinity get through, so that the error can point at their field. Windows tools write the mark.
        content = from_json(data.removeprefix(codecs.BOM_UTF8), allow_inf_nan=True)
    except ValueError as error:
        reason = str(error).replace("recursion limit exceeded", "it is nested too deeply")
        raise MalformedBody(f"The body cannot be read as JSON: {reason}.") from None
    # Pydantic builds an error for each unknown key. Counting bytes first spares ordinary bodies the walk.
    if fields > limits.OBJECT_FIELDS and fields > CROWDED * data.count(b"{"):
        require_at_most(_most_fields(content), limits.OBJECT_FIELDS, "fields in one object")
    return parse(kind, content)


def _most_fields(content: object) -> int:
    most, pending = 0, [content]
    while pending and most <= limits.OBJECT_FIELDS:
        value = pending.pop()
        if isinstance(value, dict):
            most = max(most, len(value))
            pending += value.values()
        elif isinstance(value, list) and value and isinstance(value[0], dict | list):
            pending += value
    return most
