import itertools
import random
from collections import defaultdict

import pytest

from sojourn import planning, simulation
from sojourn.model.errors import Infeasible
from sojourn.model.jobs import SimulatedSizingRequest, SimulatedSlaRequest, SimulatedSweepRequest
from sojourn.model.validation import parse
from tests.models import at, codes, constant, every, exponential, listed, mmc, poisson, simulate, system, tandem


def request(kind, fields, options=None, **more):
    return parse(kind, {**system(fields), "simulation": {"seed": 1, **(options or {})}, **more})


def size(fields, *targets, options=None, **more):
    return planning.simulate(request(SimulatedSizingRequest, fields, options, targets=targets, **more))


def rounds(job, order=lambda indexes: indexes):
    finished, history = defaultdict(dict), []
    while isinstance(step := planning.advance(job, 1, finished.__getitem__, {}), planning.Round):
        history.append(step)
        for needed in step.needed:
            for index in order(needed.indexes):
                finished[needed.candidate][index] = simulation.replicate(needed.run, index)
    return step, history


def test_sizing_starts_at_the_formulas_answer_and_skimps_on_clear_cases():
    """Erlang C gives mean waits of 1.53, 0.33 and 0.11 for 9, 10 and 11 servers at 8.4 erlangs."""
    job = request(
        SimulatedSizingRequest, mmc(8.4), {"customers": 20_000}, targets=[{"metric": "waiting_time", "max": 0.6}]
    )
    sizing, history = rounds(job)
    effort = defaultdict(int)
    for needed in (each for step in history for each in step.needed):
        effort[needed.run.queue.servers] += sum(index >= 0 for index in needed.indexes)
    assert (sizing.value, sizing.confident) == (10, True)
    assert set(effort) == {9, 10}
    assert effort[9] <= effort[10] == 10
    assert rounds(job, order=reversed)[0] == sizing


def test_a_close_call_gets_more_replications_and_is_not_confident():
    sizing = size(mmc(1), {"metric": "utilization", "max": 0.5}, options={"customers": 2_000})
    assert sizing.value in (2, 3)
    assert sizing.confident is False


def test_a_verdict_is_not_confident_on_a_run_that_cannot_support_it():
    """The true mean response is 1,000 in the first, and infinite in the second."""
    targets = [{"metric": "response_time", "max": 5_000}]
    short = planning.simulate(request(SimulatedSlaRequest, mmc(0.999), {"customers": 20_000}, targets=targets))
    heavy = size(
        mmc(0.2, service={"type": "pareto", "shape": 1.5, "minimum": 1}), *targets, options={"customers": 5_000}
    )
    assert (short.checks[0].confident, heavy.confident) == (False, False)
    assert ("too_short" in codes(short), "heavy_tail" in codes(heavy)) == (True, True)


def test_a_default_run_that_is_too_short_for_its_verdict_is_lengthened():
    answer = planning.simulate(
        request(SimulatedSlaRequest, mmc(0.99), targets=[{"metric": "response_time", "max": 300}])
    )
    assert (answer.solution.simulation.customers, answer.checks[0].confident) == (1_000_000, True)


def test_a_replay_is_sized_exactly():
    queue = {"arrivals": at(0, 0, 0, 10), "service": listed(4, 4, 4, 1)}
    longest_wait = {"metric": "waiting_time", "percentile": 99, "max": 1}
    sizing = size(queue, longest_wait)
    assert (sizing.value, sizing.confident, sizing.checks[0].half_width) == (3, None, None)
    assert size(queue, longest_wait, vary="speed").value == pytest.approx(8, rel=1e-7)


def test_a_trace_is_played_faster_for_its_headroom():
    queue = {"arrivals": at(0, 4, 8), "service": constant(1)}
    job = request(SimulatedSlaRequest, queue, targets=[{"metric": "waiting_time", "max": 0}], find_headroom=True)
    assert planning.simulate(job).headroom == pytest.approx(4, rel=1e-7)


def test_an_overloaded_system_fails_its_sla_without_a_run():
    answer, history = rounds(request(SimulatedSlaRequest, mmc(2), targets=[{"metric": "response_time", "max": 9}]))
    assert (answer.met, answer.stable, answer.headroom, history) == (False, False, None, [])


def test_the_points_of_a_sweep_run_together_and_share_their_random_numbers():
    job = request(SimulatedSweepRequest, mmc(0.5), {"customers": 500, "warmup": 0}, vary="speed", values=[0.4, 1, 2])
    answer, [only_round] = rounds(job)
    overloaded, slow, fast = answer.points
    assert (overloaded.error.code, len(only_round.needed)) == ("unstable", 2)
    assert slow.solution.metrics.service_time.mean == pytest.approx(
        2 * fast.solution.metrics.service_time.mean, rel=1e-12
    )


def test_a_network_gets_the_cheapest_allocation_that_trying_all_finds():
    draw = random.Random(4)
    works = [listed(*(draw.uniform(0, most) for _ in range(60))) for most in (3, 5)]
    target = {"metric": "response_time", "max": 4.6}

    def network(web, db):
        stations = {
            "web": {"service": works[0], "servers": web},
            "db": {"service": works[1], "servers": db, "server_cost": 3},
        }
        return tandem(at(*range(60)), **stations)

    fitting = [
        each
        for each in itertools.product(range(1, 7), repeat=2)
        if simulate(network(*each)).metrics.response_time.mean <= 4.6
    ]
    sizing = size(network(1, 1), target)
    assert sizing.cost == min(web + 3 * db for web, db in fitting)
    assert tuple(sizing.allocation.values()) in fitting


def test_one_station_of_a_network_is_sized_for_its_own_target():
    network = tandem(every(1), web={"service": constant(0.5)}, db={"service": constant(3.5)})
    target = {"metric": "utilization", "station": "db", "max": 0.7}
    assert size(network, target, station="db", options={"customers": 1000}).value == 5


def test_no_allocation_beats_the_service_times():
    network = tandem(poisson(1), web={"service": exponential(1)}, db={"service": exponential(2)})
    with pytest.raises(Infeasible) as caught:
        size(network, {"metric": "response_time", "max": 2}, options={"customers": 1000})
    assert caught.value.facts["best"] == pytest.approx(3, rel=0.05)
