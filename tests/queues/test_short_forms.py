import pytest

from sojourn.model import short_forms as forms
from sojourn.model.errors import InvalidRequest
from sojourn.model.validation import parse

RATES = {"arrival_rate": 2, "service_rate": 3}
POISSON = {"type": "poisson", "rate": 2}
MARKOVIAN = {"arrivals": POISSON, "service": {"type": "exponential", "rate": 3}}
CONSTANT = {"type": "deterministic", "value": 0.1}
GENERAL = {"arrival_rate": 2, "service": CONSTANT}
USERS = {"population": 5, "service_rate": 3}


@pytest.mark.parametrize(
    ("form", "body", "queue"),
    [
        (forms.QueueRequest, {"queue": MARKOVIAN}, MARKOVIAN),
        (forms.MM1Request, RATES, MARKOVIAN),
        (forms.MMInfRequest, RATES, MARKOVIAN | {"discipline": "infinite_server"}),
        (forms.MMcRequest, RATES | {"servers": 4}, MARKOVIAN | {"servers": 4}),
        (forms.ErlangBRequest, RATES | {"servers": 4}, MARKOVIAN | {"servers": 4, "waiting_room": 0}),
        (forms.MMcKRequest, RATES | {"capacity": 4}, MARKOVIAN | {"servers": 1, "capacity": 4}),
        (
            forms.ErlangARequest,
            RATES | {"servers": 4, "mean_patience": 7},
            MARKOVIAN | {"servers": 4, "patience": {"type": "exponential", "mean": 7}},
        ),
        (
            forms.FiniteSourceRequest,
            USERS | {"mean_think_time": 0},
            MARKOVIAN | {"arrivals": {"type": "closed", "population": 5}, "servers": 1},
        ),
        (
            forms.MG1Request,
            GENERAL | {"discipline": "round_robin", "quantum": 1},
            {"arrivals": POISSON, "service": CONSTANT, "discipline": "round_robin", "quantum": 1},
        ),
        (
            forms.MGcRequest,
            GENERAL | {"servers": 2, "capacity": 3},
            {"arrivals": POISSON, "service": CONSTANT, "servers": 2, "capacity": 3},
        ),
        (
            forms.GGcRequest,
            {"interarrival": CONSTANT, "service": CONSTANT},
            {"arrivals": {"type": "renewal", "interarrival": CONSTANT}, "service": CONSTANT, "servers": 1},
        ),
    ],
)
def test_a_short_form_only_builds_a_queue(form, body, queue):
    assert parse(form, body).as_queue().model_dump() == queue


@pytest.mark.parametrize(
    ("form", "body", "pointer", "message"),
    [
        (forms.QueueRequest, {"queue": {"arrivals": POISSON}}, "/queue/service", "Give 'service'"),
        (forms.MM1Request, RATES | {"report": {"joint_states": [[1]]}}, "/report/joint_states", "Only a network"),
        (forms.MMcKRequest, RATES | {"servers": 5, "capacity": 2}, "/capacity", "in service too"),
        (forms.ErlangARequest, RATES | {"servers": 5, "capacity": 2, "mean_patience": 1}, "/capacity", "give 7"),
        (forms.MGcRequest, GENERAL | {"servers": 5, "capacity": 2}, "/capacity", "in service too"),
        (forms.FiniteSourceRequest, USERS | {"mean_think_time": 0, "capacity": 2}, "/mean_think_time", "at once"),
        (forms.MG1Request, GENERAL | {"discipline": "round_robin"}, "/quantum", "needs a 'quantum'"),
        (forms.MG1Request, GENERAL | {"discipline": "infinite_server", "capacity": 2}, "/capacity", "takes no"),
    ],
)
def test_a_contradiction_points_into_the_request(form, body, pointer, message):
    with pytest.raises(InvalidRequest, match=message) as refusal:
        parse(form, body)
    assert [at for at, _ in refusal.value.faults] == [pointer]
