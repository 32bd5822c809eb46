"""One numbered model of a seed, from its draw to its verdict."""

from random import Random
from typing import NamedTuple

from benchmarks.agreement.changes import draw_change, fault_of_change
from benchmarks.agreement.models import draw_model
from benchmarks.agreement.verdicts import WRONG, Verdict, judge, solve
from benchmarks.common import Fields


class Trial(NamedTuple):
    system: Fields
    verdict: Verdict
    change: str | None = None
    """What went wrong when one field was changed."""

    @property
    def faults(self) -> list[str]:
        return [*self.verdict.faults, *filter(None, [self.change])]


def run_trial(seed: int, number: int) -> Trial:
    random = Random(f"{seed}/{number}")
    system, report = draw_model(random)
    stream = random.randrange(2**40)
    try:
        answer = solve(system, report)
        verdict = judge(system, report, answer, stream)
        if verdict.answer in ("invalid_request", "unstable") or verdict.outcome == WRONG:
            return Trial(system, verdict)
        return Trial(system, verdict, fault_of_change(system, draw_change(random, system), report, answer, stream))
    except Exception as error:
        return Trial(system, Verdict("an exception", WRONG, faults=(repr(error),)))
