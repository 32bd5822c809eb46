"""The client against a real service."""

import dataclasses
import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sojourn.client
from sojourn.client import Client, JobCancelled, ProblemError, Queue, QueueRequest, TraceOptions, WaitTimeout, routes

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/client.md").read_text("utf-8")
MM1 = {"arrivals": {"type": "poisson", "rate": 1}, "service": {"type": "exponential", "mean": 0.5}}
BUSY = [{"metric": "utilization", "max": 0.3}]
SHORT = {"customers": 2_000, "replications": 3, "warmup": 100, "seed": 1}


@pytest.fixture(scope="module")
def api(service_url):
    with Client(service_url, timeout=300) as opened:
        yield opened


def test_each_question_by_formula_has_its_textbook_answer(api):
    assert api.solve_queue(QueueRequest.model_validate({"queue": MM1})).metrics.response_time.mean == pytest.approx(1)
    stations = [{"name": name, "service": MM1["service"]} for name in "ab"]
    network = {"stations": stations, "classes": [{"name": "all", "arrivals": MM1["arrivals"]}]}
    assert api.solve_network({"network": network}).metrics.response_time.mean == pytest.approx(2)
    assert api.check_sla({"queue": Queue.model_validate(MM1), "targets": BUSY}).headroom == pytest.approx(0.6)
    assert api.size({"queue": MM1, "targets": BUSY}).value == 2
    sweep = {"queue": MM1, "vary": "arrival_rate", "values": np.array([1.5, 3])}
    stable, overloaded = api.sweep(sweep).points
    assert (stable.solution.metrics.number_in_system.mean, overloaded.error.code) == (pytest.approx(3), "unstable")
    assert len(api.export("/v1/sweeps", sweep, format="csv").splitlines()) == 3
    day = {"interval_length": 60, "mean_service_time": 2, "intervals": [{"arrival_count": 30}], "targets": BUSY}
    assert api.staff(day).intervals[0].servers == 4


def test_any_route_is_read_as_the_type_that_is_asked_for(api):
    law = dataclasses.make_dataclass("Law", [("number", float)])
    assert api.request("POST", "/v1/laws/little", {"rate": 3, "time": 2}, answer=law) == law(6)


def test_an_infinite_metric_is_none(api):
    heavy = MM1 | {"service": {"type": "pareto", "shape": 1.5, "minimum": 0.1}}
    assert api.solve_queue({"queue": heavy, "report": {"percentiles": []}}).metrics.waiting_time.mean is None


def test_a_refusal_points_at_its_field(api):
    with pytest.raises(ProblemError, match="invalid_request") as raised:
        api.solve_queue({"queue": MM1 | {"speed": math.nan}})
    assert [fault.pointer for fault in raised.value.problem.errors] == ["/queue/speed"]


def test_the_four_simulations_are_waited_for_listed_and_deleted(api, monkeypatch):
    body, seen = {"queue": MM1, "simulation": SHORT}, []
    jobs = [
        api.simulate(body, idempotency_key="client"),
        api.simulate_sla(body | {"targets": BUSY}),
        api.simulate_sizing(body | {"targets": BUSY}),
        api.simulate_sweep(body | {"vary": "servers", "values": range(1, 3)}),
    ]
    assert api.simulate(body, idempotency_key="client").id == jobs[0].id
    assert api.wait(jobs[0], on_progress=seen.append).solution.metrics.utilization == pytest.approx(0.5, abs=0.05)
    assert seen[-1].progress == 1
    assert (api.wait(jobs[1].id).sla.met, api.wait(jobs[2]).sizing.value) == (False, 2)
    assert [point.value for point in api.wait(jobs[3]).sweep.points] == [1, 2]
    assert "<svg" in api.export(f"/v1/jobs/{jobs[3].id}", format="svg")
    monkeypatch.setattr(routes, "PAGE_ITEMS", 3)
    assert {job.id for job in jobs} <= {job.id for job in api.list_jobs(status="succeeded")}
    api.delete_job(jobs[0])
    with pytest.raises(ProblemError, match="not_found"):
        api.get_job(jobs[0])


def test_a_wait_times_out_and_a_cancelled_job_says_so(api):
    job = api.simulate({"queue": MM1, "simulation": {"customers": 10**9}})
    try:
        with pytest.raises(WaitTimeout, match="is still"):
            api.wait(job, timeout=0.05)
    finally:
        api.cancel_job(job)
    with pytest.raises(JobCancelled):
        api.wait(job)


def test_a_log_is_uploaded_with_options_listed_and_deleted(api, tmp_path):
    (tmp_path / "log").write_text("a,b,c d\n0,100,x&y\n1,300,z\n2,9000,no\n4,200,z\n")
    options = TraceOptions(arrival="a", duration="b", duration_unit="ms", where=["c d:x&y", "c d:z"], spread_ties=False)
    trace = api.upload_trace(tmp_path / "log", options)
    assert (trace.rows, api.get_trace(trace).measured.service.mean) == (3, pytest.approx(0.2))
    assert trace.id in [each.id for each in api.list_traces()]
    api.delete_trace(trace)
    assert trace.id not in [each.id for each in api.list_traces()]


def test_the_manuals_example_prints_what_it_says(service_url, capsys, monkeypatch):
    [example] = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert "http://127.0.0.1:8000" in example
    monkeypatch.chdir(ROOT)
    exec(example.replace("http://127.0.0.1:8000", service_url), {})
    assert capsys.readouterr().out.splitlines() == re.findall("# → (.*)", example)


def test_the_manual_lists_every_public_name_and_method():
    def listed(heading):
        section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
        return sorted(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", section, re.MULTILINE))))

    assert listed("Public names") == sorted(sojourn.client.__all__)
    assert listed("Methods") == [name for name in dir(Client) if not name.startswith("_")]


def test_importing_it_loads_no_mathematics_and_no_server():
    check = "import sys, sojourn.client; print(*{'numba', 'scipy', 'numpy', 'fastapi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == ""
