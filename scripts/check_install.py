"""Installs Sojourn outside the checkout, from a wheel and from a git URL, and uses it as a service's user would.

That user has no home, cannot write to the installation, and is `nobody` when root runs this. The git URL gives the last
commit. It needs POSIX and takes about two minutes, one of them to compile the simulator.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parent.parent
LOG = (ROOT / "examples" / "bursty.csv").read_bytes()
TARGETS = [{"metric": "waiting_time", "percentile": 99, "max": 1}]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
NOBODY = 65_534
IS_ROOT = os.geteuid() == 0
SYSTEM_PYTHON = "/usr/bin/python3"
# Bytecode for these takes a fraction of the time that pip would spend on every file.
IN_USE = "import matplotlib.figure, polars, sojourn.api.app, sojourn.cli, sojourn.simulation.worker"


def require(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"In the installed copy, {fault}.")


def fetch(url: str, body: bytes | None = None) -> bytes:
    with DIRECT.open(urllib.request.Request(url, body, {"Content-Type": "application/json"}), timeout=600) as answer:
        return bytes(answer.read())


def check_pages(url: str) -> None:
    for page in ("/", "/docs"):
        links = re.findall(r'(?:src|href)="(?:\./)?((?:docs/)?assets/[^"]+)"', fetch(url + page).decode())
        require(links and all(fetch(f"{url}/{link}") for link in links), f"{page} lacks its assets")
    for source in (ROOT / "service" / "sojourn" / "web").glob("*.js"):
        require(fetch(f"{url}/assets/{source.name}"), f"{source.name} is empty")
    require("/v1/sizing" in json.loads(fetch(f"{url}/openapi.json"))["paths"], "the specification lacks a route")


def check_answers(url: str) -> None:
    trace = json.loads(fetch(f"{url}/v1/traces", LOG))
    fitted, replay = (json.dumps({"queue": trace[name], "targets": TARGETS}).encode() for name in ("fitted", "replay"))
    by_formula = json.loads(fetch(f"{url}/v1/sizing", fitted))["value"]
    plot = ElementTree.fromstring(fetch(f"{url}/v1/traces/{trace['id']}?format=svg"))
    require(plot.tag.endswith("}svg"), "a plot is no SVG")
    job = json.loads(fetch(f"{url}/v1/simulations/sizing?wait=500", replay))
    servers = by_formula, job["sizing"] and job["sizing"]["value"]
    require(servers == (23, 21), f"the example log needs {servers} servers, not (23, 21)")


class Installation:
    def __init__(self, folder: Path) -> None:
        self._environment, self._work = folder / "environment", folder / "work"
        folder.chmod(0o755)
        self._work.mkdir()
        if IS_ROOT:
            os.chown(self._work, NOBODY, NOBODY)
        python = Path(sys.executable).resolve()
        is_private = IS_ROOT and not all(each.stat().st_mode & 0o001 for each in python.parents)
        subprocess.run([SYSTEM_PYTHON if is_private else python, "-m", "venv", self._environment], check=True)

    def install(self, *requirement: str) -> None:
        python = self._environment / "bin" / "python"
        subprocess.run(["chmod", "-R", "u+w", self._environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-compile", *requirement], check=True)
        subprocess.run([python, "-I", "-c", IN_USE], check=True)
        subprocess.run(["chmod", "-R", "a=rX", self._environment], check=True)

    def check_service(self) -> None:
        serve = self._command("serve", "--port", "0", "--workers", "1", "--data-dir", "data")
        with subprocess.Popen(**serve, stderr=subprocess.PIPE, text=True) as server:
            try:
                line = server.stderr.readline() if server.stderr else ""
                url = "".join(re.findall(r"http://[0-9.:]+", line))
                require(url, f"the service did not start: {line}")
                check_pages(url)
                check_answers(url)
            finally:
                server.terminate()
                log = server.communicate()[1]
                print(troubles := "".join(each for each in log.splitlines(True) if '"info"' not in each), end="")
        require(not troubles and server.returncode == 0, "the service complained, or did not stop cleanly")
        require(any(self._work.rglob("*.nbi")), "the compiled simulator was not kept")

    def check_command(self, given: bytes, *options: str, expected: str) -> None:
        size = self._command("size", "-", *options)
        # So that the simulator is not compiled a second time.
        size["env"]["XDG_CACHE_HOME"] = str(self._work / "data" / "cache")
        printed = subprocess.run(**size, input=given, stdout=subprocess.PIPE, check=True).stdout.decode()
        require(f"Servers needed: {expected}." in printed, f"sojourn size says: {printed}")

    def _command(self, *arguments: str) -> dict[str, Any]:
        return {
            "args": [self._environment / "bin" / "sojourn", *arguments],
            "cwd": self._work,
            "env": {"HOME": str(self._environment / "no-home"), "PATH": os.defpath},
        } | ({"user": NOBODY, "group": NOBODY, "extra_groups": []} if IS_ROOT else {})


def main(scratch: Path) -> None:
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", str(scratch), str(ROOT)]
    subprocess.run(build, check=True)
    copy = Installation(scratch)
    copy.install(str(next(scratch.glob("*.whl"))))
    copy.check_service()
    copy.check_command(LOG, "--target", "waiting_time.p99<=1s", expected="21")
    print("Installed from the wheel, read-only and without a home, it serves and sizes the example log.")

    copy.install("--no-deps", "--force-reinstall", f"git+{ROOT.as_uri()}")
    # 10 erlangs keep 16 servers 62.5% busy.
    queue = {"arrivals": {"type": "poisson", "rate": 10}, "service": {"type": "exponential", "mean": 1}}
    copy.check_command(json.dumps({"queue": queue}).encode(), "--target", "utilization<=60%", expected="17")
    print("Installed from the git URL, it sizes a queue.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
