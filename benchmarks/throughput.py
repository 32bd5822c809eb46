"""Requests per second of `/v1/queues/mmc`, beside a bare FastAPI route that echoes the same body. It needs wrk."""

import re
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fastapi import FastAPI
from pydantic import BaseModel

from benchmarks.common import print_table
from benchmarks.processes import Server, wait_until

PATH = "/v1/queues/mmc"
SECONDS, ROUNDS = 4, 4
# No body comes twice, so no cache could help.
SCRIPT = """
request = function()
  local servers = math.random(2, 200)
  local rate = 20 * servers * (0.5 + 0.48 * math.random())
  local body = string.format('{"arrival_rate": %.9f, "service_rate": 20, "servers": %d}', rate, servers)
  return wrk.format("POST", nil, {["Content-Type"] = "application/json"}, body)
end
"""

bare = FastAPI()


class Body(BaseModel):
    arrival_rate: float
    service_rate: float
    servers: int


@bare.post(PATH)
async def echo(body: Body) -> Body:
    return body


@contextmanager
def bare_server() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["--port", str(port), "--no-access-log", "--log-level", "warning", "--no-proxy-headers"]
    with subprocess.Popen([sys.executable, "-m", "uvicorn", "benchmarks.throughput:bare", *options]) as process:
        try:
            wait_until(lambda: _listens(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def rate(url: str, script: Path) -> float:
    command = ["wrk", "--threads=1", "--connections=16", f"--duration={SECONDS}s", f"--script={script}", url + PATH]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = re.search(r"Requests/sec: +([\d.]+)", report)
    assert found, report
    assert "Non-2xx" not in report, report
    return float(found[1])


def main() -> None:
    if not shutil.which("wrk"):
        sys.exit("This benchmark needs wrk. On Debian: apt-get install wrk.")
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder), 1)) as server, bare_server() as peer:
        (script := Path(folder, "bodies.lua")).write_text(SCRIPT)
        server.wait_until_ready()
        turns = [(rate(server.url, script), rate(peer, script)) for _ in range(ROUNDS)]
    ours, theirs = map(max, zip(*turns, strict=True))
    print_table(
        ["requests a second", "bare FastAPI", "ratio"], [[f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.2f}"]]
    )


if __name__ == "__main__":
    main()
