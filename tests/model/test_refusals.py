"""Each contradiction is refused at its own field, with words that say what to do."""

import pytest

from sojourn import planning
from sojourn.model.errors import InvalidRequest, TooComplex
from sojourn.model.jobs import SimulatedSlaRequest, SimulationRequest
from sojourn.model.metrics import percentile_key
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from tests.models import at, constant, exponential, listed, mmc, poisson, system, tandem, users

SERVER = {"service": exponential(1)}
SHIFTS = {"servers": [1, 2], "interval_length": 1}


def routed(*routes, **fields):
    network = tandem(poisson(0.1), a=SERVER, b=SERVER)
    network["classes"][0] |= fields or {
        "routes": [dict(zip(("source", "target", "probability"), r, strict=True)) for r in routes]
    }
    return network


def refusal(body, kind=SimulationRequest, error=InvalidRequest):
    with pytest.raises(error) as caught:
        planning.admit(parse(kind, body))
    return caught.value


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        (mmc(1, service={"type": "lognorm"}), "/queue/service/type", "'lognormal'"),
        (mmc(1, service={"type": "uniform", "low": -1, "high": 1}), "/queue/service/low", "negative"),
        (mmc(1, service={"type": "pareto", "shape": 1, "minimum": 1}), "/queue/service/shape", "no mean"),
        (
            mmc(1, service={"type": "hyperexponential", "probabilities": [0.5, 0.4], "rates": [1, 2]}),
            "/queue/service/probabilities",
            "0.9",
        ),
        (
            mmc(1, service={"type": "phase_type", "initial": [1, 0], "generator": [[-1, 1], [1, -1]]}),
            "/queue/service/generator/0",
            "never leads out",
        ),
        (
            mmc(1, service={"type": "histogram", "bounds": [0, 2, 1], "counts": [1, 1]}),
            "/queue/service/bounds/2",
            "rise",
        ),
        (
            mmc(1, arrivals={"type": "mmpp", "rates": [1, 2], "generator": [[0, 0], [0, 0]]}),
            "/queue/arrivals/generator",
            "never reach",
        ),
        (mmc(1, arrivals={"type": "renewal", "interarrival": constant(0)}), "/queue/arrivals/interarrival", "infinite"),
        (mmc(1, arrivals=poisson(1, batch_size=exponential(2))), "/queue/arrivals/batch_size", "whole"),
        (mmc(1, arrivals=at(2, 1)), "/queue/arrivals/times/1", "in order"),
        (mmc(1, arrivals=at(1, 2, 3), service=listed(1, 1)), "/queue/service", "2 values"),
        (mmc(1, arrivals=users(3), capacity=2), "/queue/arrivals/think_time", "for ever"),
        (mmc(1, arrivals=users(3), service=constant(0)), "/queue/arrivals/think_time", "no time"),
        (mmc(1, servers=2, shifts=SHIFTS), "/queue/shifts", "not both"),
        (mmc(1, shifts=SHIFTS, capacity=1), "/queue/capacity", "in service"),
        (mmc(1, discipline="round_robin"), "/queue/quantum", "needs"),
        (mmc(1, quantum=1), "/queue/quantum", "Only"),
        (mmc(1, discipline="gps", servers=2), "/queue/servers", "one server"),
        (mmc(1, discipline="infinite_server", patience=constant(1)), "/queue/patience", "at once"),
        (mmc(1, replicas=2, dispatch="fork_join", capacity=3), "/queue/capacity", "every part"),
        ({"arrivals": poisson(1)}, "/queue/service", "Give 'service'"),
        (routed((None, "a", 1), ("a", "bb", 1)), "/network/classes/0/routes/1/target", "Did you mean 'b'"),
        (routed((None, "a", 0.5)), "/network/classes/0/routes", "0.5"),
        (routed((None, "a", 1), ("a", "b", 0.7), ("a", "a", 0.7)), "/network/classes/0/routes", "'a' sum to 1.4"),
        (routed((None, "a", 1), ("a", "b", 1), ("b", "b", 1)), "/network/classes/0/routes", "never leave 'a', 'b'"),
        (routed(visits={"a/c": 1}), "/network/classes/0/visits/a~1c", "no station"),
        (tandem(poisson(1), a={}), "/network/stations/0/service", "'all' visits 'a'"),
        (
            tandem(
                poisson(0.1),
                a=SERVER | {"replicas": 2, "dispatch": "fork_join"},
                b=SERVER | {"capacity": 1, "when_full": "block"},
            ),
            "/network/classes/0",
            "fork_join",
        ),
    ],
)
def test_a_contradictory_model_is_refused(fields, pointer, words):
    [(at_fault, detail)] = refusal(system(fields)).faults
    assert at_fault == pointer
    assert words in detail


@pytest.mark.parametrize(
    ("target", "pointer", "words"),
    [
        ({"metric": "service_level", "within": 20, "min": 80}, "/targets/0/min", "write 0.8"),
        ({"metric": "service_level", "min": 0.8}, "/targets/0/within", "time limit"),
        ({"metric": "utilization", "percentile": 99, "max": 1}, "/targets/0/percentile", "percentiles"),
        ({"metric": "response_time"}, "/targets/0", "'min' or 'max'"),
        ({"metric": "response_time", "max": 1, "class_name": "gold"}, "/targets/0/class_name", "no class"),
        ({"metric": "response_time", "max": 1, "station": "db"}, "/targets/0/station", "no station"),
    ],
)
def test_a_target_that_measures_nothing_is_refused(target, pointer, words):
    [(at_fault, detail)] = refusal({"queue": mmc(0.5), "targets": [target]}, SimulatedSlaRequest).faults
    assert at_fault == pointer
    assert words in detail


@pytest.mark.parametrize(
    "body",
    [
        {"queue": mmc(0.5), "simulation": {"customers": 10**12}},
        {"queue": mmc(0.5, discipline="round_robin", quantum=1e-9)},
        {"queue": mmc(1e-9, shifts=SHIFTS)},
        {"queue": mmc(0.5, replicas=10**8)},
        {"queue": mmc(1, arrivals={"type": "mmpp", "rates": [0, 1], "generator": [[-1e9, 1e9], [1e9, -1e9]]})},
    ],
)
def test_endless_work_is_refused_before_it_starts(body):
    assert refusal(body, error=TooComplex).facts["limit"] > 0


def test_a_long_list_reports_only_its_first_fault():
    assert len(refusal({"queue": mmc(1, service={"type": "empirical", "values": ["1"] * 1000})}).faults) == 1


def test_a_queue_is_written_as_it_was_given():
    given = mmc(1.5, servers=2, discipline="fcfs")
    assert parse(Queue, given | {"capacity": None}).model_dump() == given


def test_percentiles_are_named_without_trailing_zeros_or_exponents():
    assert [percentile_key(each) for each in (50, 99.9, 1e-7)] == ["p50", "p99.9", "p0.0000001"]
