"""What planning says beside the number, or in place of one."""

import pytest

from sojourn import queues
from sojourn.model.errors import Infeasible, NeedsSimulation, Unstable
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from tests.models import codes
from tests.planning.test_by_formula import response, size, sla, staff

QUEUE = {"arrivals": {"type": "poisson", "rate": 4}, "service": {"type": "exponential", "mean": 0.5}}


@pytest.mark.parametrize(("percentile", "expected"), [(0.99, ["low_percentile"]), (99, [])])
def test_a_share_in_place_of_a_percentile_is_warned_of(percentile, expected):
    target = response(1000, percentile=percentile)
    answers = size(QUEUE, target), sla(QUEUE | {"servers": 3}, target), staff([1], targets=[target])
    assert [codes(answer) for answer in answers] == [expected] * 3


def test_a_target_on_waiting_is_warned_of_where_servers_are_shared():
    shared, wait = QUEUE | {"discipline": "processor_sharing"}, {"metric": "waiting_time", "max": 1}
    assert codes(size(shared, wait)) == codes(sla(shared | {"servers": 3}, wait)) == ["nobody_waits"]
    assert codes(size(shared, wait, response(2))) == codes(size(QUEUE, wait)) == []


def test_a_target_below_the_service_time_blames_the_service():
    with pytest.raises(Infeasible, match=r"2\.30259, .* only faster service can help"):
        size(QUEUE, response(1, percentile=99))


def test_overloaded_replicas_are_told_of_more_replicas():
    with pytest.raises(Unstable, match=r"less than 1\. It needs at least 2 servers on each replica, or more replicas"):
        queues.solve(parse(Queue, QUEUE | {"replicas": 2}), Report())


def test_a_refusal_names_the_field_that_no_formula_covers():
    fields = {"service": {"type": "lognormal", "mean": 0.5, "scv": 2}, "servers": 4, "speed_by_load": [1, 0.9]}
    with pytest.raises(NeedsSimulation, match="speed_by_load"):
        queues.solve(parse(Queue, QUEUE | fields), Report())
