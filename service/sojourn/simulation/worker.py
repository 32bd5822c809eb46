"""The work that a simulating process does."""

from sojourn.model.errors import SojournError
from sojourn.model.jobs import SimulationOptions
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.simulation.measurements import failure_bytes
from sojourn.simulation.pilot import find_warmup
from sojourn.simulation.preparation import prepare
from sojourn.simulation.replication import Progress, measure
from sojourn.simulation.runs import PILOT, Run


def replicate(run: Run, index: int, on_progress: Progress) -> bytes:
    try:
        return (find_warmup(run, on_progress) if index == PILOT else measure(run, index, on_progress)).to_bytes()
    except SojournError as error:
        return failure_bytes(error)


def warm_up() -> None:
    """Runs a few customers through each engine, which makes numba compile or load every entry point."""
    arrivals = {"type": "mmpp", "rates": [1], "generator": [[0]]}
    for discipline in ("fcfs", "lcfs"):
        fields = {"arrivals": arrivals, "service": {"type": "exponential", "rate": 2}, "discipline": discipline}
        run = prepare(Queue.model_validate(fields), Report(), SimulationOptions(customers=10, warmup=0), seed=0)
        measure(run, 0, lambda _: None)
