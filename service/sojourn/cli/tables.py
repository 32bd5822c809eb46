"""An outcome, for people. Everything goes out as `Text`, so nothing that a user wrote is read as markup."""

import io
import shlex
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from sojourn.cli import wording
from sojourn.cli.findings import LARGEST_IS_SOUGHT, LEAVERS, Finding, Outcome
from sojourn.cli.gate import printable
from sojourn.cli.log_options import flag
from sojourn.cli.targets import write_target, write_value
from sojourn.model.planning import Sizing, Sla
from sojourn.model.problem import Problem
from sojourn.model.targets import Check
from sojourn.model.traces import Trace

WIDEST = 110
SKIPPED_SHOWN = 3


def render(outcome: Outcome) -> str:
    """Styled for standard output, but not written there: rich would exit with 1 if that failed."""
    screen = Console()
    nowhere = io.TextIOWrapper(io.BytesIO(), screen.encoding)
    console = Console(file=nowhere, force_terminal=screen.is_terminal, width=min(screen.width, WIDEST))
    with console.capture() as captured:
        for part in _parts(outcome):
            console.print(part)
            console.print()
    return "\n".join(line.rstrip() for line in captured.get().rstrip().split("\n"))


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style, overflow="fold")


def _parts(outcome: Outcome) -> Iterator[RenderableType]:
    lines = [_text(_headline(outcome), "bold green" if outcome.deciding.met else "bold red")]
    if isinstance(outcome.deciding.result, Problem):
        lines.append(_text(outcome.deciding.result.detail))
    if outcome.doubt:
        lines.append(_text(f"In doubt: {outcome.doubt}", "yellow"))
    yield Text("\n").join(lines)
    findings = (
        {"Replay (decides)": outcome.deciding, "Fitted model": outcome.fitted}
        if outcome.fitted
        else {"Model": outcome.deciding}
    )
    if not all(isinstance(each.result, Problem) for each in findings.values()):
        yield _comparison(findings, outcome)
    remarks = Table.grid(padding=(0, 2))
    remarks.add_column(no_wrap=True)
    for label, remark in _remarks(outcome):
        remarks.add_row(_text(label, "yellow" if label == "Warning" else "bold"), _text(remark))
    if remarks.rows:
        yield remarks


def _headline(outcome: Outcome) -> str:
    result = outcome.deciding.result
    if isinstance(result, Problem):
        return f"Not met: {result.code}."
    if isinstance(result, Sla):
        if result.met:
            return "Met: every target holds."
        missed = sum(not check.met for check in result.checks)
        count = (
            "the target is"
            if len(result.checks) == 1
            else f"{missed} of {len(result.checks)} targets {'is' if missed == 1 else 'are'}"
        )
        return f"Not met: {count} missed." if result.stable else "Not met: the system is overloaded."
    if result.value is None:
        counts = ", ".join(f"{name} {count}" for name, count in (result.allocation or {}).items())
        return f"{outcome.vary.capitalize()} needed: {counts}."
    name = outcome.vary.replace("_", " ")
    what = f"Largest {name}" if outcome.vary in LARGEST_IS_SOUGHT else f"{name.capitalize()} needed"
    bound = " The search was not allowed beyond that." if outcome.is_at_bound else ""
    return f"{what}: {_sized(result.value, outcome)}.{bound}"


def _sized(value: float, outcome: Outcome) -> str:
    """Rounded to the side on which the targets hold."""
    if isinstance(value, int):
        return str(value)
    text = _rounded(value, 6, ROUND_FLOOR if outcome.vary in LARGEST_IS_SOUGHT else ROUND_CEILING)
    return f"{text}/{outcome.unit}" if outcome.unit and outcome.vary == "arrival_rate" else text


def _rounded(value: float, digits: int, rounding: str) -> str:
    return f"{float(Context(digits, rounding).plus(Decimal(repr(value)))):.15g}"


