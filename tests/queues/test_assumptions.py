"""Fields that have nothing to act on, and closed users that would never be held up."""

import pytest

from sojourn import queues
from sojourn.model.errors import InvalidRequest
from sojourn.model.metrics import Report
from sojourn.model.network import Network
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from sojourn.queues.assumptions import idle_fields
from tests.models import exponential, mmc, poisson, simulate, tandem, users

SERVICE = {"service": exponential(1)}


def classes(discipline, *fields):
    listed = [{"name": str(number), "arrivals": poisson(0.1), **each} for number, each in enumerate(fields)]
    return {**SERVICE, "discipline": discipline, "classes": listed}


def details(fields):
    return [each.detail for each in idle_fields(parse(Network if "stations" in fields else Queue, fields))]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        (mmc(0.5, dispatch="fork_join"), "'fork_join'"),
        (mmc(0.5, discipline="processor_sharing", patience=exponential(1)), "'patience'"),
        (classes("lcfs_preemptive", {"patience": exponential(1)}), "'patience'"),
        (mmc(0.5, discipline="infinite_server", replicas=2), "'replicas'"),
        (mmc(0.5, discipline="time_division", quantum=1), "'quantum'"),
        (classes("fcfs", {"weight": 3}), "'weight'"),
        (classes("gps", {"weight": 3}, {"weight": 3}), "'weight'"),
        (classes("priority", {}, {}), "'priority'"),
        (tandem(poisson(0.5), app=SERVICE, db=SERVICE | {"when_full": "block"}), "'db'"),
    ],
)
def test_a_field_with_nothing_to_act_on_is_named(fields, named):
    (detail,) = details(fields)
    assert named in detail


@pytest.mark.parametrize(
    "fields",
    [
        mmc(0.5, dispatch="fork_join", replicas=2),
        mmc(0.5, discipline="infinite_server", replicas=2, speed_by_load=[1, 0.5]),
        classes("gps", {}, {}),
        classes("priority", {}, {"priority": 1}),
        tandem(
            poisson(0.5),
            app=SERVICE | {"discipline": "lcfs_preemptive", "patience": exponential(1)},
            db=SERVICE | {"when_full": "block", "capacity": 1},
        ),
    ],
)
def test_a_field_that_acts_is_not(fields):
    assert details(fields) == []


@pytest.mark.parametrize("limit", [{"capacity": 2}, {"patience": exponential(1)}])
@pytest.mark.parametrize("discipline", ["fcfs", "srpt"])
def test_users_that_can_be_lost_need_a_think_time_by_formula_and_by_simulation(limit, discipline):
    fields = {"arrivals": users(3), "discipline": discipline, **SERVICE, **limit}
    with pytest.raises(InvalidRequest, match="think_time"):
        queues.solve(parse(Queue, fields), Report())
    with pytest.raises(InvalidRequest, match="think_time"):
        simulate(fields)
