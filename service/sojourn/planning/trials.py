"""Candidates that have been held to the targets, so that none is evaluated twice."""

from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeVar

from sojourn.model.errors import Deadlock, Infeasible, Unstable
from sojourn.model.metrics import Report
from sojourn.model.solution import Solution
from sojourn.model.system import System
from sojourn.model.targets import Check, Target
from sojourn.planning.checks import check_all, covering, failed, is_clear, slack
from sojourn.planning.evaluator import Evaluator

Candidate = TypeVar("Candidate", bound=Hashable)


class Trials(Generic[Candidate]):
    def __init__(
        self,
        evaluator: Evaluator,
        build: Callable[[Candidate], System],
        report: Report,
        targets: Sequence[Target],
        *,
        settle: bool,
    ) -> None:
        self.targets = targets
        self.accuracies: set[str] = set()  # of the numbers that the targets were held to
        self._evaluator, self._build, self._report, self._settle = evaluator, build, covering(report, targets), settle
        self._checks: dict[Candidate, list[Check]] = {}
        self._failures: dict[Candidate, Unstable | Deadlock] = {}

    def __len__(self) -> int:
        return len(self._checks)

    def checks(self, candidate: Candidate) -> list[Check]:
        if candidate not in self._checks and (solution := self._try(candidate, self._evaluator.probe)):
            self.accuracies.add(solution.accuracy)
        return self._checks[candidate]

    def slacks(self, candidate: Candidate) -> list[float]:
        return [slack(check) for check in self.checks(candidate)]

    def holds(self, candidate: Candidate) -> bool:
        return all(check.met for check in self.checks(candidate))

    def confirm(self, candidate: Candidate) -> Solution | None:
        """The full solution, if it too meets the targets. A simulation's first look can be wrong."""
        solution = self._try(candidate, self._evaluator.solve)
        return solution if self.holds(candidate) else None

    def is_confident(self, chosen: Candidate, solution: Solution, leaner: Sequence[Candidate]) -> bool | None:
        """Whether, beyond the noise, the chosen candidate meets the targets and each leaner one misses."""
        misses = [self._surely_misses(candidate) for candidate in leaner]
        if solution.half_widths is None:
            return None
        return all(misses) and all(check.confident for check in self.checks(chosen))

    def require_more_than_rounding(self, leaner: Candidate, hair: float) -> None:
        """A loss of 0 or a level of 1 is approached but never reached, although floats get there in the end.

        It shows in the next leaner candidate, which then misses by less than a `hair`, or by next to nothing.
        """
        missed = [(index, check) for index, check in enumerate(self.checks(leaner)) if not check.met]
        if missed and all(slack(check) > (-1e-200 if check.max == 0 else -hair) for _, check in missed):
            index, check = missed[0]
            limit = check.max if check.min is None or (check.value or 0) > check.min else check.min
            raise Infeasible(
                f"The {self.targets[index].subject} comes ever closer to {limit:g}, but never reaches it. Allow a "
                "margin, such as a share of 1e-6.",
                f"/targets/{index}",
                target=self.targets[index],
                best=limit,
            )

    def infeasible(self, target: int, closest: Candidate, where: str, *, alone: bool) -> Infeasible:
        """`where` puts the closest candidate in words."""
        wanted, best = self.targets[target], self.checks(closest)[target].value
        limits = " and ".join(
            f"{words} {bound:g}"
            for words, bound in (("at least", wanted.min), ("at most", wanted.max))
            if bound is not None
        )
        others = "" if alone else " while the other targets hold"
        if closest in self._failures:
            reason = f"Even {where}, there is no answer. {self._failures[closest].detail}"
        elif best is None:
            reason = f"Even {where}, no customer completes."
        else:
            reason = f"The closest that it comes is {best:.6g}, {where}."
        detail = f"The {wanted.subject} cannot be {limits}{others}. {reason}"
        return Infeasible(detail, f"/targets/{target}", target=wanted, best=best)

    def _surely_misses(self, candidate: Candidate) -> bool:
        checks = self.checks(candidate)
        return candidate in self._failures or any(is_clear(check) and not check.met for check in checks)

    def _try(self, candidate: Candidate, evaluate: Callable[..., Solution]) -> Solution | None:
        system = self._build(candidate)
        try:
            solution = evaluate(system, self._report, self.targets, settle=self._settle)
        except (Unstable, Deadlock) as error:
            self._checks[candidate], self._failures[candidate] = list(map(failed, self.targets)), error
            return None
        self._checks[candidate] = check_all(system, solution, self.targets)
        return solution
