"""From a model and the options to the body of a request. Whoever answers checks it, against its own limits."""

import re
from typing import Any

from sojourn.cli.gate import Stop
from sojourn.cli.log_options import flag
from sojourn.cli.questions import Question
from sojourn.cli.targets import read_target
from sojourn.model import rules

Body = dict[str, Any]

# A gate must give the same verdict each time that it is run.
DEFAULT_SEED = 1


def bare_field(model: Body) -> str | None:
    """Where the file holds only a queue or a network, the field of a request that it belongs in."""
    if "queue" in model or "network" in model:
        return None
    return "network" if "stations" in model else "queue" if {"arrivals", "classes", "service"} & set(model) else None


def for_model(question: Question, model: Body) -> Body:
    if question.log_options:
        raise Stop(f"{flag(next(iter(question.log_options)))} is for reading a log, but this is a model file.")
    body = {field: model} if (field := bare_field(model)) else model
    if not {"queue", "network"} & set(body):
        raise Stop(
            "This is one JSON object, so it is no log, but it has no 'queue' or 'network' and is neither itself. "
            f"It has {', '.join(repr(name[:50]) for name in list(body)[:10]) or 'no fields'}."
        )
    return with_servers(question, _with_options(question, body, question.model_unit))


def for_log(question: Question) -> Body:
    """All but the queue, so that a mistake in the options is found before the log is read."""
    if question.model_unit:
        raise Stop("--model-unit is for a model file. A log is read into seconds: see --duration-unit.")
    body = _with_options(question, {}, "s")
    if not question.servers and not _varies_servers(question, body):
        raise Stop("A log does not say how many servers there are. Give --servers.")
    return with_servers(question, body | {"queue": {}})


def _with_options(question: Question, body: Body, unit: str | None) -> Body:
    own = body.get("targets") or []
    targets = [*own, *(read_target(text, unit) for text in question.targets)] if isinstance(own, list) else own
    if not targets:
        raise Stop("There is no target. Give one, such as --target 'utilization<=70%'.")
    return body | question.search | {"targets": targets}


def _varies_servers(question: Question, body: Body) -> bool:
    return question.kind == "sizing" and body.get("vary", "servers") == "servers"


def with_servers(question: Question, body: Body) -> Body:
    counts = dict(map(_read_servers, question.servers))
    if len(counts) < len(question.servers):
        raise Stop("--servers is given twice for one station.")
    if counts and _varies_servers(question, body) and body.get("station") in (None, *counts):
        raise Stop("--servers fixes what is to be found. Leave it out, or --vary something else.")
    match body:
        case {"queue": dict(queue)} if counts:
            if set(counts) != {None}:
                raise Stop("A queue is one station. Give --servers a count, without a name.")
            return body | {"queue": queue | {"servers": counts[None]}}
        case {"network": {"stations": list(stations)} as network} if counts:
            names = [str(each.get("name")) if isinstance(each, dict) else "" for each in stations]
            for name in counts:
                if name not in names:
                    advice = rules.suggestion(name or "", names)
                    raise Stop(f"--servers takes STATION=COUNT, with one of the network's stations. {advice}")
            changed = [
                each | {"servers": counts[name]} if name in counts else each
                for name, each in zip(names, stations, strict=True)
            ]
            return body | {"network": {**network, "stations": changed}}
    return body


def _read_servers(text: str) -> tuple[str | None, int]:
    if not (found := re.fullmatch(r"(?:(.+)=)?0*([1-9][0-9]{0,17})", text, re.DOTALL)):
        raise Stop(f"--servers is {text!r}. Give a whole number of at least 1, or for a network STATION=COUNT.")
    return found[1], int(found[2])


def for_formula(question: Question, body: Body) -> Body:
    """A formula finds the headroom unasked."""
    return {name: value for name, value in body.items() if (name, question.kind) != ("find_headroom", "sla")}


def for_simulation(question: Question, body: Body) -> Body:
    options = {} if body.get("simulation") is None else body["simulation"]
    if isinstance(options, dict):
        seed = next(seed for seed in (question.seed, options.get("seed"), DEFAULT_SEED) if seed is not None)
        options = options | {"seed": seed}
    return body | {"simulation": options}
