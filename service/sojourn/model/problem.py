"""An error as JSON (RFC 9457)."""

from pydantic import ConfigDict

from sojourn.model.base import Answer, Sparse
from sojourn.model.errors import Internal, SojournError
from sojourn.model.network import Network
from sojourn.model.queue import Queue
from sojourn.model.targets import Target


class Fault(Answer):
    """One thing that is wrong with a request, and where."""

    pointer: str
    """A JSON pointer into the body, or the name of a query parameter or header after `/query/` or `/header/`."""
    detail: str
    """What is wrong there, and what to do."""


class Problem(Sparse):
    """What went wrong, and what to do. Fields after `errors` appear with the codes that they serve."""

    model_config = ConfigDict(extra="ignore")

    type: str
    """`urn:sojourn:problem:` and the `code`."""
    title: str
    """The kind of problem, in a few words."""
    status: int
    """The HTTP status code."""
    detail: str
    """What is wrong and what to do, with the numbers, for people."""
    code: str
    """Stable, for programs to act on. A later release may add codes."""
    errors: list[Fault]
    """The parts of the request that are at fault. It may be empty."""

    station: str | None = None
    """`unstable`: the overloaded station. A lone queue is called `queue`."""
    offered_load: float | None = None
    """`unstable`: the work that is offered, in erlangs."""
    min_servers: int | None = None
    """`unstable`: the least number of servers per replica that could keep up."""
    target: Target | None = None
    """`infeasible`: the target that cannot be met."""
    best: float | None = None
    """`infeasible`: the closest that the target can come, in the metric's unit."""
    queue: Queue | None = None
    """`needs_simulation`: what to send to the simulation route."""
    network: Network | None = None
    """`needs_simulation`: what to send to the simulation route."""
    stations: list[str] | None = None
    """`deadlock`: the stations that block each other."""
    limit: int | None = None
    """`too_complex`, `too_large`, `deadline_exceeded` and `busy`: the limit that was passed, in the unit that `detail`
    names."""
    line: int | None = None
    """`unreadable_trace`: the line number at fault, counted from the file's first."""
    columns: list[str] | None = None
    """`unreadable_trace`: the columns that were found."""
    parameter: str | None = None
    """`unreadable_trace`: the query parameter that settles it."""
    request_id: str | None = None
    """`internal` and `unavailable`: finds the cause in the service's log."""

    @classmethod
    def of(cls, error: SojournError) -> "Problem":
        return cls(
            type=f"urn:sojourn:problem:{error.code}",
            title=error.title,
            status=error.status,
            detail=error.detail,
            code=error.code,
            errors=[Fault(pointer=pointer, detail=detail) for pointer, detail in error.faults],
            **error.facts,
        )

    def as_error(self) -> SojournError:
        kind = next((kind for kind in SojournError.__subclasses__() if kind.code == self.code), Internal)
        common = {"type", "title", "status", "detail", "code", "errors"}
        error = kind(self.detail, **{name: getattr(self, name) for name in self.model_fields_set - common})
        error.faults = [(fault.pointer, fault.detail) for fault in self.errors]
        return error
