import os
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
# Long runs that take no path through the kernels that the others miss.
REPETITIVE = "precision or warns or intervals_hold or behind or covers_what_repeats"


def test_the_kernels_stay_within_their_tables():
    """Runs the simulator's other tests again, on a copy compiled with numba's bounds checks."""
    command = [sys.executable, "-m", "pytest", "-qx", FOLDER, "--ignore", __file__, "-k", f"not ({REPETITIVE})"]
    result = subprocess.run(command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:]
