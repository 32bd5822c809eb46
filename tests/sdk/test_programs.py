"""The programs in examples/sdk, on generated clients, against the live service."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from scripts.generate_client import ROOT
from tests.api.published import OPERATIONS, example_of, names_in
from tests.conftest import Server

KEY = "the-key-of-a-generated-client"
# The README's answers. 400 × 0.05 is 20 erlangs, which 20 servers cannot keep up with.
OUTPUT = "queue: 22 servers\nwith 10: unstable, needs at least 21\nfitted: 23 servers\nreplay: 21 servers\n"
# openapi-generator gives the first for any 3.1 document, and the second for any `"additionalProperties": false`.
UNAVOIDABLE = ("OpenAPI 3.1 support is still in beta", "Failed to get the schema name: null")


def python_program(folder):
    return [sys.executable, ROOT / "examples" / "sdk" / "size_log.py"], {"PYTHONPATH": str(folder)}


def typescript_program(folder):
    copy = folder.parents[1] / "examples" / "sdk"
    shutil.copytree(ROOT / "examples" / "sdk", copy, ignore=shutil.ignore_patterns("node_modules", "dist"))
    for arguments in (["install", "--no-audit", "--include=dev"], ["run", "build"]):
        ended = subprocess.run([shutil.which("npm"), *arguments], cwd=copy, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
    return [shutil.which("npm"), "start", "--silent", "--prefix", copy, "--"], {}


PROGRAMS = {"python": python_program, "typescript": typescript_program}


@pytest.fixture(scope="module", params=PROGRAMS)
def size_log(request, generate):
    program, variables = PROGRAMS[request.param](generate(request.param)[0])

    def run(url, key=""):
        environment = os.environ | variables | {"SOJOURN_URL": url, "SOJOURN_API_KEY": key, "no_proxy": "*"}
        log = ROOT / "examples" / "bursty.csv"
        return subprocess.run([*program, log], env=environment, capture_output=True, text=True)

    return run


@pytest.fixture(scope="module")
def guarded_url(tmp_path_factory):
    with closing(Server(tmp_path_factory.mktemp("guarded"), 1, SOJOURN_API_KEYS=KEY)) as server:
        yield server.url


@pytest.mark.parametrize("language", PROGRAMS)
def test_a_generator_has_no_warning_about_our_schemas(generate, language):
    lines = generate(language)[1].splitlines()
    warnings = [line for line in lines if ("WARN" in line or "ERROR" in line) and not line.startswith("npm")]
    assert [line for line in warnings if not any(text in line for text in UNAVOIDABLE)] == []


def test_it_sizes_a_queue_reads_a_problem_uploads_a_log_and_waits_for_a_job(size_log, service_url):
    ended = size_log(service_url)
    assert (ended.returncode, ended.stdout) == (0, OUTPUT), ended.stderr


def test_it_does_the_same_with_a_key(size_log, guarded_url):
    ended = size_log(guarded_url, KEY)
    assert (ended.returncode, ended.stdout) == (0, OUTPUT), ended.stderr


def test_without_the_key_it_reads_the_refusal(size_log, guarded_url):
    ended = size_log(guarded_url)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert ended.stderr.startswith("unauthorized: ")


def typescript_call(name, **options):
    operation = OPERATIONS[name]
    [request], [answer] = names_in(operation["requestBody"]), names_in(operation["responses"]["200"])
    return {
        "api": f"{operation['tags'][0].title()}Api",
        "method": re.sub("_(.)", lambda found: found[1].upper(), name),
        "request": request,
        "example": example_of(operation)[1],
        "answer": None if options else answer,
        "options": options,
    }


def test_examples_and_their_answers_pass_through_the_typescript_models(generate, service_url):
    names = [name for name, each in OPERATIONS.items() if "requestBody" in each and "200" in each["responses"]]
    calls = [*map(typescript_call, names), typescript_call("sweep", format="csv")]
    entry = generate("typescript")[0] / "dist" / "index.js"
    program = ["node", Path(__file__).with_name("round_trip.mjs"), entry, service_url, json.dumps(calls)]
    ended = subprocess.run(program, capture_output=True, encoding="utf-8")
    assert ended.returncode == 0, ended.stderr
    *results, table = json.loads(ended.stdout)
    for call, result in zip(calls[:-1], results, strict=True):
        assert (result["sent"], result["read"]) == (call["example"], json.loads(result["text"])), call["method"]
    assert len(table["text"].splitlines()) > len(results[names.index("sweep")]["read"]["points"])
