"""The service's messages speak of parameters, fields and routes. At a command line they speak of options."""

import re
from typing import Any

from sojourn.cli.log_options import LOG_OPTIONS, flag
from sojourn.cli.questions import Question
from sojourn.cli.requests import bare_field
from sojourn.model.problem import Problem

_NAME = "|".join(LOG_OPTIONS)
# A log's own columns are quoted too, and may be called 'duration', so the words around a name must show what it is.
_PARAMETERS = re.compile(
    rf"(?:\b(?i:with|give(?: one| a longer)?|leave out|check|and its|row matches|time that) )'(?:{_NAME})'"
    rf"(?: (?:or|and) '(?:{_NAME})')?"
    rf"|^'(?:{_NAME})'(?: and '(?:{_NAME})')?(?= (?:both )?name| needs| leaves| counts)"
)
_PHRASES = {
    r" Before you buy, send 'replay' to /v1/simulations/sizing\.": "",
    r"Trust the log, and send 'replay' to /v1/simulations/sizing": "Trust the replay",
    r"Send 'profile' to /v1/staffing, or 'replay' to /v1/simulations/sizing": "The replay has the peak",
    r"send 'replay' to /v1/simulations/sizing": "trust the replay",
    r"(?:the same request to its route under )?/v1/simulations(?![/\w])": "--simulate",
    r"upload the log again with": "give",
    r"so target \d+ binds": "so a target binds",
    r" as far as 'fit' shows|: see 'fit'|: see 'skipped'": "",
    r"(?<=\. )'fitted'": "The fitted model",
    r"'fitted'": "the fitted model",
    r"'replay'": "the replay",
}


def of_warning(text: str, *, is_log: bool) -> str:
    for pattern, phrase in _PHRASES.items():
        text = re.sub(pattern, phrase, text)
    return _with_log_flags(text) if is_log else text


def without_routes(text: str) -> str:
    return " ".join(sentence for sentence in re.split(r"(?<=\.) ", text) if "/v1/" not in sentence)


def of_problem(problem: Problem, question: Question, model: dict[str, Any] | None) -> str:
    """`model` is the model file's content, or None for a log."""
    if problem.code == "unauthorized":
        return "The service needs one of its API keys in SOJOURN_API_KEY."
    if problem.code == "not_found" and not problem.errors:
        return f"{problem.detail} Check --url."
    if problem.code == "unreadable_trace" or not problem.errors:
        return of_warning(problem.detail, is_log=model is None)
    sentences = []
    for fault in problem.errors:
        detail = of_warning(fault.detail, is_log=model is None)
        detail = re.sub(r"(give|Leave|Name the) '(min|max|station)'", r"\1 --\2", detail)
        place = _place(fault.pointer, question, model or {})
        sentences.append(f"{place}: {detail}" if place else detail)
    return " ".join(sentences)


def _place(pointer: str, question: Question, model: dict[str, Any]) -> str:
    """The option that set this part of the request, or else its place in the file."""
    bare = bare_field(model)
    own_targets = model.get("targets") or []
    match pointer.split("/")[1:]:
        case ["query", name, *_]:
            return flag(name)
        case ["targets"] if isinstance(own_targets, list):
            return ""
        case ["targets", index, *_] if int(index) >= len(own_targets):
            return f"--target {question.targets[int(index) - len(own_targets)]!r}"
        case ["vary" | "station" | "min" | "max" as name] if name in question.search or name not in model:
            return flag(name)
        case ["simulation", "seed"] if question.seed is not None:
            return "--seed"
        case ["queue", "servers"] if question.servers:
            return "--servers"
    return (pointer.removeprefix(f"/{bare}") if bare else pointer) if model else ""


def _with_log_flags(text: str) -> str:
    def setting(found: re.Match[str]) -> str:
        name, value = found.groups()
        return {"true": flag(name), "false": flag(f"no_{name}")}.get(value, f"{flag(name)} {value}")

    line, message = re.fullmatch(r"(Line \d+: |)(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]
    message = _PARAMETERS.sub(lambda phrase: re.sub(r"'(\w+)'", lambda name: flag(name[1]), phrase[0]), message)
    return line + re.sub(rf"(?<=\s)({_NAME})=(\w+|(?=['\"]))", setting, message)
