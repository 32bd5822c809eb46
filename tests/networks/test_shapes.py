"""Times whose shape no gamma distribution follows, and the warnings where the shape stays rough."""

import math
from itertools import permutations

import pytest
from scipy import integrate, special

from sojourn import queues
from sojourn.model.errors import NeedsSimulation
from sojourn.model.metrics import Report
from sojourn.model.queue import Queue
from sojourn.model.validation import parse
from tests.models import codes, constant, exponential, poisson, tandem, users
from tests.networks.models import served, solve

UNIFORM = {"type": "uniform", "low": 1, "high": 3}


@pytest.mark.parametrize("times", list(permutations([0.5, 1, 0.75])))
def test_the_order_of_constant_services_does_not_change_a_request(times):
    line = solve(tandem(poisson(0.8), **{str(each): {"service": constant(each)} for each in times}), percentiles=[99])
    slowest = queues.solve(parse(Queue, {"arrivals": poisson(0.8), "service": constant(1)}), Report(percentiles=[99]))
    expected = slowest.metrics.response_time.percentiles["p99"] + 1.25
    assert line.metrics.response_time.percentiles["p99"] == pytest.approx(expected, rel=1e-3)
    assert line.metrics.waiting_time.mean == pytest.approx(0.8 / (2 * 0.2))


@pytest.mark.parametrize("arrivals", [poisson(0.5), users(3, exponential(2))])
def test_a_visit_where_nobody_waits_takes_its_service_time(arrivals):
    fields = tandem(arrivals, app=served(1), link={"discipline": "infinite_server", "service": UNIFORM, "speed": 2})
    solution = solve(fields, percentiles=[99])
    assert solution.stations[1].metrics.response_time.percentiles["p99"] == pytest.approx(1.49)
    assert not [each for each in solution.approximated if each.startswith("/stations/1")]


def test_a_request_keeps_the_shape_of_its_services():
    delay = {"discipline": "infinite_server", "service": UNIFORM}
    response = solve(tandem(poisson(1), out=delay, back=delay), percentiles=[99]).metrics.response_time
    # The sum is triangular from 2 to 6.
    assert response.percentiles["p99"] == pytest.approx(6 - math.sqrt(0.08), rel=1e-3)


def test_a_last_come_wait_is_a_busy_period():
    solution = solve(tandem(poisson(0.8), stack=served(1, discipline="lcfs"), db=served(0.1)), times=[1, 30])

    def density(time):
        return special.i1e(2 * time * 0.8**0.5) * math.exp(-time * (1 - 0.8**0.5) ** 2) / (time * 0.8**0.5)

    expected = [0.2 + 0.8 * integrate.quad(density, 0, time)[0] for time in (1, 30)]
    assert solution.stations[0].metrics.waiting_time.cdf == pytest.approx(expected, abs=1e-3)


def test_a_customer_is_interrupted_if_another_comes_during_its_own_service():
    stack = {"discipline": "lcfs_preemptive", "service": constant(1)}
    solution = solve(tandem(poisson(0.7), stack=stack, db=served(0.1)), times=[0])
    assert solution.stations[0].metrics.waiting_time.cdf == pytest.approx([math.exp(-0.7)])


def test_sharing_does_not_stretch_a_service_of_no_time():
    shared = {"discipline": "processor_sharing", "service": {"type": "bernoulli", "p": 0.6}}
    solution = solve(tandem(poisson(0.9), cpu=shared, db=served(0.1)), times=[0])
    assert solution.stations[0].metrics.response_time.cdf == pytest.approx([0.4])


@pytest.mark.parametrize("discipline", ["lcfs", "lcfs_preemptive"])
def test_users_that_never_leave_a_last_come_line_have_no_formula(discipline):
    with pytest.raises(NeedsSimulation, match="never served"):
        solve(tandem(users(5), stack=served(1, discipline=discipline)))
    assert solve(tandem(users(5, exponential(1)), stack=served(1, discipline=discipline))).accuracy == "exact"


@pytest.mark.parametrize(
    ("arrivals", "station", "is_rough"),
    [
        (users(8, exponential(6)), {"service": UNIFORM}, True),
        (users(8, exponential(600)), {"service": UNIFORM}, False),
        (poisson(0.4), served(1, discipline="lcfs_preemptive"), True),
        (poisson(0.4), served(1, discipline="infinite_server", speed_by_load=[0.5, 1]), True),
        (poisson(0.4), served(1, discipline="lcfs"), False),
        (users(14), served(1, discipline="lcfs"), True),
    ],
)
def test_a_station_that_is_known_to_be_rough_is_named(arrivals, station, is_rough):
    solution = solve(tandem(arrivals, app=served(0.5), db=station), percentiles=[99])
    assert ("rough_approximation" in codes(solution)) == is_rough
