"""Every speed benchmark, one after the other and each in a process of its own. It takes about a quarter of an hour."""

import subprocess
import sys

PARTS = ("throughput", "sizing", "startup", "simulator", "scaling", "upload", "markov", "networks speed")

if __name__ == "__main__":
    failed = []
    for part in PARTS:
        print(f"## {part}\n", flush=True)
        name, *arguments = part.split()
        if subprocess.call([sys.executable, "-m", f"benchmarks.{name}", *arguments]):
            failed.append(name)
    sys.exit(f"These did not finish: {', '.join(failed)}." if failed else 0)
