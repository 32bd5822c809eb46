import math
import random

import pytest

from sojourn import planning, queues
from sojourn.model.errors import Infeasible, InvalidRequest, TooComplex, Unstable
from sojourn.model.metrics import Report
from sojourn.model.planning import SizingRequest, SlaRequest, Staffing, StaffingRequest, SweepRequest
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from sojourn.planning.search import Ladder, Unmet, leanest
from tests.models import codes, exponential, mmc, users

LOSS = {"metric": "probability_loss", "max": 0.01}
EIGHTY_IN_TWENTY = {"metric": "service_level", "within": 20, "min": 0.8}


def response(most, **fields):
    return {"metric": "response_time", "max": most, **fields}


def size(queue, *targets, **fields):
    return planning.size(parse(SizingRequest, {"queue": queue, "targets": targets, **fields}), planning.Formulas())


def sla(queue, *targets):
    return planning.check_sla(parse(SlaRequest, {"queue": queue, "targets": targets}), planning.Formulas())


def sweep(queue, vary, **fields):
    return planning.sweep(parse(SweepRequest, {"queue": queue, "vary": vary, **fields}), planning.Formulas()).points


def staff(counts, **fields):
    body = {"interval_length": 1800, "mean_service_time": 180, "targets": [EIGHTY_IN_TWENTY]} | fields
    body["intervals"] = [{"arrival_count": count} for count in counts]
    return Staffing.model_validate_json(planning.staff(parse(StaffingRequest, body), planning.Formulas()))


def erlang_c_agents(load, level, within):
    blocking = 1.0
    for agents in range(1, 10**6):
        blocking = load * blocking / (agents + load * blocking)
        waiting = agents * blocking / (agents - load * (1 - blocking))
        if agents > load and 1 - waiting * math.exp(-(agents - load) * within) >= level:
            return agents
    raise AssertionError


@pytest.mark.parametrize("load", [0.01, 1, 10, 487, 100_000])
def test_servers_match_a_count_upward_by_erlang_c(load):
    assert size(mmc(load / 180, 180), EIGHTY_IN_TWENTY).value == erlang_c_agents(load, 0.8, 20 / 180)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_continuous_values_are_found_on_the_safe_side_in_any_unit(unit):
    queue, target = mmc(5 / unit, unit), response(5 * unit)
    assert 5.2 * (1 - 1e-12) <= size(queue, target, vary="speed").value <= 5.2 * (1 + 1e-9)
    assert 0.8 * (1 - 1e-9) <= size(queue, target, vary="arrival_rate").value * unit <= 0.8 * (1 + 1e-12)


def test_replicas_share_the_load_evenly():
    assert size(mmc(7.9), response(5), vary="replicas").value == 10


def test_the_largest_population_is_found():
    """With one server saturated, the response time is population × service − think time."""
    assert size(mmc(1, arrivals=users(1, exponential(10))), response(100.5), vary="population").value == 110


def test_a_limit_that_is_met_but_for_rounding_is_met():
    assert size(mmc(3, 0.1), {"metric": "utilization", "max": 0.3}).value == 1


def test_capacity_lies_between_targets_that_pull_against_each_other():
    def loss(room):
        return 0.1 * 0.9**room / (1 - 0.9 ** (room + 1))

    least = next(room for room in range(1, 99) if loss(room) <= 0.01)
    assert size(mmc(0.9), LOSS, response(7.9), vary="capacity").value == least
    with pytest.raises(Infeasible, match="while the other targets hold"):
        size(mmc(0.9), LOSS, response(7), vary="capacity")


