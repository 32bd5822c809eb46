"""The interface against its last release, and the check itself against planted changes."""

import pickle
from dataclasses import replace
from functools import reduce
from operator import getitem
from types import SimpleNamespace
from typing import Annotated, Literal

import pytest
import typer
from pydantic import Field, create_model

from scripts.compatibility import program, record
from scripts.compatibility.__main__ import release
from scripts.compatibility.document import promises_of
from scripts.compatibility.rules import breaks
from sojourn.model import errors, limits
from sojourn.settings import Settings
from tests.api.published import PUBLISHED, SCHEMAS, schemas_under

GONE = object()
NULL, TEXT = {"type": "null"}, {"type": "string"}
SIZING, JOBS, CLASS = "paths|/v1/sizing|post", "paths|/v1/jobs|get", "components|schemas|QueueClass"
SLA, OPTIONS = "components|schemas|Sla", "components|schemas|SimulationOptions"
# A part of the real document, since each planted change copies and reads it all.
PATHS = {
    path: PUBLISHED["paths"][path]
    for path in ("/health", "/v1/jobs", "/v1/traces", "/v1/sizing", "/v1/sla", "/v1/simulations")
}
SAMPLE = {"paths": PATHS, "components": {"schemas": {name: SCHEMAS[name] for name in schemas_under(PATHS)}}}
COPIED = pickle.dumps(SAMPLE)
BEFORE = promises_of(SAMPLE, {})


@pytest.fixture(scope="module")
def current():
    return record.current()


def test_nothing_that_was_released_is_broken(current):
    assert breaks(record.read(record.RELEASED), current) == [], "See docs/compatibility.md."


def test_the_record_holds_every_kind_of_promise(current):
    assert current["schema Queue > servers"]["default"] == 1
    assert current["schema SimulationOptions > seed"]["default"] is None
    assert current["GET /v1/jobs > query limit"]["default"] == 50
    assert current["error conflict"] == {"status": 409}
    assert current["exit status NOT_MET"] == {"value": 1}
    assert current["sojourn size > --url"]["variable"] == "SOJOURN_URL"
    assert current["settings > SOJOURN_PORT"]["default"] == 8000
    assert current["python Client > wait > job"]["choices"] == ["JobSummary", "str"]
    assert current.keys() >= {"variable SOJOURN_API_KEY", "sojourn check > --duration-unit", "python Queue > servers"}


def planted(path, change):
    """The document, with a value set or removed, or passed through a function."""
    document = pickle.loads(COPIED)
    *parents, last = (int(key) if key.isdigit() and len(key) < 3 else key for key in path.split("|"))
    holder = reduce(getitem, parents, document)
    if change is GONE:
        del holder[last]
    else:
        holder[last] = change(holder[last]) if callable(change) else change
    return document


def plus(item):
    return lambda items: [*items, item]


def query(name, **more):
    return plus({"name": name, "in": "query", "schema": TEXT, **more})


def with_required(name):
    return lambda schema: (
        schema | {"properties": schema["properties"] | {name: TEXT}, "required": [*schema["required"], name]}
    )


