"""What a question comes to, and how far that can be trusted."""

from dataclasses import dataclass, field
from typing import Any

from sojourn.model.planning import Sizing, Sla
from sojourn.model.problem import Problem
from sojourn.model.solution import Caveat, Solution
from sojourn.model.targets import Check
from sojourn.model.traces import Trace

# These problems are findings about the system. Any other is a fault of the input or of the service.
VERDICTS = ("infeasible", "unstable", "deadlock")


@dataclass(frozen=True)
class Finding:
    """The answer about one model, or the problem that stands in its place."""

    result: Sizing | Sla | Problem
    notes: list[Caveat] = field(default_factory=list)
    has_one_replication: bool = False
    """Whether the request allowed only one, so that a lack of intervals does not show that nothing is random."""

    @property
    def met(self) -> bool:
        return self.result.met if isinstance(self.result, Sla) else isinstance(self.result, Sizing)

    @property
    def solution(self) -> Solution | None:
        return None if isinstance(self.result, Problem) else self.result.solution

    @property
    def warnings(self) -> list[Caveat]:
        own = [] if isinstance(self.result, Problem) else self.result.warnings
        return self.notes + own + (self.solution.warnings if self.solution else [])

    @property
    def doubt(self) -> str | None:
        if isinstance(self.result, Problem) or (solution := self.solution) is None or solution.accuracy == "exact":
            return None
        if solution.accuracy != "simulated":
            is_exact = not any(_is_approximated(check, solution.approximated) for check in self.result.checks)
            return None if is_exact else "The formula is an approximation. Confirm it with --simulate."
        if solution.half_widths is None:
            return "One replication gives no confidence interval." if self.has_one_replication else None
        if isinstance(self.result, Sizing):
            is_clear = bool(self.result.confident)
        elif self.met:
            is_clear = all(check.confident for check in self.result.checks)
        else:
            is_clear = any(check.confident and not check.met for check in self.result.checks)
        return None if is_clear else "The simulation does not settle it beyond its noise and its warnings."

    def as_json(self) -> dict[str, Any]:
        name = "error" if isinstance(self.result, Problem) else "sla" if isinstance(self.result, Sla) else "sizing"
        return {name: self.result.model_dump(mode="json", warnings=False)}


def _is_approximated(check: Check, pointers: list[str]) -> bool:
    """At any station and for any class. A network's means are often exact where its percentiles are not."""
    own = f"/{check.metric}/{'mean' if check.percentile is None else 'percentiles'}/"
    listed = [pointer.partition("/metrics")[2] + "/" for pointer in pointers]
    return not listed or any(own.startswith(each) or each.startswith(own) for each in listed)


@dataclass(frozen=True)
class Outcome:
    deciding: Finding
    """The model's, or for a log the replay's."""
    vary: str
    unit: str | None
    trace: Trace | None = None
    fitted: Finding | None = None
    is_overloaded: bool = False
    """Whether the log's traffic, if it went on, would make the line grow without end."""

    @property
    def doubt(self) -> str | None:
        if self.deciding.met and self.is_overloaded:
            return "The log's load is more than these servers can carry. The replay holds only because the log ends."
        if self.trace and self.deciding.solution and any(each.code == "short_log" for each in self.trace.warnings):
            return "The log is too short to stand for its traffic."
        return self.deciding.doubt

    @property
    def warnings(self) -> list[Caveat]:
        """Each once. Those that concern only the fitted model say so."""
        found = (self.trace.warnings if self.trace else []) + self.deciding.warnings
        for each in self.fitted.warnings if self.fitted else ():
            if each not in found:
                found = [*found, Caveat(code=each.code, detail=f"Fitted model: {each.detail}")]
        return list({(each.code, each.detail): each for each in found}.values())

    def as_json(self) -> dict[str, Any]:
        content = {"met": self.deciding.met, "doubt": self.doubt, **self.deciding.as_json()}
        if self.trace and self.fitted:
            # The stored trace is gone by now, and so is what refers to it.
            trace = self.trace.model_dump(mode="json", exclude={"id", "created_at", "replay"}, warnings=False)
            content |= {"fitted": self.fitted.as_json(), "trace": trace}
        return content | {"warnings": [each.model_dump() for each in self.warnings]}
