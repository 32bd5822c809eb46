"""Sizes a queue and then a log, through the generated Python client. docs/sdks.md says how to run it.

The service is at SOJOURN_URL, and a key, if it needs one, is in SOJOURN_API_KEY.
"""

import os
import sys
from pathlib import Path
from typing import TypeVar

from sojourn_client import AuthenticatedClient
from sojourn_client.api.jobs import get_job
from sojourn_client.api.planning import size
from sojourn_client.api.queues import solve_queue
from sojourn_client.api.simulations import simulate_sizing
from sojourn_client.api.traces import delete_trace, upload_trace
from sojourn_client.models import (
    Lognormal,
    PoissonArrivals,
    Problem,
    Queue,
    QueueRequest,
    SimulatedSizingRequest,
    SizingRequest,
    Target,
)
from sojourn_client.types import File

Answer = TypeVar("Answer")


def expect(answer: Answer | Problem | None) -> Answer:
    """A call returns its answer or a Problem, or None for a status that the service never sends, such as a proxy's."""
    if isinstance(answer, Problem):
        sys.exit(f"{answer.code}: {answer.detail}")
    if answer is None:
        sys.exit("Something other than Sojourn answered.")
    return answer


def size_queue(client: AuthenticatedClient) -> None:
    queue = Queue(arrivals=PoissonArrivals(rate=400), service=Lognormal(mean=0.05, std=0.04))
    target = Target(metric="response_time", percentile=99, max_=0.24)
    sizing = expect(size.sync(client=client, body=SizingRequest(queue=queue, targets=[target])))
    print(f"queue: {sizing.value} servers")

    queue.servers = 10
    problem = solve_queue.sync(client=client, body=QueueRequest(queue=queue))
    if isinstance(problem, Problem):
        print(f"with 10: {problem.code}, needs at least {problem.min_servers}")


def size_log(client: AuthenticatedClient, log: Path) -> None:
    with log.open("rb") as file:
        trace = expect(upload_trace.sync(client=client, body=File(file)))
    targets = [Target(metric="waiting_time", percentile=99, max_=1)]
    sizing = expect(size.sync(client=client, body=SizingRequest(queue=trace.fitted, targets=targets)))
    print(f"fitted: {sizing.value} servers")

    job = expect(simulate_sizing.sync(client=client, body=SimulatedSizingRequest(queue=trace.replay, targets=targets)))
    while job.status in ("queued", "running"):
        job = expect(get_job.sync(job.id, client=client, wait=30))
    delete_trace.sync(trace.id, client=client)
    if job.sizing is None:
        sys.exit(job.error.detail if job.error else f"The job was {job.status}.")
    print(f"replay: {job.sizing.value} servers")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Usage: python size_log.py LOG")
    url = os.environ.get("SOJOURN_URL", "http://127.0.0.1:8000")
    # A service without keys accepts any token.
    with AuthenticatedClient(url, token=os.environ.get("SOJOURN_API_KEY") or "none") as service:
        size_queue(service)
        size_log(service, Path(sys.argv[1]))
