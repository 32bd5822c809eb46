"""What the experiments share: posting a request, waiting for a job, and printing theory beside simulation."""

import argparse
import inspect
import math
import os
import statistics
import sys
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import httpx

Json = dict[str, Any]

SEED = 1
POLL_SECONDS = 30
# Student's t for the mean of ten independent runs, by confidence.
RUNS = 10
STUDENT = {0.9: 1.833, 0.95: 2.262}


class Refused(Exception):
    """The service answered, but not with a result."""


class Service:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def post(self, path: str, body: Json) -> Json:
        return self._read(self._client.post(path, json=body))

    def simulate(self, body: Json, path: str = "/v1/simulations", /, **simulation: float) -> Json:
        """Submits a seeded job, waits for it to end, and returns its result: a solution, or a sweep."""
        job = self.post(path, body | {"simulation": {"seed": SEED} | simulation})
        while job["status"] in ("queued", "running"):
            job = self._read(self._client.get(f"/v1/jobs/{job['id']}", params={"wait": POLL_SECONDS}))
        self._client.delete(f"/v1/jobs/{job['id']}")  # or the service would keep it
        if job["status"] != "succeeded":
            raise Refused(job["error"]["detail"] if job.get("error") else f"The job was {job['status']}.")
        result: Json = job.get("solution") or job["sweep"]
        for warning in result.get("warnings", []):
            if warning["code"] != "no_interval":  # `repeat` makes its own
                print(f"The simulation warns: {warning['detail']}", file=sys.stderr)
        return result

    def repeat(self, body: Json, **simulation: float) -> list[Json]:
        """Ten runs with seeds of their own, for a statistic to which the service gives no interval."""
        return [self.simulate(body, seed=SEED + run, replications=1, **simulation) for run in range(RUNS)]

    @staticmethod
    def _read(response: httpx.Response) -> Json:
        if response.status_code == httpx.codes.UNAUTHORIZED:
            raise Refused("The service needs a key. Set SOJOURN_API_KEY to one that it accepts.")
        if "json" not in response.headers.get("Content-Type", ""):
            raise Refused(f"{response.url} answered {response.status_code} without JSON. Is that a Sojourn service?")
        answer: Json = response.json()
        if response.is_error:
            raise Refused(f"{response.url} answered {response.status_code}: {answer.get('detail')}")
        return answer


class Row(NamedTuple):
    label: str
    theory: float
    source: str
    """The service's `accuracy`, or how the script itself worked the number out."""
    simulated: float
    half_width: float
    relation: Literal["=", "<", ">"] = "="
    """Where the theory is only a bound: on which side of it the truth lies."""

    def misses(self) -> bool:
        """Whether the whole interval contradicts the theory, by more than rounding."""
        excess = self.simulated - self.theory
        return {"=": abs(excess), "<": excess, ">": -excess}[self.relation] > self.half_width + 1e-9


class Table(NamedTuple):
    title: str
    rows: list[Row]
    confidence: float = 0.95


def pick(metrics: Json, path: str) -> float:
    """The number at a path such as `response_time/mean` or `number_in_system/pmf/0`."""
    found: Any = metrics
    for step in path.split("/"):
        found = found[int(step) if isinstance(found, list) else step]
    return float(found)


def measured(simulated: Json, path: str) -> tuple[float, float]:
    """A metric and its half-width, from a simulated solution or from one of its stations or classes."""
    return pick(simulated["metrics"], path), pick(simulated["half_widths"], path)


def compare(label: str, path: str, theory: Json, simulated: Json) -> Row:
    """One metric of the service's two solutions."""
    return Row(label, pick(theory["metrics"], path), f"service, {theory['accuracy']}", *measured(simulated, path))


def interval(values: Sequence[float], confidence: float = 0.95) -> tuple[float, float]:
    """The mean of ten independent values, and its half-width."""
    assert len(values) == RUNS
    return statistics.fmean(values), STUDENT[confidence] * statistics.stdev(values) / math.sqrt(RUNS)


def show(table: Table) -> None:
    width = max(len(table.title), *(len(row.label) + 2 for row in table.rows))
    print(f"\n{table.title:{width}}  {'theory':>9}  {'simulated':>9} +- {f'({table.confidence:.0%})':8}  theory from")
    for row in table.rows:
        theory = f"{row.relation.strip('=')} {row.theory:.4f}"
        half_width = f"{row.half_width:.4f}{' *' * row.misses()}"
        print(f"{'  ' + row.label:{width}}  {theory:>9}  {row.simulated:9.4f} +- {half_width:8}  {row.source}")
    if any(row.misses() for row in table.rows):
        print(f"  * misses the theory, as {1 - table.confidence:.0%} of such intervals do by chance")


def main(*experiments: Callable[[Service], list[Table]]) -> None:
    """Runs experiments against the service that the command line or the environment names."""
    parser = argparse.ArgumentParser(description="Prints theory beside simulation. A key comes from SOJOURN_API_KEY.")
    default = os.environ.get("SOJOURN_URL") or "http://127.0.0.1:8000"
    parser.add_argument("url", nargs="?", default=default, help="of the service; by default SOJOURN_URL or %(default)s")
    url = parser.parse_args().url
    key = os.environ.get("SOJOURN_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=2 * POLL_SECONDS) as client:
            for run in experiments:
                print(f"{'=' * 100}\n{inspect.getdoc(inspect.getmodule(run))}", flush=True)
                for table in run(Service(client)):
                    show(table)
                print()
    except (httpx.UnsupportedProtocol, httpx.InvalidURL):
        sys.exit(f"{url!r} is not a URL such as http://127.0.0.1:8000.")
    except httpx.TransportError as error:
        sys.exit(f"No service answers at {url} ({error}). Start one with: python3 scripts/run.py serve")
    except Refused as refusal:
        sys.exit(str(refusal))
