"""A throwaway server of the PostgreSQL that is installed on this machine, for the tests and benchmarks that harm it."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import psutil
import psycopg

from benchmarks.processes import PATIENCE_SECONDS, kill, wait_until

NOBODY = 65_534
NOT_INSTALLED = "This needs PostgreSQL: install postgresql, from Debian, Ubuntu or conda-forge, or put initdb on PATH."
INITDB_OPTIONS = ("--username=sojourn", "--auth=scram-sha-256", "--pwfile=password", "--encoding=UTF8", "--no-locale")


def installed_programs() -> Path | None:
    """The folder of PostgreSQL's server programs, which Debian and Ubuntu keep off the PATH."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(initdb).resolve().parent if initdb else None


class Postgres:
    """A PostgreSQL with a password, on a free loopback port. `close` deletes it."""

    def __init__(self, **settings: str) -> None:
        self._programs = installed_programs() or sys.exit(NOT_INSTALLED)
        self.password = secrets.token_hex(12)
        self._folder = Path(tempfile.mkdtemp(prefix="sojourn-postgres-"))
        self._as_user: dict[str, Any] = {"cwd": self._folder}
        if sys.platform != "win32" and os.geteuid() == 0:  # PostgreSQL will not run as root
            os.chown(self._folder, NOBODY, NOBODY)
            self._as_user |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        settings |= {"port": str(self.port), "listen_addresses": "127.0.0.1", "unix_socket_directories": ""}
        self._options = [f"--{name}={value}" for name, value in settings.items()]
        (self._folder / "password").write_text(self.password)
        (self._folder / "password").chmod(0o644)
        initdb = [str(self._programs / "initdb"), *INITDB_OPTIONS, "--no-sync", "data"]
        subprocess.run(initdb, stdout=subprocess.DEVNULL, check=True, **self._as_user)
        self.start()

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://sojourn:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self) -> str:
        """The URL of an empty database."""
        name = f"store_{secrets.token_hex(6)}"
        query(self.url(), f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self) -> None:
        with (self._folder / "log").open("a") as log:
            arguments = [str(self._programs / "postgres"), "-D", "data", *self._options]
            self.process = subprocess.Popen(arguments, stdout=log, stderr=log, **self._as_user)
        wait_until(self._answers)

    def _answers(self) -> bool:
        assert self.process.poll() is None, (self._folder / "log").read_text()
        return psycopg.pq.PGconn.ping(self.url().encode()) == psycopg.pq.Ping.OK

    def crash(self) -> None:
        """`kill -9` of all its processes. It is halted first, so that it makes no new one meanwhile."""
        main = psutil.Process(self.process.pid)
        main.suspend()
        kill([*main.children(), main])
        self.process.wait()

    def close(self) -> None:
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait(PATIENCE_SECONDS)
        shutil.rmtree(self._folder)


def query(url: str, statement: str) -> list[tuple[Any, ...]]:
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []
