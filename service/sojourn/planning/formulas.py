"""The analytic evaluator."""

import time
from collections.abc import Callable, Sequence

from sojourn import networks, queues
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.planning import SystemRequest
from sojourn.model.solution import Solution
from sojourn.model.system import System
from sojourn.model.targets import Target
from sojourn.planning.checks import covering
from sojourn.planning.evaluator import Evaluator, Hint

_MEANS_ONLY = Report(percentiles=[])


class OverBudget(Exception):
    """The work is too slow for where it is running."""


class Formulas:
    """With a `budget` in seconds, it raises `OverBudget` once that is spent, or in place of starting a slow solve."""

    def __init__(self, budget: float | None = None) -> None:
        self._deadline = None if budget is None else time.perf_counter() + budget

    def require_time(self, seconds: float) -> None:
        """For work that does not go through `solve`."""
        if self._deadline is not None and time.perf_counter() + seconds > self._deadline:
            raise OverBudget

    def hint(self, question: Callable[[Evaluator], Hint]) -> Hint | None:
        return None

    def solve(
        self, system: System, report: Report, targets: Sequence[Target] = (), *, settle: bool = False
    ) -> Solution:
        if self._deadline is not None and (time.perf_counter() > self._deadline or not _is_quick(system, report)):
            raise OverBudget
        return networks.solve(system, report) if isinstance(system, Network) else queues.solve(system, report)

    def probe(self, system: System, report: Report, targets: Sequence[Target], *, settle: bool = False) -> Solution:
        return self.solve(system, covering(_MEANS_ONLY, targets))

    def resolution(self, system: System) -> float:
        return 1e-10


def solve(request: SystemRequest, formulas: Formulas) -> Solution:
    return formulas.solve(request.system, request.report)


def _is_quick(system: System, report: Report) -> bool:
    return networks.is_quick(system, report) if isinstance(system, Network) else queues.is_quick(system, report)
