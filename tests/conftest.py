"""Real servers for the tests, each on a free loopback port and with a data directory of its own, and a PostgreSQL."""

import os
from contextlib import ExitStack, closing

import pytest

from benchmarks.postgres import NOT_INSTALLED, Postgres, installed_programs
from benchmarks.processes import PATIENCE_SECONDS, Command, Server, command, wait_until

__all__ = ["PATIENCE_SECONDS", "STORES", "Server", "command", "skip_outside_ci", "wait_until"]

STORES = ("sqlite", "postgresql")


def skip_outside_ci(reason):
    """Skips a test whose program is not installed, except in CI, where that is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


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


@pytest.fixture(scope="session")
def postgres():
    if not installed_programs():
        skip_outside_ci(NOT_INSTALLED)
    # A test may kill it, but none cuts the power.
    with closing(Postgres(fsync="off")) as started:
        yield started


@pytest.fixture(params=STORES)
def database_url(request):
    """Runs a test on each store: with None, and with the URL of an empty database."""
    return request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None


@pytest.fixture
def start_server(tmp_path):
    """Starts servers that a test may stop or harm. They share one data directory, so a second one is a restart."""
    with ExitStack() as stack:
        yield lambda workers=1, **variables: stack.enter_context(closing(Server(tmp_path, workers, **variables)))


@pytest.fixture
def start_worker(tmp_path):
    """Starts `sojourn worker` with one simulation worker, and does not wait for it."""
    with ExitStack() as stack:
        yield lambda url: stack.enter_context(
            closing(Command(tmp_path, "worker", "--workers", 1, SOJOURN_DATABASE_URL=url))
        )
