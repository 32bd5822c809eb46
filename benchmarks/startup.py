"""How long the service takes to be ready with warm caches, beside the imports that it needs, and its memory.

python3 scripts/run.py benchmark startup [TURNS]
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

from benchmarks.common import mmc, print_table
from benchmarks.processes import Server

PEER = "import fastapi, scipy.special, numba"
WORKERS = 2
EXAMPLE_LOG = Path(__file__).parents[1] / "examples" / "bursty.csv"


def seconds_to_import() -> float:
    """Until the imports are done. The interpreter's own tidying up is left out."""
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"{PEER}, os; os._exit(0)"], check=True)
    return time.perf_counter() - began


def seconds_to_be_ready(folder: Path) -> float:
    began = time.perf_counter()
    with closing(Server(folder, WORKERS)) as server:
        server.wait_until_ready()
        return time.perf_counter() - began


def memory(folder: Path) -> list[tuple[str, str, str]]:
    """Once each process has done some work: an upload, a formula and a simulation."""
    with closing(Server(folder, workers=1)) as server:
        worker = min(server.workers(), key=psutil.Process.create_time)
        server.client.post("/v1/traces", content=EXAMPLE_LOG.read_bytes()).raise_for_status()
        server.client.post("/v1/queues", json={"queue": mmc(8)}).raise_for_status()
        assert server.client.post("/v1/simulations?wait=300", json={"queue": mmc(8)}).json()["status"] == "succeeded"
        # The upload may have gone to a second solver process, while the first was starting.
        solver = max((each for each in server.workers() if each != worker), key=lambda each: each.memory_info().rss)
        parts = {"the server": psutil.Process(server.process.pid), "a simulation worker": worker}
        sizes = {name: each.memory_full_info() for name, each in (parts | {"a solver process": solver}).items()}
    return [(name, f"{size.rss / 1e6:.0f}", f"{size.uss / 1e6:.0f}") for name, size in sizes.items()]


def main(turns: int = 5) -> None:
    # Bytecode is one of the caches. An installed package has it, and a checkout gets it at its first run.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as scratch:
        sizes = memory(Path(scratch))
        times = [(seconds_to_be_ready(Path(scratch)), seconds_to_import()) for _ in range(turns)]
    ready, imports = map(min, zip(*times, strict=True))
    print_table(
        ("seconds until ready", "seconds to import", "ratio"),
        [(f"{ready:.2f}", f"{imports:.2f}", f"{ready / imports:.1f}")],
    )
    print_table(("process", "resident, MB", "of which its own"), sizes)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
