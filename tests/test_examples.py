"""Runs the course's experiments. Each must print the textbook's theory, agree with it, and show its lesson."""

import math
import os
import socket
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import httpx
import numpy as np
import pytest
from scipy import linalg, optimize, stats

from examples.course import (
    autocorrelation,
    broker,
    burke,
    busy_servers,
    deterministic_tandem,
    fair_queueing,
    lab,
    lines,
    load_sweep,
    loss,
    shared_link,
    tandem,
    variability,
    web_farm,
)
from examples.course.__main__ import EXPERIMENTS

ROOT = Path(__file__).parent.parent


@pytest.fixture
def run(client, capsys):
    """Runs and prints an experiment, checks every row against its own theory, and returns the rows by table."""

    def checked(experiment):
        tables = experiment.run(lab.Service(client))
        for table in tables:
            lab.show(table)
            for row in table.rows:
                # Among a hundred intervals a few miss by chance, but hardly any by their own half-width again.
                assert not row._replace(half_width=2 * row.half_width).misses(), (table.title, row)
                assert row.half_width <= 0.1 * row.theory or (row.half_width < 0.04 and row.theory < 0.6), row
                assert row.source != "service, approximate"
        printed = capsys.readouterr()
        assert printed.err == "", "The simulation warned."
        assert all(f"{row.simulated:.4f} +- {row.half_width:.4f}" in printed.out for t in tables for row in t.rows)
        return [table.rows for table in tables]

    return checked


def theory(rows):
    return pytest.approx([row.theory for row in rows], rel=1e-6)


def simulated(rows):
    return [row.simulated for row in rows]


def clearly_rising(*rows):
    return all(low.simulated + low.half_width < high.simulated - high.half_width for low, high in pairwise(rows))


def pollaczek_khinchine(rate, mean, scv):
    return rate * mean**2 * (1 + scv) / (2 * (1 - rate * mean))


def erlang_c(load, servers):
    top = load**servers / math.factorial(servers) / (1 - load / servers)
    return top / (top + sum(load**count / math.factorial(count) for count in range(servers)))


def test_the_load_sweep_follows_mm1_and_littles_law(run):
    times, idle, little = run(load_sweep)
    loads = np.array([0.1, 0.3, 0.5, 0.7, 0.8, 0.9])
    assert theory(times) == 1 / (1 - loads)
    assert theory(idle) == 1 - loads
    assert clearly_rising(*times)
    assert simulated(little) == pytest.approx([row.theory for row in little], rel=1e-3)
    assert simulated(little) == pytest.approx(loads / (1 - loads), rel=0.05)


def test_the_wait_grows_with_the_variance_of_service(run):
    means, tails = run(variability)
    assert theory(means) == [pollaczek_khinchine(0.7, 1, scv) for scv in (0.5, 1, 5.5)]

    def p99(initial, generator):
        """The wait is a geometric sum of residual service times, and so has phases too."""
        residual = 0.7 * np.array(initial) @ linalg.inv(-np.array(generator))
        restarting = generator + np.outer(-np.sum(generator, axis=1), residual)
        return optimize.brentq(lambda time: (residual @ linalg.expm(restarting * time)).sum() - 0.01, 0, 500)

    laws = [([1, 0], [[-2, 2], [0, -2]]), ([1], [[-1]]), ([0.9, 0.1], [[-2, 0], [0, -2 / 11]])]
    assert theory(tails) == [p99(*law) for law in laws]
    assert clearly_rising(*means)
    assert means[2].simulated > 4 * means[0].simulated


def test_busy_servers_depend_on_the_mean_alone(run):
    busy, all_busy, waits = run(busy_servers)
    assert theory(busy) == [3, 3, 3]
    assert theory([all_busy[1], waits[1]]) == [erlang_c(3, 5), erlang_c(3, 5) * 2 / (5 - 3)]
    assert simulated(all_busy) == pytest.approx([erlang_c(3, 5)] * 3, rel=0.08)
    assert clearly_rising(*waits)


