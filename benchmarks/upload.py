"""Uploads logs to a real server over HTTP, beside pandas reading the same files.

`python3 scripts/run.py benchmark upload 1` leaves out the log of ten million rows.
"""

import gzip
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import pandas as pd
import polars as pl
import psutil

from benchmarks.common import print_table
from benchmarks.processes import Server
from sojourn.model import limits

MILLION = 10**6
ISO, LOCAL = "%Y-%m-%dT%H:%M:%S%.6fZ", "%d.%m.%Y %H:%M:%S%.3f"
SMALL_QUESTION = {"arrival_rate": 8, "service_rate": 1, "servers": 10}


def requests(rows: int, spelling: str | None) -> pl.DataFrame:
    """Without a spelling, the timestamps are seconds since 1970."""
    random = np.random.default_rng(0)
    microseconds = pl.Series((1.7e15 + np.cumsum(random.exponential(1e4, rows))).astype(np.int64))
    stamps = microseconds.cast(pl.Datetime("us")).dt.strftime(spelling) if spelling else (microseconds / 1e6).round(3)
    return pl.DataFrame(
        {
            "timestamp": stamps,
            "duration_ms": random.lognormal(3.5, 1, rows).round(2),
            "endpoint": pl.Series(["/search", "/cart", "/login"]).gather(random.integers(3, size=rows)),
            "status": 200,
        }
    )


# How to write each kind of file, and how pandas reads it when it is told everything.
KINDS: dict[str, tuple[Callable[[int, Path], None], Callable[[Path], Any]]] = {
    "CSV, ISO times": (
        lambda rows, path: requests(rows, ISO).write_csv(path),
        lambda path: pd.to_datetime(pd.read_csv(path)["timestamp"], format="ISO8601"),
    ),
    "CSV, epoch seconds": (
        lambda rows, path: requests(rows, None).write_csv(path),
        lambda path: pd.to_datetime(pd.read_csv(path)["timestamp"], unit="s"),
    ),
    "CSV, German dates and decimals": (
        lambda rows, path: requests(rows, LOCAL).write_csv(path, separator=";", decimal_comma=True),
        lambda path: pd.to_datetime(
            pd.read_csv(path, sep=";", decimal=",")["timestamp"], format="%d.%m.%Y %H:%M:%S.%f"
        ),
    ),
    "JSON Lines": (
        lambda rows, path: requests(rows, ISO).write_ndjson(path),
        lambda path: pd.to_datetime(pd.read_json(path, lines=True, dtype=False)["timestamp"], format="ISO8601"),
    ),
}


def send(client: httpx.Client, path: Path) -> httpx.Response:
    with path.open("rb") as file:
        return client.post("/v1/traces", content=iter(partial(file.read, 2**20), b""))


def upload(client: httpx.Client, path: Path, rows: int) -> None:
    answer = send(client, path).raise_for_status().json()
    assert answer["rows"] == rows


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def watched(
    work: Callable[[], object], client: httpx.Client, service: psutil.Process
) -> tuple[float, int, list[float]]:
    """The time that it takes, the service's peak memory, and how long small requests take meanwhile."""
    done, memory, delays = threading.Event(), [0], []

    def watch() -> None:
        processes = [service, *service.children(recursive=True)]
        while not done.wait(0.02):
            memory.append(sum(process.memory_info().rss for process in processes))
            delays.append(seconds(lambda: client.post("/v1/queues/mmc", json=SMALL_QUESTION).raise_for_status()))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        return seconds(work), max(memory), delays
    finally:
        done.set()
        watcher.join()


def beside_pandas(client: httpx.Client, path: Path) -> Iterator[list[str]]:
    for kind, (write, read) in KINDS.items():
        write(MILLION, path)
        rounds = [(seconds(partial(upload, client, path, MILLION)), seconds(partial(read, path))) for _ in range(3)]
        ours, theirs = np.min(rounds, axis=0)
        yield [kind, f"{path.stat().st_size / 1e6:.0f}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"]


def by_size(client: httpx.Client, service: psutil.Process, path: Path, millions: int) -> Iterator[list[str]]:
    first = None
    for rows in sorted({MILLION, millions * MILLION}):
        requests(rows, ISO).write_csv(path)
        time_taken, memory, delays = watched(partial(upload, client, path, rows), client, service)
        first = first or time_taken
        others = f"{len(delays)}: median {np.median(delays) * 1e3:.0f} ms, slowest {max(delays) * 1e3:.0f} ms"
        cost = [f"{time_taken:.2f}", f"{time_taken / first:.1f}", f"{memory / 2**30:.2f}"]
        yield [f"{rows:,}", f"{path.stat().st_size / 1e6:.0f}", *cost, others]


def refusal(client: httpx.Client, path: Path) -> str:
    path.write_bytes(gzip.compress(b"1,1\n" * 2**22) * (100 * limits.TRACE_BYTES // 2**24))
    start = time.perf_counter()
    code = send(client, path).json()["code"]
    return f"A gzip file that unpacks to 100 times the limit gets `{code}` in {time.perf_counter() - start:.1f} s."


def main(millions: str = "10") -> None:
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder), 1)) as server:
        client, service, path = server.client, psutil.Process(server.process.pid), Path(folder, "log")
        server.wait_until_ready()
        print_table(["a million rows", "MB", "upload, s", "pandas, s", "ratio"], beside_pandas(client, path))
        header = ["rows", "MB", "upload, s", "× the million", "peak memory, GiB", "other requests meanwhile"]
        print_table(header, by_size(client, service, path, int(millions)))
        print(refusal(client, path))


if __name__ == "__main__":
    main(*sys.argv[1:])