@pytest.mark.parametrize("seed", range(25))
def test_sizing_agrees_with_trying_every_count(seed):
    draw = random.Random(seed)
    queue = mmc(draw.uniform(1, 20), patience=draw.choice([None, exponential(2)]), servers=draw.randint(5, 20))
    queue |= draw.choice([{}, {"speed_by_load": sorted((draw.uniform(0.3, 1) for _ in range(30)), reverse=True)}])
    vary, time, level = draw.choice(["servers", "capacity"]), draw.uniform(1, 6), draw.uniform(0.3, 0.9)
    busy = draw.uniform(0, 0.8)
    targets = [{"metric": "completion_level", "within": time, "min": level}, {"metric": "utilization", "min": busy}]

    def holds(count):
        try:
            metrics = queues.solve(parse(Queue, queue | {vary: count}), Report(percentiles=[], times=[time])).metrics
        except (Unstable, InvalidRequest):
            return False
        return metrics.completion_level[0] >= level and metrics.utilization >= busy

    try:
        found = size(queue, *targets, vary=vary, max=60).value
    except Infeasible:
        found = None
    assert found == next(filter(holds, range(1, 61)), None)


@pytest.mark.parametrize("seed", range(200))
def test_the_search_finds_where_any_intervals_meet(seed):
    draw = random.Random(seed)
    spans = [sorted(draw.randint(-50, 300) for _ in range(2)) for _ in range(draw.randint(1, 3))]
    low, high = max(1, *(first for first, _ in spans)), min(250, *(last for _, last in spans))
    try:
        found = leanest(Ladder(1, 250, draw.randint(1, 250)), lambda n: [min(n - a, b - n) for a, b in spans])
    except Unmet:
        found = None
    assert found == (low if low <= high else None)


def test_an_impossible_target_is_named_with_the_best_there_is():
    with pytest.raises(Infeasible) as caught:
        size(mmc(10), {"metric": "utilization", "max": 0.5}, response(4, percentile=99))
    assert caught.value.facts["target"].percentile == 99
    assert caught.value.facts["best"] == pytest.approx(math.log(100))


@pytest.mark.parametrize(
    ("queue", "target", "vary"),
    [
        (mmc(10), {"metric": "probability_wait", "max": 0}, "servers"),
        (mmc(0.9), {"metric": "probability_loss", "max": 0}, "capacity"),
        (mmc(10), {"metric": "service_level", "within": 1, "min": 1}, "servers"),
        (mmc(10), response(1), "servers"),
    ],
)
def test_a_limit_that_is_only_approached_cannot_be_met(queue, target, vary):
    with pytest.raises(Infeasible, match="never reaches"):
        size(queue, target, vary=vary)


def test_a_limit_of_zero_that_is_truly_reached_is_met():
    assert size(mmc(1, arrivals=users(4, exponential(1))), {"metric": "probability_wait", "max": 0}).value == 4
    assert size(mmc(1), {"metric": "waiting_time", "percentile": 90, "max": 0}).value == 3


def test_a_target_that_holds_again_under_overload_is_found_there():
    """In M/M/2/3 the share that waits is 2r² / (4 + 4r + 2r² + r³), and the share lost is r³ over the same."""
    targets = {"metric": "probability_wait", "max": 0.26}, {"metric": "probability_loss", "max": 0.7}
    rate = size(mmc(5, servers=2, waiting_room=1), *targets, vary="arrival_rate").value
    assert rate**3 / (4 + 4 * rate + 2 * rate**2 + rate**3) == pytest.approx(0.7)


def test_watching_one_way_of_leaving_does_not_excuse_the_other():
    abandon = {"metric": "probability_abandon", "max": 0.05}
    with pytest.raises(InvalidRequest, match="probability_loss"):
        size(mmc(100, waiting_room=3, patience=exponential(2)), abandon)
    assert codes(size(mmc(100, waiting_room=300, patience=exponential(2)), abandon)) == ["leavers_not_counted"]


def test_a_vast_load_is_sized_up_to_the_limit_on_counts():
    assert size(mmc(2e7), {"metric": "utilization", "max": 0.5}).value == 4e7
    with pytest.raises(TooComplex):
        size(mmc(2e9), response(2))


