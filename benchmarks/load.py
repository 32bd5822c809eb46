"""A cheap request while the service is busy, and the server's memory over many requests. All on loopback.

    python -m benchmarks.load [--samples 3000] [--requests 200000] [--workers CPUS]

The exit status is 1 unless the busy p99 is within 10 times the idle one, and memory is flat.
"""

import argparse
import http.client
import json
import os
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from socket import SHUT_RDWR
from urllib.parse import urlsplit

import numpy as np
import psutil

from benchmarks.common import mmc, print_table
from benchmarks.processes import Server, wait_until

KEY = "a-key-for-this-benchmark"
PAUSE_SECONDS = 0.002
MOST_SLOWDOWN = 10
# Over the last nine tenths of 200,000 requests, a leak of 24 bytes a request would show.
MOST_GROWTH_BYTES = 4 * 2**20

ENDLESS_JOB = {"queue": mmc(4), "simulation": {"customers": 10**9, "warmup": 0, "replications": 10}}
HEAVY_SOLVE = {
    "queue": mmc(200, patience={"type": "exponential", "mean": 5}),
    "vary": "arrival_rate",
    "range": {"start": 150, "stop": 240, "step": 0.01},
}
LARGE_BODY = b'{"uniforms": [' + b"0.123456789012345, " * 5_000_000 + b"0.5]}"


class Client:
    """One connection. `http.client` adds far less to a request's time than other clients do."""

    def __init__(self, server: Server) -> None:
        self.connection = http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=300)
        self.connection.connect()

    def send(self, method: str, path: str, body: object = None, key: str = KEY) -> tuple[int, bytes]:
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {key}"}
        self.connection.request(method, path, data, headers)
        response = self.connection.getresponse()
        return response.status, response.read()

    def cheap(self, index: int) -> int:
        body = {"arrival_rate": 7 + index / 1e6, "service_rate": 1, "servers": 10}
        return self.send("POST", "/v1/queues/mmc", body)[0]

    def await_metric(self, line: str) -> None:
        wait_until(lambda: line.encode() in self.send("GET", "/metrics")[1])


def latencies(client: Client, samples: int) -> list[float]:
    """The median, the p99 and the largest, in milliseconds."""
    times = []
    for index in range(samples):
        time.sleep(PAUSE_SECONDS)
        began = time.perf_counter()
        assert client.cheap(index) == 200
        times.append(1000 * (time.perf_counter() - began))
    return [float(each) for each in np.percentile(times, [50, 99, 100])]


@contextmanager
def repeating(server: Server, path: str, body: object) -> Iterator[None]:
    """Keeps one such request under way, and hangs up on the last."""
    client, ended = Client(server), threading.Event()

    def repeat() -> None:
        with suppress(OSError, http.client.HTTPException):
            while not ended.is_set():
                client.send("POST", path, body)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
        assert thread.is_alive(), f"The requests to {path} broke off."
    finally:
        ended.set()
        client.connection.sock.shutdown(SHUT_RDWR)
        thread.join()


def stays_quick(server: Server, workers: int, samples: int) -> bool:
    client = Client(server)
    client.await_metric('sojourn_solves{state="running"} 0')
    client.await_metric(f'sojourn_workers{{state="idle"}} {workers}')
    latencies(client, samples // 10)
    rows = {"idle": latencies(client, samples)}
    jobs = [json.loads(client.send("POST", "/v1/simulations", ENDLESS_JOB)[1])["id"] for _ in range(workers)]
    client.await_metric(all_busy := f'sojourn_workers{{state="busy"}} {workers}')
    with repeating(server, "/v1/sweeps", HEAVY_SOLVE):
        client.await_metric('sojourn_solves{state="running"} 1')
        rows["every worker busy, and a heavy solve"] = busy = latencies(client, samples)
        with repeating(server, "/v1/random/tests", LARGE_BODY):
            rows[f"those, and bodies of {len(LARGE_BODY) / 2**20:.0f} MiB"] = latencies(client, samples)
    client.await_metric(all_busy)
    for job in jobs:
        client.send("DELETE", f"/v1/jobs/{job}")
    idle = rows["idle"][1]
    print_table(
        ["/v1/queues/mmc", "median, ms", "p99, ms", "largest, ms", "p99 over idle"],
        [[name, *(f"{each:.2f}" for each in row), f"{row[1] / idle:.1f}"] for name, row in rows.items()],
    )
    return busy[1] <= MOST_SLOWDOWN * idle


def stays_flat(server: Server, requests: int) -> bool:
    """No two requests are alike, and one in five is refused, so that a cache or a label that grows would show."""
    client, process, statuses = Client(server), psutil.Process(server.process.pid), Counter[int]()
    sizes = {}
    for index in range(1, requests + 1):
        match index % 20:
            case 0:
                status = client.send("GET", f"/v1/jobs/{index}")[0]
            case 1:
                status = client.send("GET", f"/v1/limits/{index}", key=str(index))[0]
            case 2:
                status = client.send("POST", "/v1/queues/mm1", {f"field_{index}": 1})[0]
            case 3:
                status = client.send("POST", "/v1/queues", {"queue": mmc(index, 1.5)})[0]
            case _:
                status = client.cheap(index)
        statuses[status] += 1
        if index % (requests // 10) == 0:
            sizes[index] = process.memory_info().rss
    assert statuses.keys() == {200, 401, 404, 422}, statuses
    print_table(
        ["requests", "the server's memory, MiB"], [[f"{at:,}", f"{size / 2**20:.1f}"] for at, size in sizes.items()]
    )
    first, *later = sizes.values()
    return bool(max(later) - first <= MOST_GROWTH_BYTES)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=3_000, help="for each p99; 0 leaves that part out")
    parser.add_argument("--requests", type=int, default=200_000, help="for the memory; 0 leaves that part out")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Server(Path(folder), options.workers, SOJOURN_API_KEYS=KEY)) as server,
    ):
        server.wait_until_ready()
        is_flat = not options.requests or stays_flat(server, options.requests)
        is_quick = not options.samples or stays_quick(server, options.workers, options.samples)
    return 0 if is_flat and is_quick else 1


if __name__ == "__main__":
    sys.exit(main())
