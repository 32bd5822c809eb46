"""What a call can raise."""

from sojourn.model.jobs import Job
from sojourn.model.problem import Problem


class ClientError(Exception):
    """The base of the client's errors."""


class ProblemError(ClientError):
    """The service refused the request, or the job failed. `problem.code` says why."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.problem.code}: {self.problem.detail}"


class NoAnswer(ClientError):
    """The service could not be reached, or something else, such as a proxy, answered in its place."""


class JobCancelled(ClientError):
    """The job that was waited for was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"Job {self.job.id} was cancelled."


class WaitTimeout(ClientError):
    """The time to wait is over. The job goes on."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"Job {self.job.id} is still {self.job.status}, at {self.job.progress:.0%}. Wait again, or cancel it."
