import math

import numpy as np
import pytest
from scipy import integrate, linalg

from sojourn.model.errors import InvalidRequest, NeedsSimulation, TooComplex
from sojourn.model.transient import TransientRequest
from sojourn.model.validation import parse
from sojourn.queues import transient
from tests.markov.reference import birth_death

UNIT = {"type": "exponential", "mean": 1}
FIXED = {"type": "deterministic", "value": 1}


def poisson(rate):
    return {"type": "poisson", "rate": rate}


def schedule(rates, length):
    return {"type": "schedule", "rates": rates, "interval_length": length}


def follow(start, times, **fields):
    queue = {name: value for name, value in ({"arrivals": poisson(1), "service": UNIT} | fields).items() if value}
    return transient.solve(parse(TransientRequest, {"queue": queue, "times": times, "initial_number": start}))


def test_a_backlog_drains_at_the_spare_rate():
    answer = follow(100, [10, 0, 100], servers=2)
    assert answer.mean_number[:2] == pytest.approx([90, 100], rel=1e-12)
    assert answer.fluid_number == pytest.approx([90, 100, 1 + math.exp(-2)])
    assert answer.drain_time == pytest.approx(98)


@pytest.mark.parametrize("fields", [{"discipline": "infinite_server"}, {"servers": 3, "patience": UNIT}])
def test_where_everyone_leaves_at_one_rate_the_number_is_binomial_plus_poisson(fields):
    times = np.array([0.1, 2, 8, 1e9])
    answer, stays = follow(500, times.tolist(), arrivals=poisson(4), **fields), np.exp(-times)
    assert answer.mean_number == pytest.approx(500 * stays + 4 * (1 - stays), rel=1e-9)
    assert answer.fluid_number == pytest.approx(answer.mean_number, rel=1e-9)
    assert answer.probability_empty == pytest.approx((1 - stays) ** 500 * np.exp(-4 * (1 - stays)), abs=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_every_field_agrees_with_a_matrix_exponential_and_an_integrator(seed):
    random = np.random.default_rng(seed)
    servers, room, start = int(random.integers(1, 6)), 12, int(random.integers(0, 13))
    rates, factors = random.uniform(0, 12, 3).tolist(), random.uniform(0.2, 2, 3).tolist()
    patience_rate = 0.25 * (seed % 2)
    answer = follow(
        start,
        [1.5 * count for count in range(1, 8)],
        arrivals=schedule(rates, 1.5),
        servers=servers,
        capacity=room,
        speed=2,
        speed_by_load=factors,
        patience=patience_rate and {"type": "exponential", "rate": patience_rate},
    )
    numbers = np.arange(room + 1)
    busy = np.minimum(numbers, servers)
    departures = 2 * busy * np.take(factors, busy - 1, mode="clip") + (numbers - busy) * patience_rate

    def drift(_, x, rate):
        return rate - np.interp(x, numbers, departures)

    distribution, fluid = np.eye(room + 1)[start], start
    for index in range(7):
        rate = rates[index % 3]
        generator = np.diag([rate] * room, 1) + np.diag(departures[1:], -1)
        distribution = distribution @ linalg.expm(1.5 * (generator - np.diag(generator.sum(axis=1))))
        # Within an interval the fluid moves one way, so the capacity only cuts off its end.
        fluid = min(integrate.solve_ivp(drift, (0, 1.5), [fluid], args=[rate], rtol=1e-10, atol=1e-10).y[0, -1], room)
        assert answer.mean_number[index] == pytest.approx(distribution @ numbers, rel=1e-9)
        assert answer.probability_empty[index] == pytest.approx(distribution[0], abs=1e-10)
        assert answer.fluid_number[index] == pytest.approx(fluid, rel=1e-5)


@pytest.mark.parametrize("load", [0, 0.5, 0.999])
def test_a_long_time_gives_the_steady_state(load):
    answer = follow(2_000, [10, 1e12], arrivals=poisson(load))
    assert answer.mean_number == pytest.approx([2_000 - 10 * (1 - load), load / (1 - load)], rel=1e-9)
    assert answer.probability_empty == pytest.approx([0, 1 - load], rel=1e-9)


def test_a_long_overload_grows_at_the_excess_rate():
    # An empty start loses 1 / (λ − μ) of the server's time for good.
    assert follow(0, [1e9], arrivals=poisson(2)).mean_number == pytest.approx([1e9 + 1], abs=1e-5)


def test_the_end_of_a_large_backlog_agrees_with_the_chain():
    size, times = 4_400, [2_000, 4_900, 5_100, 5_400]
    chain = birth_death([0.2] * size, [1] * size, initial_state="4000", times=times)
    answer = follow(4_000, times, arrivals=poisson(0.2))
    assert answer.mean_number == pytest.approx(np.array(chain.transient) @ np.arange(size + 1), rel=1e-9)


def test_a_huge_backlog_costs_no_more_than_a_small_one():
    answer = follow(10**9, [100], servers=3)
    assert answer.mean_number == pytest.approx([10**9 - 200], abs=1e-3)
    assert answer.drain_time == pytest.approx((10**9 - 3) / 2)


def test_replicas_share_the_traffic_and_the_backlog():
    whole, parts = follow(7, [3], arrivals=poisson(2), replicas=2), [follow(start, [3]) for start in (3, 4)]
    assert whole.mean_number[0] == pytest.approx(sum(part.mean_number[0] for part in parts))
    assert whole.probability_empty[0] == pytest.approx(math.prod(part.probability_empty[0] for part in parts))


@pytest.mark.parametrize(
    ("start", "fields", "expected"),
    [
        (1, {}, 0),
        (5, {}, math.inf),
        (5, {"patience": UNIT}, math.inf),
        (5, {"arrivals": poisson(0), "patience": UNIT}, math.log(5)),
        (5, {"arrivals": schedule([2, 0], 1)}, math.inf),
        (5, {"arrivals": schedule([0, 9], 10)}, 4),
        (2, {"arrivals": schedule([0.9, 5, 0, 0, 0, 0, 0], 10)}, 10),
        (2, {"arrivals": schedule([0.9, 5], 10)}, 10),
        (2, {"arrivals": schedule([0.9 + 1e-10, 5], 10)}, math.inf),
        (2, {"arrivals": schedule([1, 5], 100), "patience": UNIT}, math.inf),
        (10**9, {"arrivals": schedule([1.5, 0], 1)}, 4 * (10**9 - 1)),
    ],
)
def test_drain_times_worked_by_hand(start, fields, expected):
    answer = follow(start, [1], service=FIXED, **fields)
    assert answer.drain_time == pytest.approx(expected, rel=1e-12)
    assert answer.mean_number is answer.probability_empty is None
    assert [warning.code for warning in answer.warnings] == ["fluid_only"] + ["infinite"] * (expected == math.inf)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"shifts": {"servers": [1, 2], "interval_length": 1}}, "'shifts'"),
        ({"arrivals": poisson(1) | {"batch_size": FIXED}}, "'batch_size'"),
        ({"arrivals": {"type": "closed", "population": 3}}, "closed arrivals"),
        ({"arrivals": None, "classes": [{"name": "a", "arrivals": poisson(1)}]}, "'classes'"),
        ({"replicas": 2, "dispatch": "shortest_queue"}, "'shortest_queue'"),
        ({"patience": FIXED}, "deterministic patience"),
        ({"discipline": "srpt"}, "'srpt'"),
        ({"discipline": "processor_sharing", "patience": UNIT}, "'patience' under"),
        ({"discipline": "processor_sharing", "speed_by_load": [1, 2]}, "'speed_by_load' under"),
    ],
)
def test_a_field_that_the_equations_cannot_honour_is_refused(fields, words):
    with pytest.raises(NeedsSimulation, match=words):
        follow(0, [1], **fields)


