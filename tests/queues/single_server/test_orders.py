"""Last come, random order and priorities, against closed forms and the chain of one tagged customer."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, sparse, stats

from tests.models import codes, constant, exponential
from tests.queues.models import flattened
from tests.queues.single_server.models import PERCENTILES, answer, assert_follows, exact, near, queue, ranked, values

TOP = 130
COUNTS = np.arange(TOP)
TIMES = [0, 0.3, 4]


def found_by_arrival(load, servers):
    weights = np.cumprod(np.r_[1.0, load / np.minimum(COUNTS[1:], servers)])
    return weights / weights.sum()


def chain(ups, downs, ends):
    moves = np.diag(np.broadcast_to(ups, TOP)[:-1], 1) + np.diag(np.broadcast_to(downs, TOP)[1:], -1)
    return moves - np.diag(moves.sum(axis=1) + ends)


def assert_absorbed(metrics, initial, generator):
    assert_follows(metrics, lambda time: 1 - (initial @ linalg.expm(generator * time)).sum(), TIMES)
    first = linalg.solve(-generator, np.ones(len(initial)))
    mean, square = initial @ first, 2 * initial @ linalg.solve(-generator, first)
    assert [metrics.mean, metrics.variance] == near([mean, square - mean * mean])


def then_served(initial, generator):
    exits = -generator.sum(axis=1, keepdims=True)
    return np.r_[initial, 1 - initial.sum()], np.block([[generator, exits], [np.zeros(TOP), -1.0]])


@pytest.mark.parametrize("servers", [1, 4])
@pytest.mark.parametrize("discipline", ["lcfs", "random", "priority"])
def test_exponential_waits_match_a_tagged_customer(discipline, servers):
    load = 0.7 * servers
    waiting = np.r_[found_by_arrival(load, servers)[servers:], np.zeros(servers)]
    fields = queue(load, exponential(1), discipline, servers=servers)
    if discipline == "lcfs":
        initial, generator = waiting.sum() * (COUNTS == 0), chain(load, servers, servers * (COUNTS == 0))
    elif discipline == "random":
        initial, generator = waiting, chain(load, servers * COUNTS / (COUNTS + 1), servers / (COUNTS + 1))
    else:
        fields = ranked(discipline, *[(load * share, exponential(1)) for share in (0.5, 0.25, 0.25)], servers=servers)
        # While all servers are busy, the line of the two upper classes is geometric.
        initial = waiting.sum() * stats.geom.pmf(COUNTS + 1, 1 - 0.7 * 0.75)
        generator = chain(load / 2, servers, servers * (COUNTS == 0))
    solution = exact(fields, percentiles=PERCENTILES, times=TIMES)
    metrics = solution.classes[1].metrics if solution.classes else solution.metrics
    assert_absorbed(metrics.waiting_time, initial, generator)
    assert_absorbed(metrics.response_time, *then_served(initial, generator))
    assert solution.method == discipline


@pytest.mark.parametrize(("servers", "own"), [(1, 0.3), (2, 0.3), (6, 0.3), (6, 0.0)])
def test_preemption_matches_a_tagged_customer(servers, own):
    higher = 0.4 * servers
    classes = [(rate, exponential(1)) for rate in (higher, own * servers, 0.1)]
    fields = ranked("priority_preemptive", *classes, servers=servers)
    metrics = exact(fields, percentiles=PERCENTILES, times=TIMES).classes[1].metrics
    ahead = found_by_arrival(higher + own * servers, servers)
    generator = chain(higher, np.minimum(COUNTS, servers), servers > COUNTS)
    assert_absorbed(metrics.response_time, ahead, generator)

    on, off = slice(servers), slice(servers, None)
    returns = linalg.solve(-generator[on, on], generator[on, off])
    assert_absorbed(
        metrics.waiting_time, ahead[off] + ahead[on] @ returns, generator[off, off] + generator[off, on] @ returns
    )
    assert metrics.service_level == near([1 - (ahead[off] @ linalg.expm(generator[off, off] * t)).sum() for t in TIMES])
    assert metrics.probability_wait == near(ahead[off].sum())


@pytest.mark.parametrize("discipline", ["priority", "priority_preemptive"])
def test_variances_of_numbers_match_the_joint_chain(discipline):
    """A state is the number of each class that is present, and the class in service."""
    arrivals, services, most = [0.1, 0.05, 0.1], [2.0, 0.5, 1.5], 24

    def after(counts, served):
        first = next((index for index, count in enumerate(counts) if count), None)
        return tuple(counts), served if discipline == "priority" and served is not None else first

    states, moves = {after((0, 0, 0), None): 0}, []
    for counts, served in (listed := list(states)):
        changes = [(rate, index, 1, served) for index, rate in enumerate(arrivals) if sum(counts) < most]
        for rate, index, step, kept in changes + ([] if served is None else [(services[served], served, -1, None)]):
            target = after([count + step * (at == index) for at, count in enumerate(counts)], kept)
            if target not in states:
                states[target] = len(states)
                listed.append(target)
            moves.append((states[counts, served], states[target], rate))
    sources, targets, rates = zip(*moves, strict=True)
    flows = sparse.csc_array((rates, (targets, sources)))
    balance = flows - sparse.diags_array(flows.sum(axis=0))
    shares = np.r_[1.0, sparse.linalg.spsolve(balance[1:, 1:], -flows[1:, [0]].toarray())]
    shares /= shares.sum()
    present = np.array([counts for counts, _ in states])
    waiting = present - [[served == index for index in range(3)] for _, served in states]

    classes = [(rate, exponential(1 / service)) for rate, service in zip(arrivals, services, strict=True)]
    solution = exact(ranked(discipline, *classes), percentiles=[])
    for scope, chosen in zip([solution, *solution.classes], [np.ones(3), *np.eye(3)], strict=True):
        for number, counts in ((scope.metrics.number_in_system, present), (scope.metrics.number_in_queue, waiting)):
            expected = shares @ (counts @ chosen) ** 2 - (shares @ counts @ chosen) ** 2
            assert number.variance == near(expected)
    assert solution.warnings == []


@pytest.mark.parametrize("load", [0.2, 0.9])
def test_the_busy_period_of_fixed_services_is_borels(load):
    def cdf(time):
        counts = np.arange(1, math.floor(time / 0.1 + 1e-9) + 1)
        return (stats.poisson.pmf(counts - 1, load * counts) / counts).sum()

    times = [0.05, 0.1, 0.3, 0.75]
    metrics = exact(queue(load / 0.1, constant(0.1), "lcfs_preemptive"), percentiles=PERCENTILES, times=times).metrics
    assert_follows(metrics.response_time, cdf, times)
    assert_follows(metrics.waiting_time, lambda time: cdf(time + 0.1), times)
    assert (metrics.probability_wait, metrics.service_level) == (0, [1] * 4)
    assert metrics.response_time.variance == near(0.01 * load / (1 - load) ** 3)


def last_come_wait(load):
    """For services of 1. After y of one service, k more go first with the chance y P(k arrive in y + k) / (y + k)."""

    def cdf(time):
        counts = np.arange(math.floor(time) + 1)[:, None]
        reach = np.minimum(time - counts, 1.0)

        def density(share):
            left = share * reach + 1e-300
            return (reach * left / (left + counts) * stats.poisson.pmf(counts, load * (left + counts))).sum(axis=0)

        return 1 - load + load * integrate.fixed_quad(density, 0, 1, n=12)[0] if time >= 0 else 0.0

    return cdf


@pytest.mark.parametrize("load", [0.3, 0.8, 0.95])
def test_last_come_follows_the_ripple_of_fixed_services(load):
    times = [0.5, 1, 2, 7.5, 30]
    metrics = exact(queue(load, constant(1), "lcfs"), percentiles=PERCENTILES, times=times).metrics
    wait = last_come_wait(load)
    assert_follows(metrics.waiting_time, wait, times)
    assert_follows(metrics.response_time, lambda time: wait(time - 1), times)


def test_atoms_off_any_lattice_are_not_called_exact():
    solution = answer(queue(0.3, values(1, math.sqrt(2), math.pi), "lcfs_preemptive"), percentiles=[], times=[2.0])
    assert "/metrics/response_time/cdf" in solution.approximated
    below = (math.exp(-0.3) + math.exp(-0.3 * math.sqrt(2))) / 3
    assert below <= solution.metrics.response_time.cdf[0] <= below + 0.3 * math.exp(-0.6) / 9


@pytest.mark.parametrize("other", [math.sqrt(2), 1.5003, math.pi])
@pytest.mark.parametrize("percentile", [99, 99.9])
def test_a_far_percentile_among_dense_atoms_is_right_or_labelled(other, percentile):
    """By the ballot theorem, a busy period of n services is those that arrive in its time, over n."""
    rate = 0.9 / ((1 + other) / 2)
    ones, others = (each.ravel()[1:] for each in np.mgrid[:400, :400])
    lengths, counts = ones + other * others, ones + others
    masses = stats.binom.pmf(ones, counts, 0.5) * stats.poisson.pmf(counts - 1, rate * lengths) / counts
    order = np.argsort(lengths)
    expected = lengths[order][np.searchsorted(np.cumsum(masses[order]), percentile / 100)]
    solution = answer(queue(rate, values(1, other), "lcfs_preemptive"), percentiles=[percentile])
    is_labelled = "/metrics/response_time/percentiles" in solution.approximated
    [found] = solution.metrics.response_time.percentiles.values()
    assert found == pytest.approx(expected, rel=3e-3 if is_labelled else 1e-6)


def test_values_close_together_do_not_hide_their_fine_ripple():
    """The transform is tiny over a long stretch of frequencies, and then comes back."""
    fields = queue(0.545, values(1.18463616673, 1.04177451275, 1.07681438728, 1.09839869817), "lcfs_preemptive")
    assert "/metrics/response_time/percentiles" in answer(fields, percentiles=[99]).approximated


def test_random_order_gives_only_moments_for_other_services():
    solution = answer(queue(0.5, constant(1), "random"), percentiles=[40, 90], times=[0, 1])
    waiting = solution.metrics.waiting_time
    assert (waiting.percentiles, waiting.cdf) == ({"p40": 0, "p90": None}, [0.5, None])
    assert waiting.variance == near((0.5 + 1 / 3) / 0.75 - 0.25)
    assert "out_of_reach" in codes(solution)


@pytest.mark.parametrize("load", [1e-12, 0.5, 1 - 2.0**-30])
def test_random_order_at_the_extremes_of_load(load):
    """Alone in the line, a wait is exponential. Near full load, it is the product of two exponentials (Kingman)."""
    time = 1 / (1 - load)
    waiting = exact(queue(load, exponential(1), "random"), times=[time]).metrics.waiting_time
    if load > 0.9:
        assert waiting.cdf == near([stats.expon.expect(lambda first: -math.expm1(-1 / first))])
    assert waiting.variance == pytest.approx(2 * load * time**2 / (1 - load / 2) - (load * time) ** 2, rel=1e-9, abs=0)


def test_the_top_class_does_not_see_those_that_it_preempts():
    heavy, service = {"type": "pareto", "shape": 1.5, "minimum": 0.2}, {"type": "uniform", "low": 0.5, "high": 1}
    report = {"times": [1.0], "pmf_length": 4}
    top, low = exact(ranked("priority_preemptive", (0.5, service), (0.5, heavy)), **report).classes
    assert flattened(top.metrics) == near(flattened(exact(queue(0.5, service), **report).metrics))
    assert low.metrics.response_time.mean == low.metrics.waiting_time.variance == math.inf


@pytest.mark.parametrize("discipline", ["fcfs", "lcfs", "lcfs_preemptive", "priority", "priority_preemptive"])
@pytest.mark.parametrize("idle", [0, 1])
def test_a_class_without_traffic_is_the_limit_of_a_rare_one(discipline, idle):
    def times_at(rate):
        classes = [(0.6, {"type": "gamma", "mean": 1, "scv": 2})]
        classes.insert(idle, (rate, values(1, 2, 4)))
        return flattened(exact(ranked(discipline, *classes), times=[2.5], pmf_length=2).classes[idle].metrics)

    rare, lone = {path: value for path, value in times_at(1e-11).items() if value is not None}, times_at(0.0)
    assert {path: lone[path] for path in rare} == pytest.approx(rare, rel=1e-6, abs=1e-8)
