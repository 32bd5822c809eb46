"""Which method answers, and what is refused."""

import pytest

from sojourn import queues
from sojourn.model.errors import InvalidRequest, NeedsSimulation, Unstable
from sojourn.model.metrics import Report
from tests.queues.models import exponential, markovian, solved

CONSTANT = {"type": "deterministic", "value": 1}
POISSON = {"type": "poisson", "rate": 0.5}
SLOTTED = {
    "arrivals": {"type": "renewal", "interarrival": {"type": "geometric", "p": 0.3}},
    "service": {"type": "geometric", "p": 0.5},
}


@pytest.mark.parametrize(
    ("fields", "model", "method"),
    [
        ({"servers": 2}, "M/M/2", "erlang_c"),
        ({"speed_by_load": [2, 1]}, "M/M/1", "erlang_c"),
        ({"servers": 2, "speed_by_load": [2, 1]}, "M/M/2", "birth_death"),
        ({"waiting_room": 3, "patience_rate": 1}, "M/M/1/4+M", "birth_death"),
        (SLOTTED, "Geo/Geo/1", "slotted"),
    ],
)
def test_the_answer_names_its_model_and_method(fields, model, method):
    solution = queues.solve(markovian(0.5, **fields), Report())
    assert (solution.model, solution.method, solution.accuracy, solution.warnings) == (model, method, "exact", [])


@pytest.mark.parametrize(
    "fields",
    [
        {"service": {"type": "erlang", "phases": 1, "mean": 1}},
        {"service": {"type": "hyperexponential", "probabilities": [0.5, 0.5], "rates": [1, 1]}},
        {"service": exponential(0.25), "speed": 2, "speed_by_load": [2]},
        {"arrivals": {"type": "renewal", "interarrival": {"type": "weibull", "shape": 1, "scale": 8}, "speedup": 4}},
    ],
)
def test_the_same_system_under_another_name_has_the_same_answer(fields):
    assert solved(markovian(0.5, **fields)) == solved(markovian(0.5))


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"service": CONSTANT, "servers": 2, "speed_by_load": [1, 0.5]}, "deterministic service"),
        ({"patience": CONSTANT, "discipline": "lcfs"}, "deterministic patience"),
        ({"discipline": "srpt", "servers": 2}, "'srpt' and 2 servers"),
        ({"shifts": {"servers": [1, 2], "interval_length": 1}}, "'shifts'"),
        ({"replicas": 2, "dispatch": "shortest_queue"}, "'shortest_queue'"),
        ({"replicas": 2, "population": 4}, "closed population"),
        ({"arrivals": POISSON | {"batch_size": {"type": "geometric", "p": 0.9}}, "discipline": "sjf"}, "'batch_size'"),
        ({"arrivals": {"type": "schedule", "rates": [0.1, 0.2], "interval_length": 1}}, "schedule arrivals"),
        (
            {
                "arrivals": None,
                "classes": [{"name": name, "arrivals": POISSON} for name in "ab"],
                "discipline": "gps",
                "speed": 4,
            },
            "'classes'",
        ),
        (
            {
                "arrivals": {"type": "closed", "population": 4, "think_time": CONSTANT},
                "servers": 2,
                "speed_by_load": [1, 0.5],
            },
            "think time under 'speed_by_load'",
        ),
    ],
)
def test_a_field_that_no_method_accounts_for_needs_simulation(fields, named):
    queue = markovian(0.5, **fields)
    with pytest.raises(NeedsSimulation, match=f"{named}.*/v1/simulations") as refusal:
        solved(queue)
    assert refusal.value.facts == {"queue": queue}


@pytest.mark.parametrize("field", ["servers", "replicas", "speed", "capacity"])
def test_the_slotted_formulas_are_not_used_beyond_one_plain_server(field):
    assert queues.solve(markovian(0.5, **SLOTTED | {field: 2}), Report()).method != "slotted"


def test_overload_is_unstable_even_without_a_formula():
    with pytest.raises(Unstable):
        solved(markovian(2, service=CONSTANT))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"capacity": 2}, "remove the capacity"),
        ({"patience_rate": 1}, "remove the patience"),
        ({"speed": 1e100, "service": exponential(1e100)}, "another unit of time"),
    ],
)
def test_a_model_without_meaning_is_invalid(fields, message):
    with pytest.raises(InvalidRequest, match=message):
        solved(markovian(None, population=3, **fields))


@pytest.mark.parametrize(
    ("fields", "codes"),
    [
        ({"arrivals": {"type": "closed", "population": 3, "think_time": {"type": "general", "mean": 1, "scv": 4}}}, []),
        (
            {"arrivals": {"type": "closed", "population": 3, "think_time": {"type": "normal", "mean": 1, "std": 1}}},
            ["normal_conditioned"],
        ),
        ({"discipline": "infinite_server", "servers": 3}, ["no_effect"]),
        ({"dispatch": "shortest_queue"}, ["no_effect"]),
    ],
)
def test_warnings_name_only_what_bears_on_the_answer(fields, codes):
    assert [warning.code for warning in queues.solve(markovian(0.5, **fields), Report()).warnings] == codes


def test_a_percentile_too_small_to_resolve_is_null():
    solution = queues.solve(markovian(2, capacity=50), Report(percentiles=[1e-30]))
    assert list(solution.metrics.response_time.percentiles.values()) == [None]
    assert [warning.code for warning in solution.warnings] == ["out_of_reach"]


@pytest.mark.parametrize(
    ("fields", "report", "quick"),
    [
        ({"servers": 10**6}, {}, True),
        ({"servers": 50, "patience_rate": 0.5}, {}, True),
        ({"capacity": 10**7}, {"percentiles": []}, True),
        ({"capacity": 20}, {"times": list(range(1000))}, False),
        ({"servers": 2}, {"pmf_length": 100_000}, False),
        ({"patience_rate": 1e-11}, {"percentiles": []}, False),
        ({"servers": 256, "speed_by_load": [1, 0.5]}, {}, False),
        ({"service": {"type": "empirical", "values": list(range(5000))}}, {}, False),
    ],
)
def test_only_cheap_work_is_quick(fields, report, quick):
    assert queues.is_quick(markovian(1, **fields), Report(**report)) is quick
