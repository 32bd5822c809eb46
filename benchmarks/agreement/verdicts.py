"""Whether one model's answer, or its refusal, is right."""

from typing import Any, NamedTuple

from scipy import special

from benchmarks.agreement.comparison import EXCUSES, pairs, with_margins
from benchmarks.common import Fields
from sojourn.model.errors import Deadlock, InvalidRequest, NeedsSimulation, SojournError, Unstable
from sojourn.model.jobs import SimulationOptions, SimulationRequest
from sojourn.model.solution import Solution
from sojourn.model.system import System
from sojourn.model.validation import parse
from sojourn.networks.layout import layout_of
from sojourn.networks.traffic import unhindered_rates
from sojourn.planning.formulas import Formulas
from sojourn.simulation import replicate
from sojourn.simulation.measurements import Measurements
from sojourn.simulation.preparation import is_steady, prepare
from sojourn.simulation.summary import summarise

REPLICATIONS = 12
# The level at which a half-width is five standard errors.
CONFIDENCE = float(2 * special.stdtr(REPLICATIONS - 1, 5) - 1)
# Customers in a replication. A miss goes on to the next length, with another seed.
LENGTHS = (5_000, 30_000, 200_000)
BRIEF = 1_000

AGREES, WARNED, WRONG = "agrees", "warned", "wrong"


class Verdict(NamedTuple):
    answer: str
    """The method, or the code of the refusal."""
    outcome: str
    numbers: int = 0
    """How many were compared."""
    is_exact_wrong: bool = False
    faults: tuple[str, ...] = ()


def request_of(system: Fields, report: Fields) -> SimulationRequest:
    return parse(SimulationRequest, {"network" if "stations" in system else "queue": system, "report": report})


def solve(system: Fields, report: Fields) -> Solution | SojournError:
    try:
        request = request_of(system, report)
        return Formulas().solve(request.system, request.report)
    except SojournError as error:
        return error


def simulate(system: Fields, report: Fields, seed: int, **options: Any) -> Solution:
    """A job without its pilots, and without the formula's answer beside it. Those would take most of the time."""
    request = request_of(system, report)
    run = prepare(request.system, request.report, SimulationOptions(**options), seed)
    parts = [Measurements.from_bytes(replicate(run, index)) for index in range(run.simulation.replications or 1)]
    return summarise(run, parts)


def simulate_briefly(system: Fields, report: Fields, seed: int) -> Solution | SojournError:
    try:
        request = request_of(system, report)
        length = {"customers": BRIEF, "warmup": 0} if is_steady(request.system, request.simulation) else {}
        return simulate(system, report, seed, replications=1, **length)
    except SojournError as error:
        return error


def judge(system: Fields, report: Fields, answer: Solution | SojournError, seed: int) -> Verdict:
    if isinstance(answer, Solution):
        return _compare(system, report, answer, seed)
    fault = _fault_of_refusal(system, report, answer, seed)
    return Verdict(answer.code, WRONG, faults=(fault,)) if fault else Verdict(answer.code, AGREES)


def _compare(system: Fields, report: Fields, solved: Solution, seed: int) -> Verdict:
    parsed, is_excused = request_of(system, report).system, any(each.code in EXCUSES for each in solved.warnings)
    suspects: set[str] | None = None
    for reruns, length in enumerate(LENGTHS):
        options = {"customers": length, "warmup": length // 5, "replications": REPLICATIONS, "confidence": CONFIDENCE}
        simulated = simulate(system, with_margins(report, solved.method), seed + reruns, **options)
        compared = list(pairs(parsed, solved, simulated))
        misses = [each for each in compared if each.misses]
        faults = [each for each in misses if each.is_exact or not is_excused]
        # A number that misses twice running is not chance.
        if not faults or (suspects and any(each.pointer in suspects and not each.is_exact for each in faults)):
            break
        suspects = {each.pointer for each in faults}
    outcome = WRONG if faults else WARNED if misses else AGREES
    return Verdict(
        solved.method, outcome, len(compared), any(each.is_exact for each in faults), tuple(map(str, faults))
    )


def _fault_of_refusal(system: Fields, report: Fields, refusal: SojournError, seed: int) -> str | None:
    simulated = simulate_briefly(system, report, seed)
    if isinstance(refusal, InvalidRequest):
        return None if isinstance(simulated, InvalidRequest) else f"The simulator does not refuse: {refusal}"
    if isinstance(refusal, Unstable) or (isinstance(refusal, NeedsSimulation) and isinstance(simulated, Unstable)):
        return None if _grows(system, request_of(system, report).system, seed) else f"It does not grow: {refusal}"
    if isinstance(refusal, NeedsSimulation):
        can_deadlock = any(each.get("when_full") == "block" for each in system.get("stations", ()))
        if isinstance(simulated, Solution) or (can_deadlock and isinstance(simulated, Deadlock)):
            return None
        return f"It does not simulate: {simulated}"
    return str(refusal)


def _grows(system: Fields, parsed: System, seed: int) -> bool:
    """Over a run 16 times as long, an overload holds 16 times as many, and a load of exactly 1 four times as many."""
    rate = sum(unhindered_rates(layout_of(parsed)))
    for length in LENGTHS:
        try:
            short, long = (
                simulate(system, {}, seed, duration=customers / rate, replications=2).metrics.number_in_system.mean
                for customers in (length / 4, length * 4)
            )
        except Deadlock:
            return True
        if short is not None and long is not None and long > 3 * short:
            return True
    return False
