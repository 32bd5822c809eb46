"""Answers and errors, as they go out."""

import logging
import secrets

from fastapi import Response

from sojourn import logs
from sojourn.jobs.failures import StoreFailure
from sojourn.model.errors import Busy, Internal, SojournError, Unauthorized, Unavailable
from sojourn.model.problem import Problem

PROBLEM_MEDIA_TYPE = "application/problem+json"
RETRY_AFTER_SECONDS = 5

logger = logging.getLogger(__name__)


class Json(Response):
    """JSON that is already written, as a worker or the store hands it over."""

    media_type = "application/json"


def problem(error: SojournError) -> Response:
    response = Response(Problem.of(error).model_dump_json(), error.status, media_type=PROBLEM_MEDIA_TYPE)
    if isinstance(error, Busy | Unavailable):
        response.headers["Retry-After"] = str(RETRY_AFTER_SECONDS)
    if isinstance(error, Unauthorized):
        response.headers["WWW-Authenticate"] = 'Bearer realm="sojourn"'
    return response


def failure(error: Exception, operation: str) -> Response:
    """A failure of ours. The cause goes to the log, and the caller gets an id that finds it there."""
    request_id = logs.request_id.get() or secrets.token_hex(8)
    if isinstance(error, StoreFailure):
        logger.error("Request %s to %s could not use the store: %s.", request_id, operation, error)
        return problem(Unavailable(f"The store cannot be used: {error}. Try again later.", request_id=request_id))
    logger.error("Request %s to %s failed.", request_id, operation, exc_info=error)
    detail = f"The service is at fault. Its log has the cause, under request {request_id}."
    return problem(Internal(detail, request_id=request_id))
