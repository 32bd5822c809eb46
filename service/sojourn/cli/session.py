"""One run of `size` or `check`, from the file to the exit status."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from sojourn.cli import requests, tables, wording
from sojourn.cli.engines import Engine, engine_at
from sojourn.cli.files import Log, read_input
from sojourn.cli.findings import VERDICTS, Finding, Outcome
from sojourn.cli.gate import Exit, Stop, show, show_json
from sojourn.cli.questions import Question
from sojourn.cli.requests import Body
from sojourn.cli.terminal import interruptible, progress_bar
from sojourn.client import ClientError, JobCancelled, ProblemError, bodies
from sojourn.model.errors import InvalidRequest
from sojourn.model.problem import Problem
from sojourn.model.solution import Caveat
from sojourn.model.traces import Trace, TraceOptions
from sojourn.model.validation import parse

BAD_INPUT = ("invalid_request", "malformed_body", "unreadable_trace", "too_large", "too_complex")
BEYOND_FORMULAS = ("needs_simulation", "not_converged")


def run(question: Question, *, strict: bool, as_json: bool) -> Exit:
    with interruptible():
        source = read_input(question.file)
        try:
            outcome = _ask_model(question, source) if isinstance(source, dict) else _ask_log(question, source)
        except ProblemError as error:
            raise _refusal(error.problem, question, source if isinstance(source, dict) else None) from None
        except ClientError as error:
            raise Stop(
                str(error), Exit.FAILED, "cancelled" if isinstance(error, JobCancelled) else "no_answer"
            ) from None
    if as_json:
        show_json(outcome.as_json())
    else:
        show(tables.render(outcome))
    if strict and outcome.doubt:
        return Exit.IN_DOUBT
    return Exit.MET if outcome.deciding.met else Exit.NOT_MET


def _ask_model(question: Question, model: Body) -> Outcome:
    body = requests.for_model(question, model)
    with engine_at(question.url) as engine:
        return Outcome(_find(engine, question, body, "the model"), body, question.model_unit)


def _ask_log(question: Question, log: Log) -> Outcome:
    body = requests.for_log(question)
    try:
        options = parse(TraceOptions, question.log_options)
    except InvalidRequest as error:
        error.faults = [(f"/query{at}", detail) for at, detail in error.faults]
        raise ProblemError(Problem.of(error)) from None

    def about(queue: Any) -> Body:
        return body | {"queue": bodies.given(queue) | body["queue"]}

    with engine_at(question.url) as engine, ExitStack() as stack:
        with progress_bar("Reading the log"):
            trace = stack.enter_context(engine.reading(log, options))
        _require_service(trace)
        replay = _simulate(engine, question, about(trace.replay), "Replaying the log")
        try:
            fitted = _find(engine, question, about(trace.fitted), "the fitted model")
        except ProblemError as error:
            if error.problem.status != 422:
                raise
            fitted = Finding(error.problem)  # it is only a second opinion
    return Outcome(replay, body, "s", trace, fitted)


def _require_service(trace: Trace) -> None:
    if trace.fitted.service is None and not any(each.service for each in trace.fitted.classes or ()):
        if trace.measured.service is not None:
            raise Stop(
                "Every service time in the log is 0. Log them in a finer unit.", Exit.BAD_INPUT, "unreadable_trace"
            )
        advice = "Name their column with --duration, or give --start and --end."
        raise Stop(
            f"The log has no column that plainly holds service times. {advice}", Exit.BAD_INPUT, "unreadable_trace"
        )


def _find(engine: Engine, question: Question, body: Body, name: str) -> Finding:
    notes = []
    if not question.simulate and "simulation" not in body:
        try:
            with progress_bar(f"Solving {name}"):
                return Finding(engine.solve(question.kind, requests.for_formula(question, body)))
        except ProblemError as error:
            if error.problem.code not in BEYOND_FORMULAS:
                return Finding(_verdict(error))
            detail = f"{wording.without_routes(error.problem.detail)} So it was simulated."
            notes.append(Caveat(code="simulated_instead", detail=detail))
    return replace(_simulate(engine, question, body, f"Simulating {name}"), notes=notes)


def _simulate(engine: Engine, question: Question, body: Body, label: str) -> Finding:
    body = requests.for_simulation(question, body)
    try:
        with progress_bar(label) as on_progress:
            result = engine.simulate(question.kind, body, on_progress)
    except ProblemError as error:
        return Finding(_verdict(error))
    return Finding(result, has_one_replication=body["simulation"].get("replications") == 1)


def _verdict(error: ProblemError) -> Problem:
    if error.problem.code not in VERDICTS:
        raise error
    return error.problem


def _refusal(problem: Problem, question: Question, model: Body | None) -> Stop:
    # A missing trace has a pointer. A missing route, which means a wrong URL, has none.
    is_input = problem.code in BAD_INPUT or (problem.code == "not_found" and problem.errors)
    facts = problem.model_dump(mode="json", exclude={"detail", "code"}, warnings=False)
    detail = wording.of_problem(problem, question, model)
    return Stop(detail, Exit.BAD_INPUT if is_input else Exit.FAILED, problem.code, **facts)
