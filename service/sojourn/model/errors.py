"""Every way in which a request can fail. A class's docstring is its entry in the API's documentation."""

from typing import Any, ClassVar


class SojournError(Exception):
    """A failure that the caller can understand.

    `detail` says what is wrong and what to do. `pointer` is a JSON pointer to the field at fault. `facts` are what a
    program would act on, and become fields of the Problem.
    """

    status: ClassVar[int] = 422
    code: ClassVar[str]
    title: ClassVar[str]

    def __init__(self, detail: str, pointer: str | None = None, **facts: Any) -> None:
        super().__init__(detail)
        self.detail = detail
        self.faults = [] if pointer is None else [(pointer, detail)]
        self.facts = facts


class MalformedBody(SojournError):
    """The body is not JSON or is nested too deeply, or the request is not HTTP."""

    status, code, title = 400, "malformed_body", "Malformed body"


class Unauthorized(SojournError):
    """The service has API keys, and the request has none of them."""

    status, code, title = 401, "unauthorized", "Unauthorized"


class NotFound(SojournError):
    """There is no such route, job or trace."""

    status, code, title = 404, "not_found", "Not found"


class MethodNotAllowed(SojournError):
    """The route does not take this HTTP method."""

    status, code, title = 405, "method_not_allowed", "Method not allowed"


class Conflict(SojournError):
    """An `Idempotency-Key` came with another body, a live job needs the trace, or a job has no result to `format`."""

    status, code, title = 409, "conflict", "Conflict"


class TooLarge(SojournError):
    """The body, or the log in it, is over a limit."""

    status, code, title = 413, "too_large", "Body too large"


class UnsupportedMediaType(SojournError):
    """A JSON body came without `Content-Type: application/json`."""

    status, code, title = 415, "unsupported_media_type", "Unsupported media type"


class InvalidRequest(SojournError, ValueError):
    """A field is wrong, or fields contradict each other."""

    # As a ValueError, a model's validator can raise it, with a pointer that starts at that model.
    code, title = "invalid_request", "Invalid request"


class Unstable(SojournError):
    """Work arrives at least as fast as it can be served, so there is no steady state."""

    code, title = "unstable", "No steady state"


class Infeasible(SojournError):
    """No value meets the targets."""

    code, title = "infeasible", "Targets cannot be met"


class NeedsSimulation(SojournError):
    """No analytic method covers the model, or a target's metric."""

    code, title = "needs_simulation", "Needs simulation"


class TooComplex(SojournError):
    """The work is over a stated limit."""

    code, title = "too_complex", "Too complex"


class UnreadableTrace(SojournError):
    """A log cannot be read, or is ambiguous."""

    code, title = "unreadable_trace", "Unreadable trace"


class DeadlineExceeded(SojournError):
    """A solve ran out of time."""

    code, title = "deadline_exceeded", "Deadline exceeded"


class NotConverged(SojournError):
    """A solve did not reach its accuracy."""

    code, title = "not_converged", "Not converged"


class Deadlock(SojournError):
    """Simulated stations block each other for ever."""

    code, title = "deadlock", "Deadlock"


class Busy(SojournError):
    """Too many jobs or heavy requests are waiting, or too many connections are open."""

    status, code, title = 429, "busy", "Busy"


class Internal(SojournError):
    """The service is at fault."""

    status, code, title = 500, "internal", "Internal error"


class WorkerLost(SojournError):
    """A job's work kept ending the process that ran it."""

    status, code, title = 500, "worker_lost", "Worker lost"


class Unavailable(SojournError):
    """The store or the workers cannot be reached."""

    status, code, title = 503, "unavailable", "Unavailable"
