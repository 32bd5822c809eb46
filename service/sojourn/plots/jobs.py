"""The result of a job, in the light of its request."""

from sojourn.model.errors import Conflict
from sojourn.model.jobs import Job, SimulatedSweepRequest, SimulationRequest
from sojourn.plots import solutions, sweeps
from sojourn.plots.choices import JobChoice, refuse
from sojourn.plots.shapes import Shown


def show(job: Job, request: SimulationRequest, choice: JobChoice) -> Shown:
    if job.sweep and isinstance(request, SimulatedSweepRequest):
        if choice.view:
            raise refuse("view", "A sweep has one view. Leave this out, or choose what it shows with 'metric'.")
        return sweeps.show(job.sweep, request, choice)
    if holder := job.solution or job.sla or job.sizing:
        return solutions.stored(holder, request, choice)
    if job.error:
        raise Conflict(f"The job failed, so it has no result. Its error is {job.error.code!r}: {job.error.detail}")
    if job.status == "cancelled":
        raise Conflict("The job was cancelled, so it has no result. Submit it again.")
    raise Conflict(f"The job is {job.status}, at {job.progress:.0%}, so it has no result yet. Ask again with 'wait'.")
