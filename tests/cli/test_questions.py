"""`size` and `check`, in this process."""

import gzip
import json
import re
from pathlib import Path

import pytest

from sojourn import planning
from sojourn.cli.targets import read_target, write_value
from sojourn.client import SimulatedSizingRequest

MM1 = {"arrivals": {"type": "poisson", "rate": 1}, "service": {"type": "exponential", "mean": 0.5}}
SHORT = {"customers": 5_000, "warmup": 100, "replications": 5}
WEB, SHOP = "examples/models/web.json", "examples/models/shop.json"
# Three requests come within 0.2 s and take 1 s each, so nobody waits only on three servers.
ROWS = [(0, 1), (0.1, 1), (0.2, 1), (10, 1), (20, 1)]
LOG = "arrival,duration\n" + "".join(f"{at},{took}\n" for at, took in ROWS)
RECORDS = [json.dumps({"arrival": at, "duration": took, "queue": {"name": "q"}}) for at, took in ROWS]
STEADY = "arrival,duration\n" + "".join(f"{at},0.5\n" for at in range(500))
TWO_MOMENTS = MM1 | {"service": {"type": "general", "mean": 0.5, "scv": 2}}
BUSY = "-t 'utilization<=60%'"


def test_the_manuals_examples_print_what_they_say(sojourn):
    examples = re.findall(
        r"^sojourn (.*)\n((?:# → .*\n)+)", Path("docs/command-line.md").read_text("utf-8"), re.MULTILINE
    )
    assert len(examples) >= 4
    for line, expected in examples:
        result = sojourn(line)
        assert result.exit_code == 0
        assert re.search(".*".join(map(re.escape, re.findall("# → (.*)", expected))), result.stdout, re.DOTALL)
        assert not re.search("/v1/|'fitted'|'replay'", result.stdout)


@pytest.mark.parametrize(
    ("text", "unit", "fields"),
    [
        ("response_time.p99.9 <= 200ms", "s", {"percentile": 99.9, "max": 0.2}),
        ("response_time.mean<=1.5min", "ms", {"max": 90_000}),
        ("response_time<=7", None, {"max": 7}),
        ("service_level@30s>=99.9%", "min", {"within": 0.5, "min": 0.999}),
        ("throughput[station=a<=b][class=c d]>=1e3", None, {"station": "a<=b", "class_name": "c d", "min": 1000}),
    ],
)
def test_a_target_is_read_in_the_models_unit(text, unit, fields):
    assert read_target(text, unit) == {"metric": re.match(r"\w+", text)[0]} | fields


