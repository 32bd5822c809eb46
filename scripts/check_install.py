"""Installs Sojourn outside the checkout, from a wheel and from a git URL. Each must serve, and size the example log.

The git URL gives the last commit. This takes a few minutes, since each copy compiles the simulator.
"""

import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TARGETS = [{"metric": "waiting_time", "percentile": 99, "max": 1}]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def post(url: str, body: bytes) -> Any:
    with DIRECT.open(urllib.request.Request(url, body, {"Content-Type": "application/json"}), timeout=600) as answer:
        return json.load(answer)


def servers_needed(url: str) -> tuple[int, int]:
    """By formula, and by replay."""
    DIRECT.open(f"{url}/docs/assets/swagger-ui-bundle.js").close()
    trace = post(f"{url}/v1/traces", (ROOT / "examples" / "bursty.csv").read_bytes())
    fitted, replay = (json.dumps({"queue": trace[name], "targets": TARGETS}).encode() for name in ("fitted", "replay"))
    job = post(f"{url}/v1/simulations/sizing?wait=500", replay)
    return post(f"{url}/v1/sizing", fitted)["value"], job["sizing"]["value"]


def check(source: str, folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin" / "pip", "install", "--quiet", source], check=True)
    serve = [str(folder / "bin" / "sojourn"), "serve", "--port", "0", "--workers", "1"]
    with subprocess.Popen(serve, cwd=folder, stderr=subprocess.PIPE, text=True) as server:
        try:
            line = server.stderr.readline() if server.stderr else ""
            if not (url := re.search(r"http://[0-9.:]+", line)):
                sys.exit(f"Installed from {source}, the service did not start: {line}")
            if (servers := servers_needed(url[0])) != (23, 21):
                sys.exit(f"Installed from {source}, the example log needs {servers} servers, not (23, 21).")
        finally:
            server.terminate()
    print(f"Installed from {source}, it serves and sizes the example log.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", scratch, str(ROOT)]
        subprocess.run(build, check=True)
        check(str(next(Path(scratch).glob("*.whl"))), Path(scratch, "wheel"))
        check(f"git+{ROOT.as_uri()}", Path(scratch, "git"))