def test_loss_depends_on_the_distribution_only_with_room_to_wait(run):
    def lost(none, one):
        """From the chain at departures, given the chances of no arrival and of one during a service."""
        second = (1 - none) / none
        third = (second * (1 - one) - one) / none
        return 1 - 1 / (1 / (1 + second + third) + 0.8)

    slots = np.arange(1, 100)
    geometric = [(0.5**slots * stats.poisson.pmf(count, 0.4 * slots)).sum() for count in (0, 1)]
    two_places, none = run(loss)
    assert theory(two_places) == [0.2 * 0.8**3 / (1 - 0.8**4), lost(*geometric), lost(*stats.poisson.pmf([0, 1], 0.8))]
    assert clearly_rising(*reversed(two_places))
    assert theory(none) == [0.8 / 1.8] * 3


def test_a_tandem_has_product_form(run):
    joint, histogram = run(tandem)
    assert theory(joint) == [0.5 * 0.5**first * 0.25 * 0.75**second for first in range(3) for second in range(3)]
    assert theory(histogram) == [0.25 * 0.75**count for count in range(8)]
    assert clearly_rising(*reversed(histogram))


def test_a_deterministic_tandem_waits_as_its_slower_station(run):
    equal, slow_first, slow_last = run(deterministic_tandem)
    assert theory(equal + slow_first) == [2, 0, 2] * 2
    assert theory(slow_last) == [1 / 6, 11 / 6, 2]
    assert simulated([equal[1], slow_first[1]]) == [0, 0]
    assert slow_last[2].simulated == pytest.approx(equal[2].simulated, rel=1e-3)


def test_correlated_waits_need_independent_runs(run):
    correlations, wait, (naive, sound) = run(autocorrelation)
    assert autocorrelation.correlation(0) == pytest.approx(1, rel=1e-5)
    # By Lindley's recursion the mean square step between waits is 4 load / (1 + load), and their variance is 99.
    assert correlations[0].theory == pytest.approx(1 - 4 * 0.9 / 1.9 / (2 * 99), rel=1e-5)
    assert clearly_rising(*reversed(correlations))
    assert theory(wait) == [9]
    assert naive.theory == pytest.approx(2 * stats.norm.cdf(1.645 / 19.05) - 1, rel=1e-3)
    assert naive.simulated < 0.15 < 0.8 < sound.simulated


def shortest_of_two(rate, size=36):
    """The mean response time, from the balance equations of both lines' lengths."""
    generator = np.zeros((size + 1,) * 4)
    for left, right in np.ndindex(size, size):
        to_left = (1 + np.sign(right - left)) / 2
        moves = generator[left, right]
        moves[left + 1, right], moves[left, right + 1] = rate * to_left, rate * (1 - to_left)
        moves[left - 1, right], moves[left, right - 1] = left > 0, right > 0
    generator = generator[:size, :size, :size, :size].reshape(size**2, size**2)
    balance = (generator - np.diag(generator.sum(axis=1))).T
    balance[0] = 1
    chances = linalg.solve(balance, np.eye(size**2)[0])
    return chances @ np.indices((size, size)).sum(axis=0).ravel() / rate


def test_the_shortest_line_is_nearly_a_shared_one(run):
    ((shared, shortest, at_random),) = run(lines)
    assert theory([shared, at_random]) == [1 / (1 - 0.8**2), 1 / (1 - 0.8)]
    assert shortest.theory == pytest.approx(shortest_of_two(1.6), rel=1e-5)
    assert shortest.simulated < 1.1 * shared.simulated
    assert clearly_rising(shared, shortest, at_random)


def test_fair_queueing_shields_the_light_flow(run):
    first_come, (light, heavy, overall) = run(fair_queueing)
    assert theory([*first_come, overall]) == [1 + pollaczek_khinchine(0.9, 1, 0)] * 4
    assert theory([light, heavy]) == [3.25, 5.78125]
    assert 1 < light.simulated < first_come[0].simulated / 3
    assert clearly_rising(first_come[1], heavy)
    assert overall.simulated == pytest.approx(first_come[2].simulated, rel=1e-3)


def test_dividing_a_link_multiplies_the_delay(run):
    for streams, rows in zip((2, 10), run(shared_link), strict=True):
        assert theory(rows) == [1 / (100 - 60), streams / (100 - 60)]
        assert rows[1].simulated / rows[0].simulated == pytest.approx(streams, rel=0.03)