BREAKS = [
    ("paths|/v1/sizing", GONE, "POST /v1/sizing: is gone"),
    (f"{SIZING}|operationId", "find_size", "id was 'size'"),
    (f"{SIZING}|tags", ["queues"], "tags was ['planning']"),
    ("paths|/health|get|security", [{"key": []}], "takes_key was False"),
    (f"{JOBS}|parameters|0", GONE, "query cursor: is gone"),
    (f"{JOBS}|parameters|0|required", True, "query cursor: is now required"),
    (f"{JOBS}|parameters", query("owner", required=True), "query owner: is new and required"),
    (f"{JOBS}|parameters|1|schema|maximum", 100, "query limit: has a narrower maximum"),
    (f"{JOBS}|requestBody", {"required": True, "content": {}}, "body: is new and required"),
    (f"{SIZING}|requestBody|content|application/json", GONE, "body > application/json: is gone"),
    (f"{SIZING}|responses|200|content|text/csv", GONE, "text/csv: is gone"),
    (f"{SIZING}|responses", lambda old: {"201": old["200"]}, "200: is gone"),
    ("paths|/v1/traces|post|responses|201|headers", GONE, "header Location: is gone"),
    ("components|schemas|Discipline|enum|0", GONE, "has lost ['fcfs']"),
    ("components|schemas|Distribution|oneOf|0", GONE, "has lost ['Exponential']"),
    ("components|schemas|Erlang|properties|type|const", "erlang_k", "has lost ['erlang']"),
    ("components|schemas|JobStatus|enum", plus("paused"), "may now hold a value that clients do not know"),
    (f"{CLASS}|properties|weight", GONE, "QueueClass > weight: is gone"),
    (f"{CLASS}|required", plus("weight"), "weight: is now required"),
    (CLASS, with_required("colour"), "colour: is new and required"),
    (f"{CLASS}|properties|weight|type", "integer", "weight: type was 'number (double)'"),
    (f"{CLASS}|properties|weight|exclusiveMinimum", 1, "weight: has a narrower minimum"),
    (f"{CLASS}|properties|name|maxLength", 20, "name: has a narrower maxLength"),
    (f"{CLASS}|properties|name|pattern", "[a-z]+", "name: has a new pattern"),
    (f"{CLASS}|properties|name|enum", ["gold"], "name: now takes only ['gold']"),
    (f"{CLASS}|properties|service|anyOf|1", GONE, "service: no longer takes null"),
    (f"{CLASS}|required|0", GONE, "name: may now be absent"),
    (f"{OPTIONS}|properties|records|exclusiveMinimum", 0, "records: has a narrower minimum"),
    (f"{OPTIONS}|properties|confidence|default", 0.9, "confidence: default was None, and is 0.9"),
    ("components|schemas|Report|properties|times|minItems", 1, "times: has a narrower minItems"),
    ("components|schemas|Report|properties|times|items|maximum", 1e9, "times > each: has a narrower maximum"),
    (f"{SLA}|properties|headroom", GONE, "Sla > headroom: is gone"),
    (f"{SLA}|properties|met", lambda old: {"anyOf": [old, NULL]}, "met: may now be null"),
    (f"{SLA}|required|0", GONE, "met: may now be absent"),
    (f"{SLA}|properties|checks|items", TEXT, "checks > each: type was 'Check'"),
    ("components|schemas|Allocation|additionalProperties", lambda old: {"anyOf": [old, NULL]}, "may now be null"),
]
ADDITIONS = [
    ("paths|/v1/new", PUBLISHED["paths"]["/v1/traces/{trace_id}"]),
    (f"{SIZING}|description", "In other words."),
    (f"{JOBS}|parameters", query("owner")),
    (f"{SIZING}|responses|200|content|image/png", {"schema": TEXT}),
    ("components|schemas|Discipline|enum", plus("earliest_deadline")),
    ("components|schemas|Distribution|oneOf", plus({"$ref": "#/components/schemas/Shifts"})),
    (f"{CLASS}|properties|colour", TEXT),
    (f"{CLASS}|properties|name|maxLength", 2_000),
    (f"{OPTIONS}|properties|records", lambda old: {"anyOf": [old, NULL]}),
    ("components|schemas|SizingRequest|required", []),
    (SLA, with_required("cost")),
    (f"{SLA}|properties|headroom|anyOf|1", GONE),
    ("components|schemas|Problem|required", plus("request_id")),
]


@pytest.mark.parametrize(("path", "change", "fault"), BREAKS, ids=[fault for *_, fault in BREAKS])
def test_a_break_in_the_document_is_named(path, change, fault):
    assert any(fault in each for each in breaks(BEFORE, promises_of(planted(path, change), {})))


@pytest.mark.parametrize(("path", "change"), ADDITIONS, ids=[path for path, _ in ADDITIONS])
def test_an_addition_to_the_document_passes(path, change):
    assert breaks(BEFORE, promises_of(planted(path, change), {})) == []


def test_a_renamed_schema_is_a_break():
    renamed = pickle.loads(COPIED.replace(b"QueueClass", b"QueueGroup"))
    assert "schema QueueClass: is gone" in breaks(BEFORE, promises_of(renamed, {}))


def test_a_default_is_taken_from_the_models_and_an_object_may_grow():
    def with_default(path, default):
        return promises_of(SAMPLE, planted(f"components|schemas|{path}|default", default))

    one, two = (with_default("Queue|properties|servers", count) for count in (1, 2))
    assert breaks(one, two) == ["schema Queue > servers: default was 1, and is 2"]
    old, grown = (
        with_default("SimulationRequest|properties|simulation", each) for each in ({"a": 1}, {"a": 1, "b": 2})
    )
    assert breaks(old, grown) == []


