"""What a task costs the shared database and a worker machine: the inputs of the plan in docs/deployment.md.

    python3 scripts/run.py benchmark capacity [JOBS]

Times are CPU time unless they say otherwise. A listener stands for another machine: it hears every notification, but
takes no task.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil
import psycopg
from procrastinate.manager import get_channel_for_queues

from benchmarks.common import mmc, print_table
from benchmarks.postgres import Postgres, query
from benchmarks.processes import Command, Server, wait_until
from sojourn.jobs.job_store import ENDINGS_CHANNEL

WORKERS = 2
LISTENERS = 125
QUIET_SECONDS = 10
EMPTY_FETCHES = 2_000
COMMITS = 300


def cpu_seconds(process: psutil.Process) -> float:
    """With that of its children that have ended."""
    with suppress(psutil.NoSuchProcess):
        return float(sum(process.cpu_times()[:4]))
    return 0.0


class Bench:
    def __init__(self, stack: ExitStack) -> None:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.postgres = stack.enter_context(closing(Postgres(max_connections="200")))
        self.url = self.postgres.new_database()
        shared = {"SOJOURN_DATABASE_URL": self.url}
        self.machine = stack.enter_context(closing(Command(folder, "worker", "--workers", WORKERS, **shared)))
        self.client = stack.enter_context(closing(Server(folder, 0, **shared))).client
        wait_until(lambda: self.client.get("/ready").json().get("workers") == WORKERS)

    def meters(self) -> list[float]:
        """CPU seconds of the database, the worker command and its workers; tasks queued; bytes logged."""
        [(tasks, logged)] = query(
            self.url, "SELECT last_value, pg_current_wal_lsn() - '0/0' FROM procrastinate_jobs_id_seq"
        )
        database = psutil.Process(self.postgres.process.pid)
        groups = ([database, *database.children()], [psutil.Process(self.machine.process.pid)], self.machine.workers())
        return [*(sum(map(cpu_seconds, group)) for group in groups), tasks, float(logged)]

    def cost_of(self, work: Callable[[], object]) -> list[float]:
        before = self.meters()
        work()
        return [after - start for after, start in zip(self.meters(), before, strict=True)]

    def run_jobs(self, count: int) -> None:
        """Default simulations: a pilot and ten replications of 100,000 customers, and three steps between them."""
        ids = [self.client.post("/v1/simulations", json={"queue": mmc(8)}).json()["id"] for _ in range(count)]
        for job_id in ids:
            assert self.client.get(f"/v1/jobs/{job_id}", params={"wait": 280}).json()["status"] == "succeeded"

    def fetch_nothing(self) -> None:
        with psycopg.connect(self.url) as connection:
            for _ in range(EMPTY_FETCHES):
                connection.execute("SELECT * FROM procrastinate_fetch_job_v2(NULL, 0)")
                connection.commit()

    def seconds_to_notify(self) -> float:
        """The median time by the clock of a durable commit that notifies. PostgreSQL takes those one at a time."""
        seconds = []
        with psycopg.connect(self.url) as connection:
            connection.execute("CREATE TABLE probes (number integer)")
            for _ in range(COMMITS):
                connection.execute("INSERT INTO probes VALUES (1)")
                connection.execute(f"NOTIFY {ENDINGS_CHANNEL}")
                began = time.perf_counter()
                connection.commit()
                seconds.append(time.perf_counter() - began)
        return statistics.median(seconds)


def main(jobs: str = "60") -> None:
    rows: list[tuple[str, object]] = []
    with ExitStack() as stack:
        bench = Bench(stack)
        bench.run_jobs(5)
        database, command, workers, tasks, logged = bench.cost_of(lambda: bench.run_jobs(int(jobs)))
        [(connections,)] = query(bench.url, "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'sojourn'")
        processes = [psutil.Process(bench.machine.process.pid), *bench.machine.workers()]
        rows += [
            ("tasks per job", tasks / int(jobs)),
            ("a worker's CPU per task, ms", f"{1000 * workers / tasks:.1f}"),
            ("the worker command's CPU per task, ms", f"{1000 * command / tasks:.1f}"),
            ("the database's CPU per task, ms", f"{1000 * database / tasks:.2f}"),
            ("the database's log per task, kB", f"{logged / tasks / 1000:.0f}"),
            ("connections of the worker command and each worker", [len(each.net_connections()) for each in processes]),
            ("connections in all, with one server", connections),
            ("memory of the same, MB", [each.memory_info().rss // 10**6 for each in processes]),
        ]
        quiet = bench.cost_of(lambda: time.sleep(QUIET_SECONDS))[0] / QUIET_SECONDS
        rows.append(("the database's CPU for an idle machine, ms per second", f"{1000 * quiet:.1f}"))
        empty = bench.cost_of(bench.fetch_nothing)[0] / EMPTY_FETCHES
        rows.append(("the database's CPU for a fetch that finds nothing, ms", f"{1000 * empty:.2f}"))
        rows.append(("a durable commit that notifies, ms by the clock", f"{1000 * bench.seconds_to_notify():.2f}"))
        for _ in range(LISTENERS):
            listener = stack.enter_context(psycopg.connect(bench.url, autocommit=True))
            for channel in (ENDINGS_CHANNEL, *get_channel_for_queues()):
                listener.execute(f"LISTEN {channel}")
        database, _, _, tasks, _ = bench.cost_of(lambda: bench.run_jobs(int(jobs)))
        rows.append((f"the database's CPU per task with {LISTENERS} listeners, ms", f"{1000 * database / tasks:.2f}"))
    print_table(["cost", "measured"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