def test_bounds_hold_the_search():
    assert size(mmc(1), response(9), min=7).value == 7
    assert size(mmc(1, discipline="infinite_server"), response(2), vary="arrival_rate", max=50).value == 50
    with pytest.raises(Infeasible, match="at least 11 servers"):
        size(mmc(10), response(9), max=5)


@pytest.mark.parametrize(
    ("queue", "fields", "words"),
    [
        (mmc(1, waiting_room=0), {}, "probability_loss"),
        (mmc(1, patience=exponential(1)), {}, "probability_abandon"),
        (mmc(0.5), {"vary": "capacity"}, "probability_loss"),
        (mmc(1), {"vary": "population"}, "closed class"),
        (mmc(1, arrivals=users(2)), {"vary": "arrival_rate"}, "there is none"),
        (mmc(1, discipline="infinite_server"), {"vary": "arrival_rate"}, "hold at any"),
        (mmc(1), {"station": "web"}, "one station"),
    ],
)
def test_a_search_without_an_answer_is_refused(queue, fields, words):
    with pytest.raises(InvalidRequest, match=words):
        size(queue, response(9), **fields)


@pytest.mark.parametrize(
    ("rate", "met", "stable"), [(1e-9, True, True), (0.8, True, True), (0.9, False, True), (7, False, False)]
)
def test_headroom_leads_to_the_rate_at_which_the_target_binds(rate, met, stable):
    answer = sla(mmc(rate), response(5))
    assert (answer.met, answer.stable, answer.solution is not None) == (met, stable, stable)
    assert answer.headroom * rate == pytest.approx(0.8, rel=1e-9)
    assert (answer.headroom >= 1) == met


def test_headroom_without_a_largest_factor():
    assert sla(mmc(1, discipline="infinite_server"), response(2)).headroom is None
    assert sla(mmc(1, arrivals=users(2)), response(9)).headroom is None
    assert sla(mmc(0.1), response(0.5)).headroom == 0


def test_headroom_is_found_far_from_any_saturation():
    answer = sla(mmc(1e-3, discipline="infinite_server"), {"metric": "number_in_system", "max": 1e5})
    assert answer.headroom == pytest.approx(1e8)


def test_an_sla_warns_when_shedding_load_would_meet_it():
    assert codes(sla(mmc(9, capacity=1), response(2))) == ["leavers_not_counted"]
    assert codes(sla(mmc(9, capacity=1), LOSS)) == []


def test_a_sweep_goes_on_past_points_without_an_answer():
    points = sweep(mmc(2.5, capacity=3), "servers", values=[0, 1.5, 3, 4])
    assert [point.error and point.error.code for point in points] == ["invalid_request"] * 2 + [None, "invalid_request"]


def test_a_range_includes_its_stop_and_can_fall():
    points = sweep(mmc(0.5), "arrival_rate", range={"start": 1, "stop": 0.7, "step": -0.1})
    assert [point.value for point in points] == [1, 0.9, 0.8, 0.7]
    assert points[0].error.code == "unstable"
    assert points[2].solution.metrics.number_in_system.mean == pytest.approx(4)
    with pytest.raises(TooComplex):
        sweep(mmc(0.5), "speed", range={"start": 1, "stop": 1e100, "step": 1e-300})


def test_staffing_sizes_each_interval_and_rounds_shrinkage_exactly():
    answer = staff([0, 100, 165], shrinkage=0.3)
    assert [each.servers for each in answer.intervals] == [
        0,
        *(erlang_c_agents(n / 10, 0.8, 1 / 9) for n in (100, 165)),
    ]
    assert [each.scheduled for each in answer.intervals] == [0, 20, 30]
    assert codes(answer) == []


def test_staffing_warns_of_intervals_too_short_to_settle():
    assert codes(staff([10], interval_length=300)) == ["short_intervals"]


def test_staffing_names_the_interval_that_cannot_be_met():
    with pytest.raises(Infeasible, match="Interval 1"):
        staff([0, 10], targets=[response(100)])
