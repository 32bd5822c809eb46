"""Real servers for the tests, each on a free loopback port and with a data directory of its own."""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import httpx
import psutil
import pytest

# Only a hang reaches this. The very first start compiles the simulator.
PATIENCE_SECONDS = 300


def wait_until(condition):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "What the test waits for never happened."
        time.sleep(0.02)
    return value


def command(*arguments, **variables):
    """Keywords for `subprocess` that run `sojourn`, untouched by the settings of whoever runs the tests."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SOJOURN_")}
    return {"args": [sys.executable, "-m", "sojourn", *map(str, arguments)], "env": inherited | variables}


class Server:
    """A `sojourn serve` process, and a client of it."""

    def __init__(self, folder, workers):
        self.data_dir = folder / "data"
        self._log_file = folder / f"{time.time_ns()}.log"
        serve = command("serve", "--port", 0, "--data-dir", self.data_dir, "--workers", workers)
        with self._log_file.open("w") as log:
            self.process = subprocess.Popen(**serve, stdout=log, stderr=log, start_new_session=True)
        self.url = wait_until(self._announced_url)
        self.client = httpx.Client(base_url=self.url, timeout=PATIENCE_SECONDS, trust_env=False)

    @property
    def log(self):
        return self._log_file.read_text()

    def workers(self):
        """The processes of the simulation workers and of the solver."""
        children = psutil.Process(self.process.pid).children()
        running = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
        return [child for child in running if "--multiprocessing-fork" in child.cmdline()]

    def close(self):
        self.client.close()
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()

    def _announced_url(self):
        assert self.process.poll() is None, self.log
        found = re.search(r"listening on (\S+)\n", self.log)
        return found and found[1]


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The server that most tests share. Its workers may still be starting, so its first jobs may queue."""
    with closing(Server(tmp_path_factory.mktemp("service"), workers=2)) as shared:
        yield shared


@pytest.fixture(scope="session")
def service_url(server):
    return server.url


@pytest.fixture(scope="session")
def client(server):
    return server.client


@pytest.fixture
def start_server(tmp_path):
    """Starts servers that a test may stop or harm. They share one data directory, so a second one is a restart."""
    with ExitStack() as stack:
        yield lambda workers=1: stack.enter_context(closing(Server(tmp_path, workers)))