def test_only_exponential_service_leaves_a_poisson_stream(run):
    exponential, fixed = run(burke)
    assert theory(exponential) == [1 / 0.7, 1, math.exp(-1), 0]
    assert theory(fixed[:2]) == [1 / 0.7, 0.51]
    assert clearly_rising(fixed[1], exponential[1])
    assert clearly_rising(fixed[2], exponential[2])
    assert clearly_rising(exponential[3], fixed[3])


def test_a_web_farms_bottleneck_moves_to_the_database(run):
    times, loads = run(web_farm)
    counts = np.array([3, 4, 6, 12])
    assert theory(times) == 0.001 / (1 - 0.1) + 0.025 / (1 - 2.5 / counts) + 2 * 0.003 / (1 - 0.6)
    assert theory(loads) == np.maximum(2.5 / counts, 0.6)
    assert [row.label.split()[-1] for row in loads] == ["web", "web", "database", "database"]
    assert clearly_rising(*reversed(times))


def test_polling_costs_delay_or_load(run):
    fan_out, delays, loads = run(broker)
    # A batch waits as one customer of M/D/1, and its average copy is sent halfway through.
    assert theory(fan_out) == [pollaczek_khinchine(0.02, count, 0) + (count + 1) / 2 for count in (5, 20, 40)]
    assert fan_out[2].simulated > 8 * fan_out[0].simulated
    assert theory(delays[1:]) == [41.5, 491.05]
    assert theory(loads) == [0.4, 0.6, 0.42]
    assert clearly_rising(*delays)
    assert clearly_rising(loads[0], loads[2], loads[1])


def test_one_command_covers_every_experiment_and_the_readme_lists_it():
    names = {path.stem for path in (ROOT / "examples" / "course").glob("[a-z]*.py")} - {"lab"}
    assert {experiment.__name__.rpartition(".")[2] for experiment in EXPERIMENTS} == names
    readme = (ROOT / "examples" / "README.md").read_text("utf-8")
    assert [name for name in names if f"(course/{name}.py)" not in readme] == []


def script(module, *arguments, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SOJOURN_")}
    environment = inherited | {"no_proxy": "*"} | variables
    command = [sys.executable, "-m", module, *arguments]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def test_a_script_finds_the_service_through_the_environment(service_url):
    done = script("examples.course.variability", SOJOURN_URL=service_url)
    assert (done.returncode, done.stderr) == (0, "")
    assert variability.__doc__ in done.stdout
    assert "7.5833" in done.stdout


def test_the_key_comes_from_the_environment(start_server, monkeypatch):
    def experiment(service):
        answers.append(service.post("/v1/laws/little", {"rate": 2, "time": 3})["number"])
        return []

    answers = []
    monkeypatch.setattr(sys, "argv", ["course", start_server(SOJOURN_API_KEYS="a-key-for-the-course").url])
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("SOJOURN_API_KEY", raising=False)
    with pytest.raises(SystemExit, match="Set SOJOURN_API_KEY"):
        lab.main(experiment)
    monkeypatch.setenv("SOJOURN_API_KEY", "a-key-for-the-course")
    lab.main(experiment)
    assert answers == [6]


def test_without_a_service_the_course_says_how_to_start_one():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        failed = script("examples.course", url)
    assert failed.returncode == 1
    assert failed.stderr.startswith(f"No service answers at {url}")
    assert "scripts/run.py serve" in failed.stderr


def test_a_job_is_waited_for_and_its_failure_is_told():
    states = iter(
        [{"status": "queued"}, {"status": "running"}, {"status": "failed", "error": {"detail": "Stuck."}}, {}]
    )
    transport = httpx.MockTransport(lambda request: httpx.Response(200, json={"id": "1"} | next(states)))
    with (
        httpx.Client(base_url="http://service", transport=transport) as client,
        pytest.raises(lab.Refused, match="Stuck"),
    ):
        lab.Service(client).simulate({})


@pytest.mark.parametrize(("relation", "missing"), [("=", [0.7, 1.3]), ("<", [1.3]), (">", [0.7])])
def test_a_row_misses_only_when_its_whole_interval_does(relation, missing):
    assert [seen for seen in (0.7, 0.9, 1.1, 1.3) if lab.Row("", 1, "", seen, 0.2, relation).misses()] == missing
