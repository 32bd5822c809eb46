"""Reading a request's body, within limits."""

import codecs
from collections.abc import AsyncIterator

from pydantic_core import from_json
from starlette.requests import ClientDisconnect, Request

from sojourn.model import limits
from sojourn.model.errors import InvalidRequest, MalformedBody, TooLarge, UnsupportedMediaType
from sojourn.model.rules import require_at_most
from sojourn.model.validation import Parsed, parse, require_known_fields

# Checking this much JSON takes from 3 ms, for numbers, to 20 ms, for small objects.
EVENT_LOOP_BYTES = 256 * 2**10
# Pydantic describes this many faults in a few milliseconds.
FEW_FIELDS = 1_000

_SMALLER_FORMS = "Send a chain in the 'sparse' form, and long lists of times as a log to /v1/traces"


async def chunks(request: Request, limit: int, advice: str = "Send a part of it") -> AsyncIterator[bytes]:
    """Stops reading as soon as the body is known to be over the limit."""
    _require_within(int(request.headers.get("content-length", 0)), limit, advice)
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        _require_within(size, limit, advice)
        yield chunk


def _require_within(size: int, limit: int, advice: str) -> None:
    if size > limit:
        amount = f"{limit:,} bytes" if limit % limits.MIB else f"{limit // limits.MIB} MiB"
        raise TooLarge(f"The body is over this route's limit of {amount}. {advice}.", limit=limit)


async def read_json(request: Request) -> bytes | AsyncIterator[bytes]:
    """The whole of a body that is small enough for the event loop, or else its pieces as they come."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json":
        sent = f"is {media_type[:200]!r}" if media_type else "is missing"
        detail = f"The Content-Type header {sent}. Send 'Content-Type: application/json', as curl's --json does."
        raise UnsupportedMediaType(detail, "/header/Content-Type")
    if 0 < int(request.headers.get("content-length", 0)) <= min(EVENT_LOOP_BYTES, limits.BODY_BYTES):
        return await _whole(request)
    pieces, data = chunks(request, limits.BODY_BYTES, _SMALLER_FORMS), bytearray()
    async for piece in pieces:
        data += piece
        if len(data) > EVENT_LOOP_BYTES:
            return _joined(bytes(data), pieces)
    return bytes(data)


async def _whole(request: Request) -> bytes:
    """As `request.body()`, without the cost of its generator."""
    pieces = []
    while (message := await request.receive())["type"] == "http.request":
        pieces.append(message["body"])
        if not message.get("more_body"):
            return b"".join(pieces)
    raise ClientDisconnect


async def _joined(first: bytes, rest: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    yield first
    async for piece in rest:
        yield piece


def model_of(data: bytes, kind: type[Parsed]) -> Parsed:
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
    # Counting bytes spares ordinary bodies the walks. No valid one is deep, so depth matters only to the error.
    if fields > FEW_FIELDS or data.count(b",") >= limits.LIST_ITEMS:
        _require_modest(content)
        require_known_fields(kind, content)
    try:
        return parse(kind, content)
    except InvalidRequest:
        _require_modest(content)
        raise


def _require_modest(content: object) -> None:
    level = [content]
    for _ in range(limits.BODY_DEPTH + 1):
        objects = [value for value in level if isinstance(value, dict)]
        lists = [value for value in level if isinstance(value, list)]
        if not (objects or lists):
            return
        require_at_most(max(map(len, objects), default=0), limits.OBJECT_FIELDS, "fields in one object")
        require_at_most(max(map(len, lists), default=0), limits.LIST_ITEMS, "items in one list")
        level = [child for each in objects for child in each.values()]
        level += [child for each in lists if each and isinstance(each[0], dict | list) for child in each]
    raise MalformedBody(f"The body is nested too deeply: the limit is {limits.BODY_DEPTH} levels.")