def test_only_certainty_is_shown_as_certainty():
    assert [write_value("service_level", share, None) for share in (0.999999, 1)] == ["99.9999%", "100%"]


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        (f"size {WEB} -t 'response_time<=1ms'", None, "--model-unit"),
        (f"size {WEB} -t 'response_time<=1m' --model-unit s", None, "'m' is not a unit"),
        (f"size {WEB} -t 'throughput>=5%'", None, "bare number"),
        (f"size {WEB} -t 'utilization<=80'", None, "For 80%"),
        (f"size {WEB} -t 'respons_time<=1s'", None, "Did you mean 'response_time'"),
        (f"size {WEB} -t service_level@20", None, "in quotes"),
        (f"size {WEB} -t 'utilization[station=x]<=0.5'", None, "--target 'utilization[station=x]<=0.5': There is no"),
        (f"size {WEB} --vary sped", None, "--vary: There is no 'sped'"),
        (f"size {WEB} --servers 3", None, "--servers fixes"),
        (f"size {WEB} --duration took", None, "--duration is for reading a log"),
        (f"check {WEB} --simulate --seed {2**53}", None, "--seed: "),
        (f"check {WEB} --no-such", None, "No such option"),
        (f"check {WEB} --url nowhere", None, "--url: "),
        (f"check {SHOP} {BUSY} --servers 3", None, "STATION=COUNT"),
        (f"check {SHOP}", None, "no target"),
        ("check missing.json", None, "cannot be read"),
        (f"check - {BUSY}", "", "is empty"),
        (f"check - {BUSY}", MM1 | {"server": 2}, "/server: There is no field"),
        (f"check - {BUSY}", MM1 | {"servers": "2"}, "/servers: This must be a whole number, without quotes"),
        (f"check - {BUSY}", {"rows": []}, "no log"),
        (f"check - {BUSY}", '{"servers": 1, "servers": 2}', "twice"),
        (f"check - {BUSY}", '{\n"servers": 1,\n}', "line 3"),
        (f"check - {BUSY}", '{"name": "café"}'.encode("cp1252"), "UTF-8"),
        (f"check - {BUSY}", LOG, "Give --servers"),
        (f"size - {BUSY} --model-unit ms", LOG, "--model-unit is for a model"),
        (f"size - {BUSY} --duration-unit weeks", LOG, "--duration-unit: "),
        (f"size - {BUSY} --end start", LOG, "--end names 'start'"),
        (f"size - {BUSY}", "arrival\n1\n2\n", "--duration"),
        (
            f"size - {BUSY}",
            "duration\n1\n2\n",
            "with --arrival, or give --end and --duration. Columns found: 'duration'",
        ),
        (f"size - {BUSY}", "arrival\n01/02/2024 10:00:00\n01/02/2024 10:00:03\n", "--day-first or --no-day-first"),
    ],
)
def test_bad_input_exits_with_2_and_names_its_cause(sojourn, line, stdin, words):
    result = sojourn(f"{line} --json", stdin)
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["met"]) == (2, None)
    assert words in answer["error"]["detail"]


@pytest.mark.parametrize(
    ("line", "stdin", "status", "words"),
    [
        ("check - -t 'response_time<=1.0001' --strict", MM1, 0, "Met"),
        ("check - -t 'response_time<=0.4999999' --servers 99", MM1, 1, "MISSED  0.5"),
        (f"check {WEB} --servers 20", None, 1, "overloaded"),
        ("size - -t 'response_time<=0.4'", MM1, 1, "only faster service can help"),
        ("size - -t 'response_time<=1.5' --vary arrival_rate", MM1, 0, "Largest arrival rate: 1.33333."),
        ("size - -t 'response_time<=1.5' --vary speed", MM1, 0, "Speed needed: 0.833334."),
        (f"check {SHOP} {BUSY} --servers db=1", None, 1, "overloaded"),
        (f"check {SHOP} -t 'response_time<=1' --strict", None, 0, "Met"),
        (f"check {SHOP} -t 'waiting_time.p99<=1'", None, 0, "In doubt: The formula"),
        (f"check {SHOP} -t 'waiting_time.p99<=1' --strict", None, 4, "In doubt: The formula"),
        ("check - -t 'utilization<=0.5' --strict", {"queue": MM1, "simulation": SHORT}, 4, "seed 1"),
        ("check - -t 'utilization<=0.9' --strict --seed 0", {"queue": MM1, "simulation": SHORT}, 0, "seed 0"),
        (f"check - {BUSY} --strict", {"queue": MM1, "simulation": SHORT | {"replications": 1}}, 4, "One replication"),
        (f"check - {BUSY}", MM1 | {"replicas": 2, "dispatch": "shortest_queue"}, 0, "So it was simulated"),
        ("check - -t 'waiting_time.p99<=1s' --servers 1", LOG, 1, "MISSED  1.8s"),
        ("check - -t 'waiting_time.p99<=1s' --servers 3 --strict", LOG, 4, "too short to stand"),
        ("check - -t 'waiting_time<=99' --servers 1 --strict", "arrival,duration\n0,5\n1,5\n2,5\n", 4, "the log ends"),
        (
            "check - -t 'waiting_time<=99' --servers 1 --abandoned how:left",
            "arrival,duration,how\n0,5,served\n1,5,left\n2,5,served\n",
            0,
            "the log ends",
        ),
        (f"check - {BUSY} --servers 1 --strict", STEADY + "500,timeout\n", 0, "Met"),
        (f"check - {BUSY} --servers 1 --strict", STEADY + "500,timeout\n" * 125, 4, "20% of the log's rows"),
        # With no room to wait, half an erlang loses 0.5 / 1.5 of its customers.
        ("check - -t 'response_time<=1' --strict", MM1 | {"capacity": 1}, 4, "33.3% of the customers leave"),
        ("check - -t 'response_time<=1' -t 'probability_loss<=40%' --strict", MM1 | {"capacity": 1}, 0, "turned away"),
        ("check - -t 'response_time<=1' --strict", MM1 | {"capacity": 20}, 0, "Met"),
        ("check - -t 'response_time.p0.99<=1' --strict", MM1, 4, "so a target binds only the fastest 0.99%"),
        ("check - -t 'response_time.p99<=9' --strict", TWO_MOMENTS, 4, "depends on the shape"),
        ("check - -t 'response_time<=9' --strict", TWO_MOMENTS, 0, "Met"),
        (f"size - {BUSY} --min 4", MM1, 0, "Servers needed: 4. The search was not allowed beyond"),
        (f"size - {BUSY} --vary arrival_rate --max 1.1", MM1, 0, "rate: 1.1. The search was not allowed beyond"),
    ],
)
def test_the_exit_status_follows_the_verdict(sojourn, line, stdin, status, words):
    result = sojourn(line, stdin)
    assert (result.exit_code, result.stderr) == (status, "")
    assert words in " ".join(re.split(r"\s*\n\s*", result.stdout))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_model_is_read_as_editors_save_it(sojourn, encoding):
    saved = json.dumps(MM1, indent=1).replace("\n", "\r\n").encode(encoding)
    assert json.loads(sojourn(f"check - {BUSY} --json", saved).stdout)["sla"]["checks"][0]["value"] == 0.5