def _comparison(findings: dict[str, Finding], outcome: Outcome) -> Table:
    """A column for each finding, and a row for each thing that any of them tells."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in ("", *findings):
        table.add_column(heading, overflow="fold")
    sections = zip(*(_sections(finding, outcome) for finding in findings.values()), strict=True)
    for columns in sections:
        for label in dict.fromkeys(label for column in columns for label in column):
            table.add_row(_text(label), *(column.get(label, Text("-")) for column in columns))
    return table


def _sections(finding: Finding, outcome: Outcome) -> tuple[dict[str, Text], ...]:
    result, solution = finding.result, finding.solution
    if isinstance(result, Problem):
        return {}, {}, {}, {"model": _text(result.code, "red")}
    answer = {label: _text(value) for label, value in _sizing(result, outcome)} if isinstance(result, Sizing) else {}
    checks: dict[str, Text] = {}
    for check in result.checks:
        label = write_target(check, outcome.unit)
        while label in checks:  # targets that are written alike may still differ
            label += " "
        checks[label] = _checked(check, finding, outcome.unit)
    facts = {}
    if isinstance(result, Sla) and result.headroom is not None:
        facts["headroom"] = f"{_rounded(result.headroom, 4, ROUND_FLOOR)} times the traffic"
    if solution is not None:
        metrics = solution.metrics
        for label, metric, value in (
            ("utilization", "utilization", metrics.utilization),
            ("mean wait", "waiting_time", metrics.waiting_time.mean),
            ("mean response", "response_time", metrics.response_time.mean),
            *((words, way, getattr(metrics, way) or None) for way, words in LEAVERS.items()),
        ):
            if value is not None:
                facts[label] = write_value(metric, value, outcome.unit)
        facts |= {"bottleneck": solution.bottleneck} if solution.bottleneck else {}
        trust = {"model": solution.model, "accuracy": _accuracy(finding)}
    else:
        trust = {"model": "overloaded"}
    return answer, checks, *({label: _text(value) for label, value in each.items()} for each in (facts, trust))


def _sizing(sizing: Sizing, outcome: Outcome) -> Iterator[tuple[str, str]]:
    if sizing.value is not None:
        yield outcome.vary, _sized(sizing.value, outcome)
    for name, count in (sizing.allocation or {}).items():
        yield f"{outcome.vary} at {name}", str(count)
    if sizing.cost is not None:
        yield "cost", f"{sizing.cost:.12g} ({'the least' if sizing.optimal else 'not proved the least'})"


def _checked(check: Check, finding: Finding, unit: str | None) -> Text:
    if check.value is None:
        value = "infinite or unmeasured" if finding.solution else "overloaded"
    else:
        value = write_value(check.metric, check.value, unit, _telling_digits(check.value, check))
        value += f" ± {write_value(check.metric, check.half_width, unit, 2)}" if check.half_width else ""
    verdict = ("met" if check.met else "MISSED") + ("?" if check.confident is False else "")
    return Text.assemble((verdict, "green" if check.met else "bold red"), "  ", value)


def _telling_digits(value: float, check: Check) -> int:
    """Enough that a miss does not look like its limit."""
    limits = [] if check.met else [limit for limit in (check.min, check.max) if limit is not None]
    return next((n for n in range(4, 17) if all(f"{value:.{n}g}" != f"{limit:.{n}g}" for limit in limits)), 17)


def _accuracy(finding: Finding) -> str:
    assert finding.solution is not None
    solution, run = finding.solution, finding.solution.simulation
    if run is None:
        return f"{solution.accuracy} ({solution.method})"
    if solution.half_widths is None and not finding.has_one_replication:
        return "simulated, nothing random"
    intervals = f", {100 * run.confidence:g}% intervals" if solution.half_widths else ""
    return f"simulated ({run.replications} × {run.customers:,} customers, seed {run.seed}{intervals})"


def _remarks(outcome: Outcome) -> Iterator[tuple[str, str]]:
    is_log = outcome.trace is not None
    if outcome.trace:
        yield from _about_log(outcome.trace)
    if outcome.fitted and isinstance(outcome.fitted.result, Problem):
        yield "Fitted", wording.of_warning(outcome.fitted.result.detail, is_log=True)
    for each in outcome.warnings:
        yield "Warning", wording.of_warning(each.detail, is_log=is_log)


def _about_log(trace: Trace) -> Iterator[tuple[str, str]]:
    def seconds(value: float) -> str:
        return write_value("service_time", value, "s")

    service = f", mean service {seconds(trace.measured.service.mean)}" if trace.measured.service else ""
    yield "Log", f"{trace.rows:,} requests in {seconds(trace.span)}: {trace.measured.arrival_rate:.4g}/s{service}"
    read = [(name, value) for name, value in trace.columns if value is not None]
    yield (
        "Read as",
        " ".join(
            flag(name if value else f"no_{name}")
            if isinstance(value, bool)
            else f"{flag(name)} {shlex.quote(str(value))}"
            for name, value in read
        ),
    )
    for row in trace.skipped.examples[:SKIPPED_SHOWN]:
        yield "Skipped", f"Line {row.line}: {wording.of_warning(row.reason, is_log=True)}"
    service = f", {trace.fit.service.model} service" if trace.fit.service else ""
    yield "Fit", f"{trace.fit.arrivals.model} arrivals{service}; against the replay: {trace.fit.verdict}"
