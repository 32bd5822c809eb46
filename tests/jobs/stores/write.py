"""Writes this release's store, and what it answers about it, for `test_old_stores.py`. Run it once for each release:

    python -m tests.jobs.stores.write

The files of a release that is out must never be written again.
"""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.processes import Server, wait_until
from sojourn import __version__
from sojourn.jobs.data_directory import STORE_FILE
from tests.api.examples import ENDLESS, MM1, finish, look_up, submit, upload

FOLDER = Path(__file__).parent
KEY = "the-key-of-the-old-stores"
# One server takes these at 0, 2, 4 and 10, so the reads wait 0 and 2, and the writes 1 and 0.
LOG = "arrival,duration,kind\n0,2,read\n1,2,write\n2,2,read\n10,2,write\n"
SMALL = {"queue": MM1, "simulation": {"customers": 500, "replications": 2, "seed": 7}}
TARGETS = {"targets": [{"metric": "utilization", "max": 0.9}]}


def fill(client):
    """Returns the traces, the ended jobs and the live jobs, as the service shows them."""
    longer = "arrival,duration,kind\n" + "".join(
        f"{n + n * n % 7 / 8},{0.2 + n % 5 / 9},{'ab'[n % 3 > 0]}\n" for n in range(300)
    )
    traces = [upload(client, log, class_column="kind") for log in (LOG, longer)]
    jobs = [
        submit(client, SMALL, headers={"Idempotency-Key": "first"}),
        submit(client, SMALL | TARGETS, "/v1/simulations/sla"),
        submit(client, SMALL | TARGETS, "/v1/simulations/sizing"),
        submit(client, SMALL | {"vary": "servers", "values": [1, 2]}, "/v1/simulations/sweeps"),
        submit(
            client, SMALL | {"targets": [{"metric": "response_time", "max": 0.1}], "max": 4}, "/v1/simulations/sizing"
        ),
        client.post(f"/v1/jobs/{submit(client, ENDLESS)['id']}/cancel").json(),
    ]
    ended = [finish(client, job) for job in jobs]
    running = submit(
        client, {"queue": MM1, "simulation": {"customers": 2_000_000, "warmup": 0, "replications": 2, "seed": 7}}
    )
    wait_until(lambda: look_up(client, running)["progress"] > 0)
    queued = submit(client, {"queue": traces[0]["replay"] | {"servers": 1}})
    return {"traces": traces, "ended": ended, "running": running["id"], "queued": queued["id"]}


def main():
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder), 1, SOJOURN_API_KEYS=KEY)) as server:
        server.client.headers["Authorization"] = f"Bearer {KEY}"
        answers = fill(server.client)
        server.process.kill()
        with closing(sqlite3.connect(server.data_dir / STORE_FILE)) as store:
            statuses = {status for (status,) in store.execute("SELECT status FROM jobs")}
            assert len(statuses) == 5, "A live job came too far before the kill. Run this again."
            store.execute("VACUUM INTO ?", [str(FOLDER / f"{__version__}.sqlite3")])
    (FOLDER / f"{__version__}.json").write_text(json.dumps(answers, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
