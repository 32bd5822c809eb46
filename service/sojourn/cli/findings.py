"""What a question comes to, and how far that can be trusted."""

from dataclasses import dataclass, field
from typing import Any

from sojourn.cli.requests import Body
from sojourn.model.planning import Sizing, Sla
from sojourn.model.problem import Problem
from sojourn.model.solution import Caveat, Solution
from sojourn.model.targets import LEVELS, Check
from sojourn.model.traces import Trace

# These problems are findings about the system. Any other is a fault of the input or of the service.
VERDICTS = ("infeasible", "unstable", "deadlock")
LARGEST_IS_SOUGHT = ("arrival_rate", "population")
LEAVERS = {"probability_loss": "turned away", "probability_abandon": "giving up"}
# Past this share of the customers, leaving them out of account may well change a verdict.
MOST_UNCOUNTED = 0.01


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
        if isinstance(self.result, Problem) or (solution := self.solution) is None:
            return None
        return self._doubt_of_question(self.result.checks, solution) or self._doubt_of_numbers(self.result, solution)

    def _doubt_of_question(self, checks: list[Check], solution: Solution) -> str | None:
        """Even exact numbers may not answer what was meant."""
        if self.met and _warns(self.warnings, "low_percentile"):
            return "A percentile below 1 binds almost nobody."
        if self.met and _warns(self.warnings, "nobody_waits"):
            return "Shared servers make nobody wait, so a target on waiting does not see their load."
        if self.met and _warns(self.warnings, "leavers_not_counted"):
            watched = {check.metric for check in checks if check.max is not None}
            share = sum(getattr(solution.metrics, way) or 0 for way in LEAVERS if way not in watched)
            if share > MOST_UNCOUNTED:
                return f"{100 * share:.3g}% of the customers leave unserved, and no target counts them."
        is_on_tail = any(check.percentile is not None or check.metric in LEVELS for check in checks)
        if is_on_tail and _warns(self.warnings, "shape_assumed"):
            return "A percentile or a level depends on the shape of a distribution, which 'general' leaves open."
        return None

    def _doubt_of_numbers(self, result: Sizing | Sla, solution: Solution) -> str | None:
        if solution.accuracy == "exact":
            return None
        if solution.accuracy != "simulated":
            is_exact = not any(_is_approximated(check, solution.approximated) for check in result.checks)
            return None if is_exact else "The formula is an approximation. Confirm it with --simulate."
        if solution.half_widths is None:
            return "One replication gives no confidence interval." if self.has_one_replication else None
        if isinstance(result, Sizing):
            is_clear = bool(result.confident)
        elif self.met:
            is_clear = all(check.confident for check in result.checks)
        else:
            is_clear = any(check.confident and not check.met for check in result.checks)
        return None if is_clear else "The simulation does not settle it beyond its noise and its warnings."

    def as_json(self) -> dict[str, Any]:
        name = "error" if isinstance(self.result, Problem) else "sla" if isinstance(self.result, Sla) else "sizing"
        return {name: self.result.model_dump(mode="json", warnings=False)}


def _warns(warnings: list[Caveat], code: str) -> bool:
    return any(each.code == code for each in warnings)


def _is_approximated(check: Check, pointers: list[str]) -> bool:
    """At any station and for any class. A network's means are often exact where its percentiles are not."""
    own = f"/{check.metric}/{'mean' if check.percentile is None else 'percentiles'}/"
    listed = [pointer.partition("/metrics")[2] + "/" for pointer in pointers]
    return not listed or any(own.startswith(each) or each.startswith(own) for each in listed)


@dataclass(frozen=True)
class Outcome:
    deciding: Finding
    """The model's, or for a log the replay's."""
    request: Body
    """For a log, its `queue` has only what the options set."""
    unit: str | None
    trace: Trace | None = None
    fitted: Finding | None = None

    @property
    def vary(self) -> str:
        return str(self.request.get("vary", "servers"))

    @property
    def is_at_bound(self) -> bool:
        """Whether a search stopped at the request's own bound, and not where a target fails."""
        result, bound = self.deciding.result, self.request.get("max" if self.vary in LARGEST_IS_SOUGHT else "min")
        return isinstance(result, Sizing) and bound is not None and result.value == bound

    @property
    def doubt(self) -> str | None:
        return (self._doubt_of_log(self.trace) if self.trace else None) or self.deciding.doubt

    def _doubt_of_log(self, trace: Trace) -> str | None:
        if self.deciding.met and self._is_overloaded(trace):
            return "The log's load is more than these servers can carry. The replay holds only because the log ends."
        if self.deciding.solution and _warns(trace.warnings, "short_log"):
            return "The log is too short to stand for its traffic."
        share = trace.skipped.count / (trace.skipped.count + trace.rows)
        if self.deciding.met and share > MOST_UNCOUNTED and _warns(trace.warnings, "skipped_rows"):
            return f"{100 * share:.3g}% of the log's rows were skipped, so its load may be higher."
        return None

    def _is_overloaded(self, trace: Trace) -> bool:
        """Whether the log's traffic, if it went on, would make the line grow without end."""
        result, queue = self.deciding.result, trace.replay
        fields = self.request["queue"] | ({self.vary: result.value} if isinstance(result, Sizing) else {})
        can_leave = "capacity" in fields or queue.patience or any(each.patience for each in queue.classes or ())
        if can_leave or trace.measured.service is None:
            return False
        load = fields.get("arrival_rate", trace.measured.arrival_rate) * trace.measured.service.mean
        return bool(load >= fields.get("servers", 1) * fields.get("replicas", 1) * fields.get("speed", 1))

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
