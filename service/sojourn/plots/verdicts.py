"""What an SLA or a sizing adds to the view of its solution."""

from typing import Any

from sojourn.model.planning import Sizing, Sla
from sojourn.model.targets import Check, Target
from sojourn.plots.choices import MetricChoice
from sojourn.plots.shapes import Chart, Rule, Table, short, some_of

MOST_CHECKS = 8


def cells(plan: Sla | Sizing, request: Any) -> Table:
    checks = {"checks": [" ".join(map(sentence, plan.checks))]}
    if isinstance(plan, Sla):
        return {"met": [plan.met], "headroom": [plan.headroom], **checks}
    found = plan.value if plan.allocation is None else ", ".join(_allocated(plan))
    confident: Table = {} if plan.confident is None else {"confident": [plan.confident]}
    return {f"sized_{request.vary}": [found], **confident, **checks}


def annotate(chart: Chart, plan: Sla | Sizing, request: Any, view: str, choice: MetricChoice) -> None:
    chart.title = f"{_verdict(plan, request)}. {chart.title}"
    # Those that are missed come first, so that they are never the ones left out.
    checks = sorted(plan.checks, key=lambda check: check.met)
    others = [f"And {len(checks) - MOST_CHECKS} more targets."] * (len(checks) > MOST_CHECKS)
    chart.notes[:0] = [*map(sentence, checks[:MOST_CHECKS]), *others]
    for check in checks[:MOST_CHECKS]:
        is_here = (check.metric, check.station, check.class_name) == (view, choice.station, choice.class_name)
        if is_here and check.percentile is not None and check.max is not None and not chart.x_names:
            for index, panel in enumerate(chart.panels):
                panel.rules.append(Rule("x", check.max, "" if index else f"target for p{check.percentile:g}"))


def _verdict(plan: Sla | Sizing, request: Any) -> str:
    if isinstance(plan, Sla):
        # One clear miss settles it, whatever the noise in the other checks.
        doubts = [check.confident is False for check in plan.checks if check.met == plan.met]
        is_close = any(doubts) if plan.met else all(doubts)
        return ("Targets met" if plan.met else "Targets missed") + ", within the noise" * is_close
    found = some_of(_allocated(plan), 3) if plan.allocation else f"{plan.value:,.8g}"
    return f"Sized: {request.vary} = {found}" + (", within the noise" if plan.confident is False else "")


def _allocated(plan: Sizing) -> list[str]:
    return [f"{count} at {name}" for name, count in (plan.allocation or {}).items()]


def _subject(check: Check) -> str:
    return Target.model_construct(**{name: getattr(check, name) for name in Target.model_fields}).subject


def sentence(check: Check) -> str:
    bounds = [f"{word} {at:g}" for word, at in (("at least", check.min), ("at most", check.max)) if at is not None]
    value = "has no value" if check.value is None else f"is {check.value:.6g}"
    spread = "" if check.half_width is None else f" ± {short(check.half_width)}"
    verdict = ("Met" if check.met else "Missed") + (", within the noise" if check.confident is False else "")
    return f"{verdict}: {_subject(check)} {value}{spread}, and must be {' and '.join(bounds)}."
