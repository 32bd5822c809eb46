"""Kills the service's processes at random while jobs run, and compares every result with an undisturbed run's.

    python3 scripts/run.py benchmark faults [sqlite|postgresql] [JOBS] [KILLS] [SEED]

Jobs come in between the kills, and each kill is a `kill -9` that waits until there is work under way.
"""

import itertools
import json
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx

from benchmarks.common import Fields, mmc, print_table
from benchmarks.postgres import Postgres
from benchmarks.processes import Command, Server, has_ended, kill, wait_until
from sojourn import planning
from sojourn.jobs.job_store import RESULT_FIELD
from sojourn.model.jobs import REQUEST_OF_KIND
from sojourn.model.validation import parse

ROUTES = {"simulation": "", "sla": "/sla", "sizing": "/sizing", "sweep": "/sweeps"}
TARGETS = [{"metric": "response_time", "percentile": 95, "max": 4.5}]
QUESTIONS: dict[str, Fields] = {
    "simulation": {},
    "sla": {"targets": TARGETS},
    "sizing": {"targets": TARGETS},
    "sweep": {"vary": "servers", "values": [3, 4]},
}


@dataclass
class Outcome:
    kills: Counter[str]
    lost: int
    """Jobs that got a 202 and did not succeed."""
    different: int
    extra: int
    """Jobs that a retry made twice."""


class Deployment:
    """One server with its own worker. With a database, a server without any and two worker commands."""

    def __init__(self, folder: Path, postgres: Postgres | None) -> None:
        self._folder, self._postgres = folder, postgres
        self._variables = {"SOJOURN_DATABASE_URL": postgres.new_database()} if postgres else {}
        self._machines = [self._start_machine() for _ in range(2 if postgres else 0)]
        self.server = self._start_server()
        self.targets = ["worker", "server", *(["machine", "database"] if postgres else [])]

    def _start_server(self) -> Server:
        return Server(self._folder, 0 if self._postgres else 1, **self._variables)

    def _start_machine(self) -> Command:
        return Command(self._folder, "worker", "--workers", 1, **self._variables)

    def kill_and_restart(self, target: str, chance: random.Random) -> None:
        victim = chance.choice(self._machines or [self.server])
        if target == "worker":
            kill(wait_until(victim.workers))
        elif target == "server":
            _kill_command(self.server)
            self.server = self._start_server()
        elif target == "machine":
            _kill_command(victim)
            self._machines[self._machines.index(victim)] = self._start_machine()
        elif self._postgres:
            self._postgres.crash()
            time.sleep(chance.uniform(0, 2))
            self._postgres.start()

    def ask(self, method: str, path: str, **options: Any) -> Any:
        """Retries as a client should: on a 503 or a broken connection, and on nothing else."""

        def attempt() -> Any:
            with suppress(httpx.TransportError):
                response = self.server.client.request(method, path, **options)
                return None if response.status_code == 503 else response.json()

        return wait_until(attempt)

    def close(self) -> None:
        for each in (self.server, *self._machines):
            each.close()


def _kill_command(victim: Command) -> None:
    children = victim.workers()
    victim.process.kill()
    victim.close()
    wait_until(lambda: all(map(has_ended, children)))


def questions(count: int) -> list[tuple[str, Fields]]:
    kinds = itertools.islice(itertools.cycle(QUESTIONS), count)
    return [
        (kind, {"queue": mmc(3, 0.7), "simulation": {"customers": 30_000, "seed": seed}} | QUESTIONS[kind])
        for seed, kind in enumerate(kinds)
    ]


def undisturbed(kind: str, body: Fields) -> Any:
    """The whole job in this process, with no store and no workers."""
    return json.loads(planning.simulate(parse(REQUEST_OF_KIND[kind], body)).model_dump_json())


def disturb(deployment: Deployment, jobs: int, kills: int, seed: int) -> Outcome:
    chance, asked, ids = random.Random(seed), questions(jobs), list[str]()
    targets = list(itertools.islice(itertools.cycle(deployment.targets), kills))
    chance.shuffle(targets)
    for number, target in enumerate(targets, start=1):
        for kind, body in asked[len(ids) : jobs * number // kills]:
            key = {"Idempotency-Key": str(len(ids))}
            ids.append(deployment.ask("POST", f"/v1/simulations{ROUTES[kind]}", json=body, headers=key)["id"])
        wait_until(lambda: deployment.ask("GET", f"/v1/jobs/{ids[-1]}")["progress"] > 0)
        time.sleep(chance.uniform(0, 0.1))
        deployment.kill_and_restart(target, chance)

    expected = [undisturbed(*question) for question in asked]
    ended = [deployment.ask("GET", f"/v1/jobs/{job_id}", params={"wait": 280}) for job_id in ids]
    succeeded = [(job, result) for job, result in zip(ended, expected, strict=True) if job["status"] == "succeeded"]
    different = sum(job[RESULT_FIELD[job["kind"]]] != result for job, result in succeeded)
    listed = deployment.ask("GET", "/v1/jobs", params={"limit": 1000})["items"]
    return Outcome(Counter(targets), jobs - len(succeeded), different, len({job["id"] for job in listed} - set(ids)))


def main(store: str = "sqlite", jobs: str = "200", kills: str = "32", seed: str = "1") -> None:
    if store not in ("sqlite", "postgresql"):
        sys.exit(__doc__)
    began = time.monotonic()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = stack.enter_context(closing(Postgres())) if store == "postgresql" else None
        outcome = disturb(stack.enter_context(closing(Deployment(folder, postgres))), int(jobs), int(kills), int(seed))
        logs = "".join(path.read_text() for path in folder.glob("*.log"))
    hits = [logs.count(line) for line in ("A worker died", "Took over a task", "Traceback")]
    killed = ", ".join(f"{target} {count}" for target, count in sorted(outcome.kills.items()))
    counts = [outcome.lost, outcome.different, outcome.extra]
    print_table(
        ["store", "jobs", "kills", "lost", "different", "made twice", "died on a task", "taken over", "faults", "time"],
        [[store, jobs, killed, *counts, *hits, f"{time.monotonic() - began:.0f} s"]],
    )
    sys.exit(any(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
