"""The service as real processes on loopback, for tests and benchmarks."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import httpx
import psutil

Value = TypeVar("Value")

# Only a hang reaches this. The very first start compiles the simulator.
PATIENCE_SECONDS = 300


def wait_until(condition: Callable[[], Value | None]) -> Value:
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "What was waited for never happened."
        time.sleep(0.02)
    return value


def has_ended(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.status() == psutil.STATUS_ZOMBIE)
    return True


def kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    wait_until(lambda: all(map(has_ended, processes)))


def command(*arguments: object, **variables: str) -> dict[str, Any]:
    """Keywords for `subprocess` that run `sojourn`, untouched by the settings of whoever runs this."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SOJOURN_")}
    return {"args": [sys.executable, "-m", "sojourn", *map(str, arguments)], "env": inherited | variables}


class Command:
    """A running `sojourn` command, with its log in a file of `folder`."""

    def __init__(self, folder: Path, *arguments: object, **variables: str) -> None:
        self._log_file = folder / f"{time.time_ns()}.log"
        with self._log_file.open("w") as log:
            run = command(*arguments, **variables)
            self.process: subprocess.Popen[bytes] = subprocess.Popen(
                **run, stdout=log, stderr=log, start_new_session=True
            )

    @property
    def log(self) -> str:
        return self._log_file.read_text()

    def wait_for_line(self, pattern: str) -> re.Match[str]:
        def search() -> re.Match[str] | None:
            assert self.process.poll() is None, self.log
            return re.search(pattern, self.log)

        return wait_until(search)

    def workers(self) -> list[psutil.Process]:
        """The processes of the simulation workers and of the solver."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                found += [child] if "--multiprocessing-fork" in child.cmdline() else []
        return found

    def close(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()


class Server(Command):
    """A `sojourn serve` process, and a client of it."""

    def __init__(self, folder: Path, workers: int, **variables: str) -> None:
        self.data_dir = folder / "data"
        super().__init__(folder, "serve", "--port", 0, "--data-dir", self.data_dir, "--workers", workers, **variables)
        self.url = self.wait_for_line(r'listening on (http[^\s"]+)[\s"]')[1]
        self.client = httpx.Client(base_url=self.url, timeout=PATIENCE_SECONDS, trust_env=False)

    def wait_until_ready(self, workers: int = 1) -> None:
        wait_until(lambda: self.client.get("/ready").json().get("workers", 0) >= workers)

    def close(self) -> None:
        self.client.close()
        super().close()
