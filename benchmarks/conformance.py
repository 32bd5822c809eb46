"""Schemathesis over every route: no 5xx, no answer outside the schema, no hang, and no error in the server's log.

    python -m benchmarks.conformance [--requests 50000] [--seed 1]

In each round, a route gets requests that fit its schema, some that do not, and variants of those that it has accepted.
The exit status is 1 if anything was found.
"""

import argparse
import json
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import hypothesis
import requests
import schemathesis
from schemathesis import APIOperation, Case, GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from benchmarks.common import print_table
from benchmarks.processes import Server
from benchmarks.variants import Variants

CHECKS: list[Any] = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
# A route's requests in a round of size 1. Hypothesis starts with its simplest, so a long run has larger rounds.
POSITIVE, NEGATIVE, VARIANTS = 10, 2, 20
LARGEST_ROUND = 4
HANG_SECONDS = 30
JOB_SECONDS = 0.25
# Extreme numbers often ask for heavy work. These limits end it sooner, by the same means as the usual ones.
SETTINGS = {
    "SOJOURN_LIMIT_SOLVE_SECONDS": "2",
    "SOJOURN_LIMIT_WAIT_SECONDS": "1",
    "SOJOURN_ACCESS_LOG": "false",
    "SOJOURN_LOG_FORMAT": "json",
}

Operation = APIOperation[Any, Any, Any, Any]


class Run:
    def __init__(self, url: str, seed: int) -> None:
        self.statuses: Counter[int] = Counter()
        self.faults = 0
        self.slowest = 0.0
        self._session = requests.Session()
        self._session.trust_env = False
        self._chance = random.Random(seed)
        self._variants = Variants(self._chance)
        self._ids: dict[str, list[str]] = {"job_id": [], "trace_id": []}
        document = self._session.get(f"{url}/openapi.json").json()
        self._schema = schemathesis.openapi.from_dict(document)
        self._url = url
        self.operations: list[Operation] = []
        for path, methods in document["paths"].items():
            for method, described in methods.items():
                self.operations.append(operation := self._schema[path][method])
                for media_type, content in described.get("requestBody", {}).get("content", {}).items():
                    example = content["examples"]["example"]["value"]
                    self._variants.note(path, example, accepted=True)
                    self._send(operation.Case(body=example, media_type=media_type))

    def round(self, operation: Operation, size: int) -> None:
        for case in self._generate(operation, GenerationMode.POSITIVE, size * POSITIVE):
            for name in case.path_parameters.keys() & self._ids.keys():
                if self._ids[name] and self._chance.random() < 0.5:
                    case.path_parameters[name] = self._chance.choice(self._ids[name])
            self._send(case, learn=True)
        if operation.body or operation.query or operation.path_parameters:
            for case in self._generate(operation, GenerationMode.NEGATIVE, size * NEGATIVE):
                self._send(case)
        for body in operation.body:
            for _ in range(size * VARIANTS):
                case = operation.Case(body=self._variants.draw(operation.path), media_type=body.media_type)
                self._send(case, learn=True)

    def _generate(self, operation: Operation, mode: GenerationMode, count: int) -> list[Case[Any]]:
        cases: list[Case[Any]] = []

        @hypothesis.seed(self._chance.getrandbits(64))
        @hypothesis.settings(
            max_examples=count,
            database=None,
            deadline=None,
            phases=[hypothesis.Phase.generate],
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(operation.as_strategy(generation_mode=mode))
        def collect(case: Case[Any]) -> None:
            cases.append(case)

        with suppress(hypothesis.errors.Unsatisfiable):
            collect()
        return cases

    def _send(self, case: Case[Any], *, learn: bool = False, origin: Case[Any] | None = None) -> Any:
        """Returns the answer, if it is JSON. `origin` is the request that is to blame for a fault."""
        began = time.monotonic()
        try:
            response = case.call(base_url=self._url, session=self._session, timeout=HANG_SECONDS)
        except (requests.Timeout, requests.ConnectionError, FailureGroup) as error:
            self.statuses[0] += 1
            return self._report(origin or case, f"No answer: {error!r}")
        self.statuses[response.status_code] += 1
        self.slowest = max(self.slowest, seconds := time.monotonic() - began)
        try:
            case.validate_response(response, checks=CHECKS)
        except FailureGroup as failures:
            self._report(origin or case, f"{[str(each)[:400] for each in failures.exceptions]} {response.text[:300]}")
        answer: Any = response.json() if response.content.startswith(b"{") else None
        if response.status_code == 201:
            self._ids["trace_id"].append(answer["id"])
        if response.status_code == 202:
            self._follow(answer["id"], case)
            seconds = time.monotonic() - began
        if learn and isinstance(case.body, dict | str):
            # The variants of a slow request are slow too, and would soon take up the whole run.
            accepted = response.status_code < 300 and seconds < JOB_SECONDS
            self._variants.note(case.operation.path, case.body, accepted=accepted)
        return answer

    def _follow(self, job_id: str, origin: Case[Any]) -> None:
        """Gives a job a moment to end, and then makes way for the next."""
        self._ids["job_id"].append(job_id)
        at = {"job_id": job_id}
        look = self._schema["/v1/jobs/{job_id}"]["get"].Case(path_parameters=at, query={"wait": JOB_SECONDS})
        job = self._send(look, origin=origin) or {}
        if job.get("status") in ("queued", "running"):
            self._send(self._schema["/v1/jobs/{job_id}/cancel"]["post"].Case(path_parameters=at), origin=origin)
        elif (job.get("error") or {}).get("status", 0) >= 500:
            self._report(origin, f"The job failed: {job['error']}")

    def _report(self, case: Case[Any], fault: str) -> None:
        self.faults += 1
        request = json.dumps({"parameters": case.path_parameters | case.query, "body": case.body}, default=repr)
        print(f"FAULT {case.operation.label} {request}\n  {fault}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--requests", type=int, default=50_000, help="at least this many, in whole rounds")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder), 1, **SETTINGS)) as server:
        server.wait_until_ready()
        run, logged = Run(server.url, options.seed), Counter[str]()
        size = min(1 + options.requests // 10_000, LARGEST_ROUND)
        while run.statuses.total() < options.requests:
            for operation in run.operations:
                run.round(operation, size)
                for line in server.log.splitlines(keepends=True)[logged.total() :]:
                    logged[level := json.loads(line)["level"] if line.startswith("{") else "text"] += 1
                    if level != "info":
                        print(f"LOG {operation.label} {line}", end="", flush=True)
            print(f"{run.statuses.total():,} requests, {run.faults} faults", file=sys.stderr)
    statuses = ", ".join(f"{count:,} × {status}" for status, count in sorted(run.statuses.items()))
    print_table(
        ["routes", "requests", "statuses", "slowest", "faults", "errors in the log"],
        [
            [
                len(run.operations),
                f"{run.statuses.total():,}",
                statuses,
                f"{run.slowest:.1f} s",
                run.faults,
                logged["error"],
            ]
        ],
    )
    return 1 if run.faults or logged["error"] else 0


if __name__ == "__main__":
    sys.exit(main())
