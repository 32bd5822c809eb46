import math

import pytest
from scipy import stats

from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from sojourn.queues.special import no_waiting
from tests.models import codes, constant, every, exponential, poisson, users
from tests.queues.special.reference import answer, assert_simulated, close, gamma, lognormal, pareto, renewal, uniform

ENDLESS = {"discipline": "infinite_server"}


def test_infinite_servers_hold_a_poisson_number_whatever_the_tail():
    solved = answer(
        {"arrivals": poisson(12), "service": pareto(1.5), "speed": 2, "replicas": 3} | ENDLESS, pmf_length=20
    )
    assert (solved.method, solved.accuracy, codes(solved)) == ("no_waiting", "exact", ["no_effect", "infinite"])
    assert solved.metrics.number_in_system.pmf == close(stats.poisson(6).pmf(range(20)).tolist())
    assert solved.metrics.response_time.percentiles["p99"] == close(stats.pareto(1.5, scale=1 / 6).ppf(0.99))


def test_a_departure_at_the_instant_of_an_arrival_frees_its_server():
    metrics = answer(
        {"arrivals": every(0.1), "service": constant(0.3), "servers": 3, "capacity": 3}, pmf_length=5
    ).metrics
    assert metrics.probability_loss == 0
    assert metrics.number_in_system.pmf == [0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    "fields",
    [
        {"arrivals": every(0.4), "service": constant(1), "servers": 3, "discipline": "lcfs_preemptive"},
        {"arrivals": renewal(uniform(1, 3)), "service": uniform(0.2, 1), "patience": constant(0.1)},
        {"arrivals": every(1), "service": uniform(1, 3.9), "servers": 2, "replicas": 2, "dispatch": "round_robin"},
        {"arrivals": poisson(1, batch_size={"type": "geometric", "p": 0.4}), "service": gamma(1, 2)} | ENDLESS,
        {"arrivals": users(4, exponential(2)), "service": lognormal(1, 1), "servers": 5},
        {"arrivals": poisson(2), "service": lognormal(1, 1), "speed_by_load": [1, 0.8, 0.5]} | ENDLESS,
        {"arrivals": poisson(2), "service": constant(0), "capacity": 2},
        {
            "classes": [
                {"name": "a", "arrivals": poisson(1), "service": uniform(0, 2)},
                {"name": "b", "arrivals": renewal(gamma(1, 3)), "service": gamma(0.5, 2)},
            ]
        }
        | ENDLESS,
    ],
)
def test_the_simulator_agrees(fields):
    assert assert_simulated(fields, "no_waiting", 10_000).metrics.waiting_time.mean == 0


@pytest.mark.parametrize(
    "fields",
    [
        {"discipline": "round_robin", "quantum": 0.1},
        {"shifts": {"servers": [1, 2], "interval_length": 1}},
        {"replicas": 3, "dispatch": "shortest_queue", "patience": exponential(1)},
        {"servers": 3, "discipline": "processor_sharing"},
    ],
)
def test_a_lone_arrival_takes_its_service_time(fields):
    metrics = answer({"arrivals": poisson(0), "service": uniform(1, 3), "speed_by_load": [2, 1]} | fields).metrics
    assert metrics.response_time.percentiles["p90"] == close(1.4)
    assert (metrics.probability_empty, metrics.throughput) == (1, 0)


@pytest.mark.parametrize(
    "fields",
    [
        {"arrivals": every(1), "service": uniform(0, math.nextafter(1, 2) + 1e-9)},
        {"arrivals": every(1), "service": constant(0.5), "discipline": "time_division", "quantum": 0.1},
        {"arrivals": every(1) | {"batch_size": constant(2)}, "service": constant(0.1)},
        {"arrivals": every(1), "service": constant(1.5), "replicas": 2},
        {"arrivals": poisson(0, batch_size=constant(2)), "service": constant(1)},
        {"arrivals": poisson(0), "service": uniform(0, 1), "replicas": 2, "dispatch": "fork_join"},
        {"arrivals": poisson(0), "service": constant(1), "shifts": {"servers": [1, 0], "interval_length": 1}},
    ],
)
def test_it_declines_where_someone_can_be_held_up(fields):
    assert not no_waiting.covers(parse(Queue, fields))
