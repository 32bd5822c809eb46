"""Questions that are answered by simulation, and the jobs that answer them."""

from datetime import datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from sojourn.model import limits, rules
from sojourn.model.base import WHOLE, Answer, Flag, Float, Fraction, Int, LongCount, Positive, Sparse
from sojourn.model.errors import InvalidRequest
from sojourn.model.planning import Sizing, SizingRequest, Sla, SlaRequest, Sweep, SweepRequest, SystemRequest
from sojourn.model.problem import Problem
from sojourn.model.solution import Solution


class SimulationOptions(Sparse):
    """How long to simulate, and what to keep."""

    customers: Annotated[Int, Field(ge=1, lt=2**53), WHOLE] | None = None
    """A steady-state run: the number of arrivals measured per replication, each followed until it leaves. 100,000 by
    default."""
    duration: Positive | None = None
    """In place of `customers`: start empty, and admit arrivals for this long, in units of time. Overload is allowed."""
    warmup: LongCount | None = None
    """The number of customers discarded first. By default it is found from the run, or is 0 with `duration` or a
    trace."""
    replications: Annotated[Int, Field(ge=1, le=limits.REPLICATIONS), WHOLE] | None = None
    """The number of independent runs: 10 by default, and 1 when nothing in the model is random."""
    precision: Fraction | None = None
    """Go on until the half-width of the mean response time, or of each target's metric, is this share of its value,
    from 0 to 1."""
    confidence: Annotated[Float, Field(ge=0.5, le=0.999999)] = 0.95
    """The level of every confidence interval, from 0 to 1."""
    seed: LongCount | None = None
    """Drawn and reported by default. The same request and seed give the same numbers."""
    records: Annotated[Int, Field(ge=0, le=limits.RECORDS), WHOLE] = 0
    """The number of visits of the first replication to keep."""
    timeline: Annotated[Int, Field(ge=0, le=limits.TIMELINE_INTERVALS), WHOLE] = 0
    """The number of intervals to split the run into."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.at_most_one(self, "customers", "duration")
        if self.precision is not None and self.replications == 1:
            raise InvalidRequest("'precision' needs a confidence interval, so at least 2.", "/replications")
        return self


class SimulationRequest(SystemRequest):
    """A system to simulate."""

    kind: ClassVar[str] = "simulation"

    simulation: SimulationOptions = SimulationOptions()
    """The length of the run, its seed, and what it keeps."""


class SimulatedSlaRequest(SimulationRequest, SlaRequest):
    """A system, and the targets to check it against by simulation."""

    kind: ClassVar[str] = "sla"

    find_headroom: Flag = False
    """Also search for the headroom, which takes about ten times as long."""


class SimulatedSizingRequest(SimulationRequest, SizingRequest):
    """A system to size by simulation, and the targets that it must meet."""

    kind: ClassVar[str] = "sizing"


class SimulatedSweepRequest(SimulationRequest, SweepRequest):
    """A system, and the values of one parameter to simulate it at."""

    kind: ClassVar[str] = "sweep"


REQUEST_OF_KIND: dict[str, type[SimulationRequest]] = {
    request.kind: request
    for request in (SimulationRequest, SimulatedSlaRequest, SimulatedSizingRequest, SimulatedSweepRequest)
}

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobSummary(Answer):
    """A job, without its result."""

    id: str
    """Names the job in `/v1/jobs/{job_id}`."""
    kind: str
    """`simulation`, `sla`, `sizing` or `sweep`."""
    status: Status
    """How far the job has come."""
    progress: float
    """The share of the work that is done, from 0 to 1."""
    created_at: datetime
    """When it was submitted."""
    started_at: datetime | None = None
    """When its work began. Null until then."""
    finished_at: datetime | None = None
    """When it ended, however. Null until then."""
    error: Problem | None = None
    """Why the job failed."""


class Job(JobSummary):
    """A job. Once it has succeeded, its result is in the field that matches its kind."""

    solution: Solution | None = None
    """The result of a `simulation` job."""
    sla: Sla | None = None
    """The result of an `sla` job."""
    sizing: Sizing | None = None
    """The result of a `sizing` job."""
    sweep: Sweep | None = None
    """The result of a `sweep` job."""


class JobList(Answer):
    """One page of jobs."""

    items: list[JobSummary]
    """Newest first."""
    next_cursor: str | None
    """Send it as `cursor` for the next page. Null on the last."""
