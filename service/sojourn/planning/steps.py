"""A simulation job is a pure function of its request, its seed and its finished replications.

`advance` returns either the result or the replications that it still needs. So restarts, repeated deliveries and any
number of workers all give the same numbers.
"""

import secrets
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic import BaseModel

from sojourn import simulation
from sojourn.model import limits
from sojourn.model.errors import SojournError, Unstable
from sojourn.model.jobs import SimulatedSizingRequest, SimulatedSlaRequest, SimulatedSweepRequest, SimulationRequest
from sojourn.model.planning import Sizing, Sla, Sweep
from sojourn.model.rules import require_at_most
from sojourn.model.solution import Solution
from sojourn.networks.layout import layout_of
from sojourn.planning.checks import require_measurable
from sojourn.planning.evaluator import Unfinished
from sojourn.planning.simulated import Finished, Simulator
from sojourn.planning.sizing import check_request, size
from sojourn.planning.sla import check_sla
from sojourn.planning.sweeps import plan_sweep, sweep
from sojourn.simulation import extent, preparation
from sojourn.simulation.runs import PILOT, Needed

Result = Solution | Sla | Sizing | Sweep
# About how many full candidates a search takes. Only the progress depends on it.
SEARCH_LENGTH = 5


class Round(BaseModel):
    """Replications that can all run at once."""

    needed: list[Needed]
    progress_after: float


def admit(request: SimulationRequest) -> None:
    """Raises at once what would be sure to fail the job."""
    match request:
        case SimulatedSweepRequest():
            _admit_sweep(request)
            return
        case SimulatedSizingRequest():
            check_request(request, layout_of(request.system))
        case SimulatedSlaRequest():
            require_measurable(layout_of(request.system), request.targets)
        case _:
            preparation.prepare(request.system, request.report, request.simulation, seed=0)
            return
    with suppress(Unstable):  # overload is an answer to an SLA, and sizing is there to end it
        preparation.prepare(request.system, request.report, request.simulation, seed=0)


def advance(request: SimulationRequest, seed: int, finished: Finished, memo: dict[Any, Any]) -> Result | Round:
    simulator = Simulator(request.simulation, seed, finished, memo)
    try:
        match request:
            case SimulatedSlaRequest():
                return check_sla(request, simulator, find_headroom=request.find_headroom)
            case SimulatedSizingRequest():
                return size(request, simulator)
            case SimulatedSweepRequest():
                return sweep(request, simulator)
        return simulator.solve(request.system, request.report)
    except Unfinished as unfinished:
        needed = list({each.candidate: each for each in unfinished.needed}.values())
        return Round(needed=needed, progress_after=_progress(request, simulator, needed))


def simulate(request: SimulationRequest, on_progress: Callable[[float], None] = lambda _: None) -> Result:
    """Runs a whole job in this process. `on_progress` gets the share of it that is done."""

    def report(before: float, width: float, share: float) -> None:
        on_progress(before + width * share)

    admit(request)
    seed = secrets.randbelow(2**53) if request.simulation.seed is None else request.simulation.seed
    finished: dict[str, dict[int, bytes]] = defaultdict(dict)
    memo: dict[Any, Any] = {}
    done = 0.0
    while isinstance(step := advance(request, seed, finished.__getitem__, memo), Round):
        replications = [(needed, index) for needed in step.needed for index in needed.indexes]
        width = max(step.progress_after - done, 0.0) / len(replications)
        for needed, index in replications:
            finished[needed.candidate][index] = simulation.replicate(needed.run, index, partial(report, done, width))
            done += width
    return step


def _admit_sweep(request: SimulatedSweepRequest) -> None:
    """The work of all the points counts together. A few of them stand for the rest, to keep this quick."""
    knob, values = plan_sweep(request)
    sample, events = values[:: max(len(values) // 8, 1)], 0.0
    errors = []
    for value in sample:
        try:
            run = preparation.prepare(knob.at(value), request.report, request.simulation, seed=0)
            events += extent.expected_events(run, layout_of(run.system)) * (run.simulation.replications or 1)
        except SojournError as error:
            errors.append(error)
    if len(errors) == len(sample) and all(any(at.startswith("/simulation") for at, _ in e.faults) for e in errors):
        raise errors[0]
    preparation.require_events(events * len(values) / len(sample))
    kept = len(values) * (request.simulation.records + request.simulation.timeline)
    require_at_most(6 * kept, limits.SWEEP_NUMBERS, "numbers in its answer", "/simulation", "Keep fewer 'records'.")


def _progress(request: SimulationRequest, simulator: Simulator, needed: list[Needed]) -> float:
    """The share of the job's replications that are done after this round. For a search, that is an estimate."""
    done = sum(simulator.used.values()) + sum(0.5 if i == PILOT else 1 for each in needed for i in each.indexes)
    left: float = simulator.foreseen
    if isinstance(request, SimulatedSizingRequest) or getattr(request, "find_headroom", False):
        each = needed[0].run.simulation.replications or 1
        left = max(left + 2 * each, SEARCH_LENGTH * each - done)
    return 0.99 * done / (done + left)
