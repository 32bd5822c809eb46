"""The simulating evaluator. It runs nothing itself: it reads finished replications, and asks for those it lacks."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sojourn.model import limits
from sojourn.model.errors import SojournError
from sojourn.model.jobs import SimulationOptions
from sojourn.model.metrics import Report
from sojourn.model.solution import Caveat, Solution
from sojourn.model.system import System
from sojourn.model.targets import Check, Target
from sojourn.networks.layout import layout_of
from sojourn.planning.checks import check_all, is_clear
from sojourn.planning.evaluator import Evaluator, Hint, Unfinished
from sojourn.planning.formulas import Formulas
from sojourn.simulation import extent, preparation
from sojourn.simulation.measurements import Measurements, Pilot
from sojourn.simulation.runs import PILOT, Needed, Run
from sojourn.simulation.summary import summarise

Finished = Callable[[str], Mapping[int, bytes]]

# A search first looks at a few replications, and goes on only if the limit lies near their interval.
FIRST_LOOK, FIRST_MARGIN = 4, 1.5
# A close call in a search gets up to this many times the default replications.
MOST_EFFORT = 8
MEAN_RESPONSE = [Target(metric="response_time", min=0)]


class Simulator:
    """`memo` only saves work, when it is passed again for the same job."""

    def __init__(self, options: SimulationOptions, seed: int, finished: Finished, memo: dict[Any, Any]) -> None:
        self._options, self._seed, self._finished, self._memo = options, seed, finished, memo
        self.used: dict[str, int] = {}  # replications read so far, by candidate
        self.foreseen = 0  # replications that will follow those that were asked for

    def hint(self, question: Callable[[Evaluator], Hint]) -> Hint | None:
        return self._by_formula("hint", question)

    def solve(
        self, system: System, report: Report, targets: Sequence[Target] = (), *, settle: bool = False
    ) -> Solution:
        solution = self._evaluate(system, report, targets, settle=settle, screen=False).model_copy()
        assert solution.simulation is not None
        if preparation.is_steady(system, self._options):
            analytic = self._by_formula(system.model_dump_json(), lambda formulas: formulas.solve(system, report))
            solution.simulation = solution.simulation.model_copy(update={"analytic": analytic})
        solution.warnings = [*solution.warnings, *self._caveats(system, solution, targets)]
        return solution

    def probe(self, system: System, report: Report, targets: Sequence[Target], *, settle: bool = False) -> Solution:
        return self._evaluate(system, report, targets, settle=settle, screen=True)

    def resolution(self, system: System) -> float:
        """A step finer than the noise would only cost time."""
        return min(1e-3, (self._options.precision or 1) / 10) if preparation.is_random(layout_of(system)) else 1e-8

    def _by_formula(self, key: str, question: Callable[[Evaluator], Hint]) -> Hint | None:
        if key not in self._memo:
            try:
                self._memo[key] = question(Formulas())
            except SojournError:
                self._memo[key] = None
        answer: Hint | None = self._memo[key]
        return answer

    def _evaluate(
        self, system: System, report: Report, targets: Sequence[Target], *, settle: bool, screen: bool
    ) -> Solution:
        """Where a verdict hangs on a default run that proves too short, it is made ten times as long."""
        options = self._options
        while True:
            run = preparation.prepare(system, report, options, self._seed)
            solution = self._replicated(run, targets, settle=settle, screen=screen)
            longer = 10 * (run.simulation.customers or 0)
            may_grow = (
                settle and not screen and self._options.customers is None and longer <= preparation.MOST_BY_DEFAULT
            )
            if not may_grow or {"too_short", "drift"}.isdisjoint(each.code for each in solution.warnings):
                return solution
            # A short run sees too little of the long lines, so a target that it misses is missed.
            if any(not check.met and is_clear(check) for check in check_all(system, solution, targets)):
                return solution
            options = options.model_copy(update={"customers": longer})

    def _replicated(self, run: Run, targets: Sequence[Target], *, settle: bool, screen: bool) -> Solution:
        full = run.simulation.replications or 1
        count = FIRST_LOOK if screen and full > FIRST_LOOK + 1 else full
        candidate = run.candidate
        run, settled = self._after_pilot(run, candidate, then=count)
        while True:
            solution = self._summary(run, candidate, count, settled=settled)
            checks = check_all(run.system, solution, targets or MEAN_RESPONSE)
            if count == 1 or (screen and _decided(checks, FIRST_MARGIN if count < full else 1.0)):
                return solution
            wanted = max(full, self._for_precision(checks, count) if count >= full else 0)
            if settle and count >= full and self._options.replications is None and not _decided(checks, 1.0):
                wanted = max(wanted, min(2 * count, MOST_EFFORT * full))
            if (wanted := min(wanted, self._most_replications(run))) <= count:
                return solution
            count = wanted

    def _after_pilot(self, run: Run, candidate: str, then: int) -> tuple[Run, bool]:
        if run.simulation.warmup is not None:
            return run, True
        if (candidate, PILOT) not in self._memo:
            self._memo[candidate, PILOT] = Pilot.from_bytes(self._read(run, candidate, [PILOT], then)[0])
        pilot = self._memo[candidate, PILOT]
        options = run.simulation.model_copy(update={"warmup": pilot.warmup})
        return run.model_copy(update={"simulation": options}), pilot.settled

    def _summary(self, run: Run, candidate: str, count: int, *, settled: bool) -> Solution:
        if (candidate, count) not in self._memo:
            parts = self._read(run, candidate, range(count), then=count if self._options.precision else 0)
            self._memo[candidate, count] = summarise(run, list(map(Measurements.from_bytes, parts)), settled=settled)
        self.used[candidate] = max(self.used.get(candidate, 0), count)
        solution: Solution = self._memo[candidate, count]
        return solution

    def _read(self, run: Run, candidate: str, indexes: Sequence[int], then: int) -> list[bytes]:
        finished = self._finished(candidate)
        if missing := [index for index in indexes if index not in finished]:
            self.foreseen += then
            raise Unfinished([Needed(candidate=candidate, run=run, indexes=missing)])
        return [finished[index] for index in indexes]

    def _for_precision(self, checks: Sequence[Check], count: int) -> int:
        """Half-widths shrink as the square root of the replications. A tenth more spares a last, small round."""
        excess = max(self._excess(checks), default=0.0)
        return math.ceil(count * min(1.1 * excess * excess, 10.0)) if excess > 1 else count

    def _excess(self, checks: Sequence[Check]) -> Iterable[float]:
        """Each half-width over the one that `precision` asks for. A value of 0 is held to its limit instead."""
        for check in checks if self._options.precision else ():
            allowed = (self._options.precision or 0) * (check.value or check.max or check.min or 0)
            if check.value is not None and check.half_width != 0:
                yield check.half_width / allowed if check.half_width and allowed else math.inf

    def _most_replications(self, run: Run) -> int:
        events = extent.expected_events(run, layout_of(run.system))
        return int(min(limits.REPLICATIONS, limits.SIMULATED_EVENTS / max(events, 1.0)))

    def _caveats(self, system: System, solution: Solution, targets: Sequence[Target]) -> Iterable[Caveat]:
        assert solution.simulation is not None
        count = solution.simulation.replications
        if count == 1 and (self._options.replications or 1) > 1:
            yield Caveat(code="no_effect", detail="Nothing in the model is random, so one replication says it all.")
        if count > 1 and max(self._excess(check_all(system, solution, targets or MEAN_RESPONSE)), default=0) > 1:
            detail = (
                f"The limit of {count:,} replications came before a precision of {self._options.precision:g}. "
                "The half-widths show what was reached. Lengthen each replication to get further."
            )
            yield Caveat(code="precision_not_reached", detail=detail)


def _decided(checks: Sequence[Check], margin: float) -> bool:
    clear = [check.met for check in checks if check.value is None or is_clear(check, margin)]
    return not all(clear) or len(clear) == len(checks)