def command(function):
    app = typer.Typer(add_completion=False)
    app.command("size")(function)
    app.callback()(lambda: None)
    return dict(program.command_entries(app))


def test_the_command_keeps_its_flags():
    def old(file: str, seed: Annotated[float, typer.Option("--seed", "-s")] = 1, unit: Literal["s", "h"] = "s"): ...
    def grown(
        path: str,
        seed: Annotated[float, typer.Option("--seed", "-s")] = 1,
        unit: Literal["s", "h", "d"] = "s",
        fast: bool = False,
    ): ...
    def broken(file: str, other: str, seed: Annotated[int, typer.Option(min=0)] = 2, unit: Literal["s", "d"] = "s"): ...

    assert breaks(command(old), command(grown)) == []
    assert breaks(command(old), command(broken)) == [
        "sojourn size > --seed: default was 1, and is 2",
        "sojourn size > --seed: type was 'number', and is 'integer'",
        "sojourn size > --seed: has a narrower minimum",
        "sojourn size > -s: is gone",
        "sojourn size > --unit: has lost ['h']",
        "sojourn size > argument 2: is new and required",
    ]


def test_settings_and_limits_are_kept():
    def settings(*limited, **fields):
        return dict(program.setting_entries(create_model("Changed", __base__=Settings, **fields), limited))

    limit = limits.Setting("targets", 50, 1, 1_000, "")
    old = settings(limit, colour=(str, "red"))
    assert breaks(old, settings(replace(limit, default=60), colour=(str, "red"), shape=(str, ""))) == []
    assert breaks(
        old, settings(replace(limit, default=40), port=(int, Field(80, ge=0, le=65535)), shape=(str, ...))
    ) == [
        "settings > SOJOURN_PORT: default was 8000, and is 80",
        "settings > SOJOURN_COLOUR: is gone",
        "settings > SOJOURN_LIMIT_TARGETS: has a narrower default_limit",
        "settings > SOJOURN_SHAPE: is new and required",
    ]


def test_an_error_keeps_its_code_and_status():
    old = dict(program.error_entries([errors.Busy, errors.Conflict]))
    new = dict(program.error_entries([SimpleNamespace(code="busy", status=503), errors.Deadlock]))
    assert breaks(old, new) == ["error busy: status was 429, and is 503", "error conflict: is gone"]


def python(**names):
    return dict(program.python_entries(SimpleNamespace(__all__=list(names), **names)))


def test_python_names_and_signatures_are_kept():
    class Old:
        def wait(self, job: int | str, limit: int = 1, *, timeout: float = 5) -> str: ...
        def close(self) -> None: ...
        def _inner(self) -> None: ...

    class Grown:
        def wait(self, job: int | str | bytes, limit: int = 1, timeout: float = 5, *, quiet: bool = False) -> str: ...
        def close(self) -> None: ...
        def open(self, url: str) -> None: ...

    class Broken:
        def wait(self, job: str, key: str, limit: int = 2) -> str | None: ...

    old = python(Client=Old, Error=errors.SojournError, Busy=errors.Busy)
    assert breaks(old, python(Client=Grown, Error=errors.SojournError, Busy=errors.Busy, New=Old)) == []
    assert breaks(old, python(Client=Broken, Busy=errors.Busy)) == [
        "python Client > close: is gone",
        "python Client > wait: returns was ['str'], and is ['None', 'str']",
        "python Client > wait > job: has lost ['int']",
        "python Client > wait > limit: default was '1', and is '2'",
        "python Client > wait > limit: position was 2, and is 3",
        "python Client > wait > timeout: is gone",
        "python Error: is gone",
        "python Busy > base SojournError: is gone",
        "python Client > wait > key: is new and required",
    ]


def test_recording_refuses_a_break_unless_nothing_is_released(tmp_path, monkeypatch):
    file, first, second = tmp_path / "released.json", {"a": {}}, {"a": {}, "b": {}}
    with pytest.raises(SystemExit, match="is missing"):
        release(first, file, is_first=False)
    release(first, file, is_first=True)
    release(second, file, is_first=False)
    with pytest.raises(SystemExit, match="b: is gone"):
        release(first, file, is_first=False)
    assert record.read(file) == second
    release(first, file, is_first=True)
    assert record.read(file) == first

    monkeypatch.setitem(limits.SETTINGS, limits.Setting("targets", 50, 1, 1_000, ""), 5)
    with pytest.raises(SystemExit, match="Unset SOJOURN_LIMIT_TARGETS"):
        release(first, file, is_first=True)
