import subprocess
import sys
from pathlib import Path

from sojourn.api.routes import ROUTES


def test_schemathesis_finds_nothing_on_any_route():
    """One round. It has a process of its own, since Hypothesis also draws constants from whatever is imported."""
    run = [sys.executable, "-m", "benchmarks.conformance", "--requests", "1000", "--seed", "1"]
    ended = subprocess.run(run, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert f"\n| {len(ROUTES)} | " in ended.stdout
