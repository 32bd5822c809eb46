"""What planning needs from a way of solving systems."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from sojourn.model.metrics import Report
from sojourn.model.solution import Solution
from sojourn.model.system import System
from sojourn.model.targets import Target
from sojourn.simulation.runs import Needed

Hint = TypeVar("Hint")


class Evaluator(Protocol):
    """Formulas or simulation. Either may raise a SojournError, and a simulation may raise `Unfinished`."""

    def hint(self, question: "Callable[[Evaluator], Hint]") -> Hint | None:
        """What a cheaper evaluator says, if there is one and it can. A job has one search, and so asks only once."""

    def solve(
        self, system: System, report: Report, targets: Sequence[Target] = (), *, settle: bool = False
    ) -> Solution:
        """The full answer. The report covers the targets. With `settle`, a close call is worth extra effort."""

    def probe(self, system: System, report: Report, targets: Sequence[Target], *, settle: bool = False) -> Solution:
        """Just enough of the answer to check the targets."""

    def resolution(self, system: System) -> float:
        """The relative step below which a search among continuous values learns nothing."""


class Unfinished(Exception):
    """The evaluator lacks some replications. Planning starts again from the top once they are done."""

    def __init__(self, needed: list[Needed]) -> None:
        super().__init__()
        self.needed = needed