def test_a_backlog_must_fit():
    with pytest.raises(InvalidRequest, match="at most 3 customers"):
        follow(4, [1], waiting_room=2)


def codes(answer):
    return [warning.code for warning in answer.warnings]


@pytest.mark.parametrize(
    ("fields", "builds"),
    [
        ({"arrivals": poisson(2)}, True),
        ({"arrivals": schedule([5, 0, 0, 0, 0, 0], 10), "servers": 2}, True),
        ({"arrivals": schedule([3, 0], 0.1), "servers": 2}, False),
        ({"arrivals": poisson(2), "servers": 2}, False),
        ({"arrivals": poisson(2), "capacity": 1}, False),
        ({"arrivals": poisson(3), "servers": 2, "speed_by_load": [10, 1]}, False),
    ],
)
def test_a_backlog_that_builds_later_is_pointed_out(fields, builds):
    answer = follow(0, [1], **fields)
    assert answer.drain_time == 0
    assert codes(answer) == ["backlog_builds"] * builds


@pytest.mark.parametrize(
    ("start", "time", "fields", "fluid"),
    [
        (0, 1e9, {}, 1),
        (10**8, 3e8, {"arrivals": poisson(0.5)}, 0.5),
        (0, 86_400, {"arrivals": schedule([100, 200, 50], 3600), "speed": 100, "servers": 2}, 0.5),
        (0, 1e9, {"arrivals": poisson(2), "capacity": 10**7}, 1e7),
        (100, 10, {"patience": {"type": "exponential", "mean": 1e-9}}, 1),
        (20, 1e6, {"arrivals": poisson(3), "servers": 10, "speed_by_load": [10] * 9 + [0.2]}, 1e6 + 20),
        (0, 1e6, {"arrivals": schedule([0.5, 0], 100)}, 0),
    ],
)
def test_the_fluid_answers_for_a_time_out_of_reach(start, time, fields, fluid):
    answer = follow(start, [time, 0], **fields)
    assert answer.mean_number == [None, start]
    assert answer.probability_empty == [None, start == 0]
    assert answer.fluid_number[0] == pytest.approx(fluid)
    assert "out_of_reach" in codes(answer)


def test_times_within_reach_are_answered_beside_one_that_is_not():
    answer = follow(10**6, [10, 1e9], arrivals=poisson(2), capacity=10**7)
    assert answer.mean_number == [pytest.approx(10**6 + 10, rel=1e-12), None]


def test_the_search_for_a_drain_time_gives_up_alone():
    answer = follow(100, [1], arrivals=schedule([0, 2], 1), patience={"type": "exponential", "mean": 1e6})
    assert answer.drain_time is None
    assert answer.mean_number == pytest.approx([99 - 98.5e-6], abs=1e-9)
    assert codes(answer) == ["out_of_reach"]


@pytest.mark.parametrize(
    ("fields", "time", "quick"),
    [({}, 1, True), ({}, 1e6, False), ({"patience": UNIT}, 1, False), ({"arrivals": schedule([0, 1], 1e-5)}, 1, False)],
)
def test_only_a_short_course_is_quick(fields, time, quick):
    queue = {"arrivals": poisson(1), "service": UNIT, "servers": 2} | fields
    assert transient.is_quick(parse(TransientRequest, {"queue": queue, "times": [time]})) == quick


def test_too_many_intervals_for_the_fluid_are_refused():
    with pytest.raises(TooComplex):
        follow(0, [1e9], arrivals=schedule([0, 1], 1))
