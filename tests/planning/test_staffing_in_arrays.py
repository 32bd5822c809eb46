"""Staffing works on arrays. Sizing with the plain search, one queue at a time, must say the same."""

import json
import random

import numpy as np
import pytest

from sojourn import planning
from sojourn.model.errors import Infeasible
from sojourn.model.metrics import Report
from sojourn.model.planning import Staffing, StaffingRequest
from sojourn.model.queue import Queue
from sojourn.model.targets import Target
from sojourn.model.validation import parse
from sojourn.planning.erlang_counts import erlang_counts
from sojourn.planning.knobs import Knob
from sojourn.planning.sizing import turn

LEVEL = {"metric": "service_level", "within": 20, "min": 0.8}
TARGETS = [
    [LEVEL],
    [LEVEL, {"metric": "utilization", "max": 0.85}],
    [{"metric": "completion_level", "within": 1500, "min": 0.95}],
    [{"metric": "response_time", "percentile": 99.9, "max": 2200}, {"metric": "response_time", "max": 330}],
    [{"metric": "response_time", "percentile": 1, "max": 4}],
    [{"metric": "waiting_time", "percentile": 90, "max": 0}],
    [{"metric": "waiting_time", "max": 3000}],
    [{"metric": "probability_wait", "max": 1e-6}],
    [{"metric": "number_in_queue", "max": 2}, {"metric": "number_in_system", "max": 2e5}],
]


def staffed(intervals, targets, **fields):
    body = {"interval_length": 900, "intervals": intervals, "targets": targets, **fields}
    return planning.staff(parse(StaffingRequest, body), planning.Formulas())


def searched(interval, targets, **fields):
    arrivals = {"type": "poisson", "rate": interval["arrival_count"] / 900}
    service = {"type": "exponential", "mean": interval["mean_service_time"]}
    knob = Knob(parse(Queue, {"arrivals": arrivals, "service": service, **fields}), "servers")
    return turn(knob, Report(), [parse(Target, each) for each in targets], planning.Formulas(), near=1)


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-14) if isinstance(value, float) else value


def leaves(tree, at=""):
    if not isinstance(tree, dict | list) or not tree:
        return {at: repr(tree) if isinstance(tree, dict | list) else tree}
    children = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {path: leaf for name, child in children for path, leaf in leaves(child, f"{at}/{name}").items()}


@pytest.mark.parametrize("targets", TARGETS, ids=lambda targets: targets[0]["metric"])
def test_every_number_is_that_of_the_plain_search(targets):
    draw = random.Random(1).uniform
    intervals = [{"arrival_count": 10 ** draw(-2, 5.5), "mean_service_time": draw(100, 300)} for _ in range(25)]
    rates, times = (np.array([each[name] for each in intervals]) for name in intervals[0])
    assert erlang_counts(rates / 900, 1 / times, [parse(Target, each) for each in targets]).is_sure.mean() > 0.9
    for interval, answer in zip(intervals, json.loads(staffed(intervals, targets))["intervals"], strict=True):
        expected = searched(interval, targets).model_dump(mode="json")
        assert answer["servers"] == expected["value"]
        wanted = leaves([expected["checks"], expected["solution"]["metrics"]])
        assert leaves([answer["checks"], answer["metrics"]]) == {at: close(value) for at, value in wanted.items()}


def test_the_answer_is_written_as_its_model_would_write_it():
    counts = [0, 100, 85, 100, 1e-12]  # 17 erlangs on 20 servers are exactly at the limit
    intervals = [{"label": f'"%b\n{count}', "arrival_count": count} for count in counts]
    written = staffed(intervals, [{"metric": "utilization", "max": 0.85}], mean_service_time=180, shrinkage=0.3)
    answer = Staffing.model_validate_json(written)
    assert answer.model_dump_json().encode() == written
    assert [each.label for each in answer.intervals] == [each["label"] for each in intervals]
    assert [(each.servers, each.scheduled) for each in answer.intervals] == [
        (0, 0),
        (24, 35),
        (20, 29),
        (24, 35),
        (1, 2),
    ]


def test_a_level_that_is_only_approached_is_refused():
    with pytest.raises(Infeasible, match="never reaches"):
        staffed([{"arrival_count": 100, "mean_service_time": 180}], [LEVEL | {"min": 1}])


def test_with_patience_each_interval_is_its_own_search():
    intervals = [{"arrival_count": count, "mean_service_time": 180} for count in (900, 3, 250, 260)]
    answer = json.loads(staffed(intervals, [LEVEL], mean_patience=60))["intervals"]
    patience = {"type": "exponential", "mean": 60}
    assert [each["servers"] for each in answer] == [
        searched(each, [LEVEL], patience=patience).value for each in intervals
    ]


@pytest.mark.parametrize(("counts", "codes"), [([300, 150], ["sharp_fall"]), ([300, 270], []), ([150, 300, 0], [])])
def test_a_sharp_fall_in_servers_is_warned_of(counts, codes):
    written = staffed([{"arrival_count": count} for count in counts], [LEVEL], mean_service_time=60)
    assert [each["code"] for each in json.loads(written)["warnings"]] == codes