@pytest.mark.parametrize(
    "log",
    ["\n".join(RECORDS).encode("utf-16"), f"[{','.join(RECORDS)}]".encode(), gzip.compress(LOG.encode(), mtime=0)],
    ids=["lines", "array", "gzip"],
)
def test_a_log_is_not_taken_for_a_model_and_leaves_no_file(sojourn, log, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.json").write_bytes(log)
    assert json.loads(sojourn("size log.json -t 'waiting_time.p99<=1ms' --json").stdout)["sizing"]["value"] == 3
    assert [path.name for path in tmp_path.iterdir()] == ["log.json"]


def test_a_users_name_stays_text(sojourn):
    name = "[red]:smile:\x1b[2J\u202e"
    network = {
        "stations": [{"name": name, "service": MM1["service"]}],
        "classes": [{"name": "c", "arrivals": MM1["arrivals"]}],
    }
    shown = sojourn(f"size - {BUSY}", network).stdout
    refused = sojourn(f"check - {BUSY}", MM1 | {name: 1}).stderr
    for text in (shown, refused):
        assert r"[red]:smile:\x1b[2J\u202e" in text
        assert not {"\x1b", "\u202e"} & set(text)


def test_a_simulation_in_this_process_reports_its_progress():
    shares = []
    request = {"queue": MM1, "targets": [{"metric": "utilization", "max": 0.3}], "simulation": SHORT | {"seed": 1}}
    assert planning.simulate(SimulatedSizingRequest(**request), shares.append).value == 2
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] < 1


def test_a_crash_does_not_look_like_a_missed_target(sojourn, monkeypatch):
    monkeypatch.setattr(planning, "check_sla", lambda *_: 1 / 0)
    result = sojourn(f"check {WEB} --json")
    assert (result.exit_code, json.loads(result.stdout)["error"]["code"]) == (3, "internal")
    assert "ZeroDivisionError" in result.stderr
